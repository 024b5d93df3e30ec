/* Addresses, subnets and endpoints. */
#include <string.h>

#include "gateway/config/values.h"

struct phrase address_text(const struct ip_address *address)
{
    struct phrase shown;
    ip_format(address, shown.text);
    return shown;
}

bool address_is_any(const struct ip_address *address)
{
    static const struct ip_address any_v6, any_v4 = {.octets = {[10] = 0xff, [11] = 0xff}};
    return ip_equal(address, &any_v4) || ip_equal(address, &any_v6);
}

static bool is_host(const struct ip_address *address)
{
    bool group = ip_is_v4(address) ? ip_v4_octets(address)[0] >= 224 : address->octets[0] == 0xff;
    return !group && !address_is_any(address);
}

/* Takes the address that comes before any of the characters in `ends`. */
static bool take_address(const char **text, const char *ends, struct ip_address *address)
{
    size_t length = strcspn(*text, ends);
    struct phrase part = phrase("%.*s", (int)length, *text);
    *text += length;
    return ip_parse(part.text, address);
}

static bool take_character(const char **text, char character)
{
    bool found = **text == character;
    *text += found;
    return found;
}

static bool take_bracketed_address(const char **text, struct ip_address *address)
{
    return take_character(text, '[') && take_address(text, "]", address) &&
           take_character(text, ']');
}

static bool take_port(const char **text, uint16_t *port)
{
    uint64_t value;
    if (!take_character(text, ':') || !take_decimal(text, UINT16_MAX, &value))
        return false;
    *port = value;
    return value > 0;
}

static bool parse_host(struct scalar scalar, const char *text)
{
    return ip_parse(text, scalar.field) && is_host(scalar.field);
}

static bool parse_local_address(struct scalar scalar, const char *text)
{
    return ip_parse(text, scalar.field) && (is_host(scalar.field) || address_is_any(scalar.field));
}

static void print_address(struct scalar scalar, FILE *out)
{
    text_print_quoted(address_text(scalar.field).text, out);
}

const struct value_type type_host = {
    .parse = parse_host,
    .print = print_address,
    .expectation = "the IP address of one host, such as 192.0.2.11 or \"2001:db8::11\", with no "
                   "port, prefix or leading zeros"};

const struct value_type type_local_address = {
    .parse = parse_local_address,
    .print = print_address,
    .expectation = "an IP address of this host, such as 192.0.2.1 or \"2001:db8::1\", with no "
                   "port, prefix or leading zeros"};

static bool parse_subnet_address(struct scalar scalar, const char *text)
{
    struct subnet_address *subnet = scalar.field;
    uint64_t prefix;
    if (!take_address(&text, "/", &subnet->address) || !take_character(&text, '/') ||
        !take_decimal(&text, ip_is_v4(&subnet->address) ? 32 : 128, &prefix))
        return false;
    subnet->prefix = prefix;
    return *text == '\0' && is_host(&subnet->address);
}

static void print_subnet_address(struct scalar scalar, FILE *out)
{
    const struct subnet_address *subnet = scalar.field;
    fprintf(out, "\"%s/%u\"", address_text(&subnet->address).text, subnet->prefix);
}

const struct value_type type_subnet_address = {
    .parse = parse_subnet_address,
    .print = print_subnet_address,
    .expectation = "an address with its prefix length, such as 192.0.2.1/24 or \"2001:db8::1/64\""};

static bool parse_endpoint(struct scalar scalar, const char *text)
{
    struct endpoint *endpoint = scalar.field;
    bool has_address = *text == '[' ? take_bracketed_address(&text, &endpoint->address)
                                    : take_address(&text, ":", &endpoint->address);
    return has_address && take_port(&text, &endpoint->port) && *text == '\0';
}

static void print_endpoint(struct scalar scalar, FILE *out)
{
    const struct endpoint *endpoint = scalar.field;
    fprintf(out, ip_is_v4(&endpoint->address) ? "\"%s:%u\"" : "\"[%s]:%u\"",
            address_text(&endpoint->address).text, endpoint->port);
}

const struct value_type type_endpoint = {
    .parse = parse_endpoint,
    .print = print_endpoint,
    .expectation = "an IP address and a port, such as 127.0.0.1:9180 or \"[::1]:9180\""};
