#include "gateway/config/redis_url.h"

#include <ctype.h>
#include <sys/un.h>

#include "gateway/config/document.h"

#define SENTINEL_PORT 26379
#define UNIX_SCHEME "unix://"
#define UNIX_DATABASE "?db="
#define HOST_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

static bool take_word(const char **text, const char *word)
{
    bool found = strncasecmp(*text, word, strlen(word)) == 0;
    *text += found ? strlen(word) : 0;
    return found;
}

static bool take_span(const char **text, size_t length, char *to, size_t size)
{
    snprintf(to, size, "%.*s", (int)length, *text);
    *text += length;
    return length > 0 && length < size;
}

static bool take_host(const char **text, char host[HA_TEXT_SIZE])
{
    if (!take_word(text, "["))
        return take_span(text, strspn(*text, HOST_NAME_CHARACTERS), host, HA_TEXT_SIZE);
    struct ip_address address;
    return take_span(text, strcspn(*text, "]"), host, HA_TEXT_SIZE) && take_word(text, "]") &&
           ip_parse(host, &address);
}

static bool take_server(const char **text, uint64_t port, struct redis_server *server)
{
    if (!take_host(text, server->host) ||
        (take_word(text, ":") && !take_decimal(text, UINT16_MAX, &port)))
        return false;
    server->port = port;
    return port > 0;
}

static bool take_database(const char **text, unsigned *database)
{
    uint64_t number = 0;
    bool valid = **text == '\0' || take_decimal(text, INT32_MAX, &number);
    *database = number;
    return valid && **text == '\0';
}

/* RFC 3986 section 2.1. A % that starts no escape stands for itself. */
static bool unescape(const char *from, const char *end, char *to, size_t size)
{
    size_t length = 0;
    for (; from < end && length + 1 < size; from++) {
        char octet = *from;
        if (octet == '%' && end - from > 2 && isxdigit((uint8_t)from[1]) &&
            isxdigit((uint8_t)from[2])) {
            octet = (char)strtoul((char[]){from[1], from[2], '\0'}, NULL, 16);
            from += 2;
        }
        to[length++] = octet;
    }
    to[length] = '\0';
    return from == end && strlen(to) == length;
}

/* The host follows the last @, because people leave that character unescaped in passwords. */
static const char *after_login(const char *text)
{
    const char *at = strrchr(text, '@');
    return at ? at + 1 : text;
}

/* With no colon it is a password alone, as redis-cli reads it. */
static bool take_login(const char **text, struct redis_login *login)
{
    const char *start = *text;
    *text = after_login(start);
    if (*text == start)
        return true;
    const char *colon = memchr(start, ':', *text - start);
    return unescape(start, colon ? colon : start, login->user, sizeof login->user) &&
           unescape(colon ? colon + 1 : start, *text - 1, login->password, sizeof login->password);
}

static bool read_socket_path(const char *rest, struct redis_config *redis)
{
    return *rest == '/' &&
           take_span(&rest, strcspn(rest, "?"), redis->server.host,
                     sizeof((struct sockaddr_un){0}).sun_path) &&
           (*rest == '\0' || take_word(&rest, UNIX_DATABASE)) &&
           take_database(&rest, &redis->database);
}

bool redis_url_read(const char *url, struct redis_config *redis)
{
    if (!text_is_visible(url))
        return false;
    if (take_word(&url, UNIX_SCHEME))
        return read_socket_path(url, redis);
    redis->tls.on = take_word(&url, "rediss://");
    return (redis->tls.on || take_word(&url, "redis://")) && take_login(&url, &redis->login) &&
           take_server(&url, REDIS_PORT, &redis->server) &&
           (*url == '\0' || take_word(&url, "/")) && take_database(&url, &redis->database);
}

static bool parse_url(struct scalar scalar, const char *text)
{
    *(const char **)scalar.field = text;
    return redis_url_read(text, &(struct redis_config){0});
}

static void print_url(struct scalar scalar, FILE *out)
{
    const char *user = *(const char **)scalar.field;
    char shown[DOCUMENT_TEXT_MAX + sizeof "***@"];
    if (take_word(&user, UNIX_SCHEME)) {
        snprintf(shown, sizeof shown, UNIX_SCHEME "%s", user);
    } else {
        bool plain = take_word(&user, "redis://");
        take_word(&user, plain ? "" : "rediss://");
        const char *host = after_login(user), *colon = memchr(user, ':', host - user);
        snprintf(shown, sizeof shown, "%s://%.*s%s%s", plain ? "redis" : "rediss",
                 colon ? (int)(colon + 1 - user) : 0, user, host > user ? "***@" : "", host);
    }
    text_print_quoted(shown, out);
}

const struct value_type type_redis_url = {
    .parse = parse_url,
    .print = print_url,
    .expectation = "redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], the same with rediss:// for "
                   "TLS, or unix:///PATH[?db=DATABASE]",
    .keeps_text = true,
    .secret = true};

static bool parse_sentinel(struct scalar scalar, const char *text)
{
    return take_server(&text, SENTINEL_PORT, scalar.field) && *text == '\0';
}

static void print_sentinel(struct scalar scalar, FILE *out)
{
    const struct redis_server *server = scalar.field;
    fprintf(out, strchr(server->host, ':') ? "\"[%s]:%u\"" : "\"%s:%u\"", server->host,
            server->port);
}

const struct value_type type_sentinel = {
    .parse = parse_sentinel,
    .print = print_sentinel,
    .expectation = "HOST[:PORT], such as 192.0.2.7:26379, with no scheme or password",
    .secret = true};
