/* Addresses, subnets, endpoints and URLs. */
#include <string.h>

#include "gateway/config/document.h"
#include "gateway/config/values.h"

#define REDIS_SCHEME "redis://"
#define HOST_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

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

/* The host follows the last @, because people leave that character unescaped in passwords. */
static const char *redis_host(const char *url)
{
    const char *at = strrchr(url, '@');
    return at ? at + 1 : url + strlen(REDIS_SCHEME);
}

static bool parse_redis_url(struct scalar scalar, const char *text)
{
    *(const char **)scalar.field = text;
    if (strncasecmp(text, REDIS_SCHEME, strlen(REDIS_SCHEME)) != 0 || !text_is_visible(text))
        return false;

    struct endpoint server;
    const char *rest = redis_host(text);
    size_t name_length = strspn(rest, HOST_NAME_CHARACTERS);
    rest += name_length;
    if (name_length == 0 && !take_bracketed_address(&rest, &server.address))
        return false;
    if (*rest == ':' && !take_port(&rest, &server.port))
        return false;
    if (take_character(&rest, '/'))
        rest += strspn(rest, "0123456789");
    return *rest == '\0';
}

/* Credentials with no colon are a password alone, as redis-cli reads them. */
static void print_redis_url(struct scalar scalar, FILE *out)
{
    const char *url = *(const char **)scalar.field;
    const char *user = url + strlen(REDIS_SCHEME), *host = redis_host(url);
    const char *colon = memchr(user, ':', host - user);
    char shown[DOCUMENT_TEXT_MAX + sizeof "***@"];
    snprintf(shown, sizeof shown, REDIS_SCHEME "%.*s%s%s", colon ? (int)(colon + 1 - user) : 0,
             user, host > user ? "***@" : "", host);
    text_print_quoted(shown, out);
}

const struct value_type type_redis_url = {
    .parse = parse_redis_url,
    .print = print_redis_url,
    .expectation = "redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]; TLS (rediss://) is not "
                   "built in",
    .keeps_text = true,
    .secret = true};
