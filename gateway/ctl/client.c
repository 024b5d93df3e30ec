#include "gateway/ctl/client.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "gateway/daemon/control/protocol.h"

#define TIMEOUT_SECONDS 10

static const char *likely_cause(const char *path, int failure)
{
    struct stat status;
    if (failure == EACCES)
        return "the socket is open only to the gateway's user and group: join that group, or use "
               "sudo";
    if (failure == EAGAIN)
        return "the gateway is there but takes no connection, so it is paused or hangs";
    if (failure != ECONNREFUSED)
        return "start gsgw, or give its gateway.control_socket with --socket";
    if (stat(path, &status) == 0 && !S_ISSOCK(status.st_mode))
        return "that is not a socket: give the gateway's gateway.control_socket with --socket";
    return "the gateway that made this socket has died: see its log, and start gsgw again";
}

static int connect_to(const char *path, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path) {
        error_set(error, "a socket's path has at most %zu characters: %s",
                  sizeof address.sun_path - 1, path);
        return -1;
    }
    memcpy(address.sun_path, path, strlen(path));
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct timeval timeout = {.tv_sec = TIMEOUT_SECONDS};
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (connect(connection, (const struct sockaddr *)&address, sizeof address) == 0)
        return connection;
    int failure = errno;
    error_set(error, "cannot reach a gateway at %s: %s; %s", path, strerror(failure),
              likely_cause(path, failure));
    close(connection);
    return -1;
}

/* The connection becomes `stream`, or else is closed. */
static json_t *exchange(int connection, const char *line, size_t length, FILE **stream)
{
    bool sent = send(connection, line, length, MSG_NOSIGNAL) == (ssize_t)length;
    FILE *in = *stream = sent ? fdopen(connection, "r") : NULL;
    if (!in) {
        close(connection);
        return NULL;
    }
    char *text = NULL;
    size_t size = 0;
    ssize_t received = getline(&text, &size, in);
    json_t *reply = received > 0 ? json_loadb(text, received, 0, NULL) : NULL;
    free(text);
    return reply;
}

/* Returns the line's length, or 0. */
static size_t write_request(char line[CONTROL_REQUEST_MAX + 1], const char *command,
                            const char *argument, const json_t *options, struct error *error)
{
    json_t *arguments = argument ? json_pack("[s]", argument) : json_array();
    json_t *request = json_pack("{s:i, s:s, s:o, s:O*}", "version", CONTROL_VERSION, "command",
                                command, "arguments", arguments, "options", options);
    size_t length = request ? json_dumpb(request, line, CONTROL_REQUEST_MAX, JSON_COMPACT) : 0;
    json_decref(request);
    if (!length)
        return error_set(error, "the argument is not UTF-8 text");
    if (length > CONTROL_REQUEST_MAX)
        return error_set(error, "the argument is too long: a request has at most %d octets",
                         CONTROL_REQUEST_MAX);
    line[length] = '\n';
    return length + 1;
}

static json_t *ask(const char *socket_path, const char *command, const char *argument,
                   const json_t *options, FILE **stream, struct error *error)
{
    char line[CONTROL_REQUEST_MAX + 1];
    size_t length = write_request(line, command, argument, options, error);
    int connection = length ? connect_to(socket_path, error) : -1;
    if (connection < 0)
        return NULL;
    json_t *reply = exchange(connection, line, length, stream);

    json_t *result = json_incref(json_object_get(reply, "result"));
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    if (refusal)
        error_set(error, "%s", refusal);
    else if (!result)
        error_set(error,
                  "%s closed, or gave no gateway's answer within %d s; a gateway that is only "
                  "slow may still carry the command out",
                  socket_path, TIMEOUT_SECONDS);
    json_decref(reply);
    return result;
}

json_t *client_call(const char *socket_path, const char *command, const char *argument,
                    const json_t *options, struct error *error)
{
    FILE *stream = NULL;
    json_t *result = ask(socket_path, command, argument, options, &stream, error);
    if (stream)
        fclose(stream);
    return result;
}

json_t *client_stream(const char *socket_path, const char *command, const json_t *options,
                      FILE **stream, struct error *error)
{
    *stream = NULL;
    json_t *result = ask(socket_path, command, NULL, options, stream, error);
    if (!*stream)
        return NULL;
    if (!result) {
        fclose(*stream);
        return NULL;
    }
    const struct timeval for_ever = {0};
    setsockopt(fileno(*stream), SOL_SOCKET, SO_RCVTIMEO, &for_ever, sizeof for_ever);
    send(fileno(*stream), "\n", 1,
         MSG_NOSIGNAL); /* the sign to start; a failure shows as its end */
    return result;
}
