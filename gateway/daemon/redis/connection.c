#include "gateway/daemon/redis/connection.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <poll.h>
#include <stdio.h>
#include <sys/un.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/text/text.h"

#define READ_SIZE (16 << 10) /* the longest record of TLS */

struct redis_connection {
    int socket;
    BIO *stream; /* the socket, or TLS on top of it */
    redisReader *reader;
};

static struct addrinfo *look_up(const struct redis_server *server, int flags, struct error *cause)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags | AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int failure = getaddrinfo(server->host, phrase("%u", server->port).text, &hints, &found);
    if (failure)
        error_set(cause, "cannot resolve its name: %s",
                  failure == EAI_SYSTEM ? strerror(errno) : gai_strerror(failure));
    return failure ? NULL : found;
}

size_t redis_connection_resolve(const struct redis_server *server, bool may_look_up,
                                struct redis_server *addresses, size_t most, struct error *cause)
{
    if (server->port == 0) {
        addresses[0] = *server;
        return 1;
    }
    struct addrinfo *found = look_up(server, may_look_up ? 0 : AI_NUMERICHOST, cause);
    if (!found)
        return 0;
    size_t count = 0;
    for (const struct addrinfo *each = found; each && count < most; each = each->ai_next) {
        addresses[count] = (struct redis_server){.port = server->port};
        getnameinfo(each->ai_addr, each->ai_addrlen, addresses[count++].host, HA_TEXT_SIZE, NULL, 0,
                    NI_NUMERICHOST);
    }
    freeaddrinfo(found);
    return count;
}

static bool await(const struct redis_connection *connection, short event, struct patience patience,
                  struct error *cause)
{
    struct pollfd waits[] = {{.fd = patience.stop_bell, .events = POLLIN},
                             {.fd = connection->socket, .events = event}};
    nanos deadline = clock_now() + patience.silence;
    int ready;
    do {
        ready = poll(waits, COUNT_OF(waits), poll_timeout(deadline));
    } while (ready < 0 && errno == EINTR);
    if (ready <= 0)
        return error_set(cause, "%s", ready ? strerror(errno) : "no answer in time");
    return !waits[0].revents || error_set(cause, CONNECTION_STOPPED);
}

static bool connect_socket(struct redis_connection *connection, const struct sockaddr *address,
                           socklen_t length, struct patience patience, struct error *cause)
{
    connection->socket = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (connection->socket < 0 ||
        (connect(connection->socket, address, length) != 0 && errno != EINPROGRESS))
        return error_set(cause, "%s", strerror(errno));
    if (!await(connection, POLLOUT, patience, cause))
        return false;
    int failure = 0;
    getsockopt(connection->socket, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
    return !failure || error_set(cause, "%s", strerror(failure));
}

static bool connect_to(struct redis_connection *connection, const struct redis_server *address,
                       struct patience patience, struct error *cause)
{
    if (address->port == 0) {
        struct sockaddr_un path = {.sun_family = AF_UNIX};
        memcpy(path.sun_path, address->host, sizeof path.sun_path - 1);
        return connect_socket(connection, (struct sockaddr *)&path, sizeof path, patience, cause);
    }
    struct addrinfo *parsed = look_up(address, AI_NUMERICHOST, cause);
    if (!parsed)
        return false;
    bool connected =
        connect_socket(connection, parsed->ai_addr, parsed->ai_addrlen, patience, cause);
    freeaddrinfo(parsed);
    if (connected)
        setsockopt(connection->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return connected;
}

struct redis_connection *redis_connection_open(const struct redis_server *address,
                                               struct patience patience, struct error *cause)
{
    struct redis_connection *connection = malloc(sizeof *connection);
    if (connection)
        *connection = (struct redis_connection){-1, BIO_new(BIO_s_socket()), redisReaderCreate()};
    if (!connection || !connection->stream || !connection->reader) {
        error_set(cause, "out of memory here");
    } else if (connect_to(connection, address, patience, cause)) {
        BIO_set_fd(connection->stream, connection->socket, BIO_NOCLOSE);
        return connection;
    }
    redis_connection_close(connection);
    return NULL;
}

void redis_connection_close(struct redis_connection *connection)
{
    if (!connection)
        return;
    BIO_free_all(connection->stream);
    ERR_clear_error();
    if (connection->reader)
        redisReaderFree(connection->reader);
    if (connection->socket >= 0)
        close(connection->socket);
    free(connection);
}

/* OpenSSL reports through both of these, and clears neither. */
static BIO *cleared(const struct redis_connection *connection)
{
    ERR_clear_error();
    errno = 0;
    return connection->stream;
}

/* Follows a call on the stream that did nothing. Returns true when it can be made again. */
static bool await_stream(const struct redis_connection *connection, struct patience patience,
                         struct error *cause)
{
    if (BIO_should_retry(connection->stream))
        return await(connection, BIO_should_read(connection->stream) ? POLLIN : POLLOUT, patience,
                     cause);
    if (ERR_peek_error())
        return tls_fail(connection->stream, cause);
    return error_set(cause, "%s", errno ? strerror(errno) : "it closed the connection");
}

bool redis_connection_start_tls(struct redis_connection *connection, const struct redis_tls *config,
                                struct tls_names names, struct patience patience,
                                struct error *cause)
{
    BIO *tls = tls_create(config, names, cause);
    if (!tls)
        return false;
    connection->stream = BIO_push(tls, connection->stream);
    struct error step;
    while (BIO_do_handshake(cleared(connection)) <= 0)
        if (!await_stream(connection, patience, &step))
            return error_set(cause, "in the TLS handshake: %s", step.text);
    return tls_check_name(tls, names, cause);
}

static bool send_all(struct redis_connection *connection, struct request request,
                     struct patience patience, struct error *cause)
{
    for (size_t sent = 0, more; sent < request.length;) {
        if (BIO_write_ex(cleared(connection), request.octets + sent, request.length - sent, &more))
            sent += more;
        else if (!await_stream(connection, patience, cause))
            return false;
    }
    return true;
}

/* Returns how many octets it has given to the reader, or 0 with the cause. */
static size_t receive_some(struct redis_connection *connection, struct patience patience,
                           struct error *cause)
{
    char octets[READ_SIZE];
    size_t length;
    while (!BIO_read_ex(cleared(connection), octets, sizeof octets, &length))
        if (!await_stream(connection, patience, cause))
            return 0;
    redisReaderFeed(connection->reader, octets, length); /* a failure stays with the reader */
    return length;
}

static bool receive(struct redis_connection *connection, struct patience patience,
                    struct reply_limits limits, void **reply, struct error *cause)
{
    nanos deadline = clock_now() + limits.time;
    for (size_t octets = 0; redisReaderGetReply(connection->reader, reply) == REDIS_OK;) {
        if (*reply)
            return true;
        if (octets >= limits.octets)
            return error_set(cause, "a reply is longer than the limit of %zu MiB",
                             limits.octets >> 20);
        if (octets && clock_now() > deadline)
            return error_set(cause, "a reply has not ended within the limit of %g s",
                             (double)limits.time / SECOND);
        size_t more = receive_some(connection, patience, cause);
        if (!more)
            return false;
        octets += more;
    }
    return error_set(cause, "%s", connection->reader->errstr);
}

redisReply *redis_connection_exchange(struct redis_connection *connection, struct request request,
                                      struct patience patience, struct reply_limits limits,
                                      struct error *cause)
{
    void *reply = NULL;
    bool answered = send_all(connection, request, patience, cause) &&
                    receive(connection, patience, limits, &reply, cause);
    return answered ? reply : NULL;
}
