#include "gateway/daemon/redis/fault.h"

#include <stdio.h>

#define WANTS_PASSWORD "it wants a password; set password_file"
#define CLUSTER_IS_DOWN "the cluster is down, or this node is cut off from it (CLUSTERDOWN)"
#define SLOT_IS_MOVING                                                                \
    "the slot of the pair's keys is being migrated; if that was interrupted, finish " \
    "it with redis-cli --cluster fix"

static const struct known_error {
    const char *mark;
    enum store_failure failure;
    enum fault_kind kind;
    const char *cause; /* NULL lets Redis speak */
} known_errors[] = {
    {"FENCED", STORE_FENCED, FAULT_COMMAND, NULL},
    {"OOM", STORE_FULL, FAULT_COMMAND, "it is out of memory (OOM); raise its maxmemory"},
    {"LOADING", STORE_LOADING, FAULT_COMMAND, "it is still loading its data"},

    /* A new connection logs in afresh, and so finds a password that has been changed. */
    {"WRONGPASS", STORE_DENIED, FAULT_SERVER,
     "wrong password or user; check password_file and user"},
    {"invalid password", STORE_DENIED, FAULT_SERVER, "wrong password; check password_file"},
    {"NOAUTH", STORE_DENIED, FAULT_SERVER, WANTS_PASSWORD},
    {"unauthenticated", STORE_DENIED, FAULT_SERVER, WANTS_PASSWORD},
    {"without any password", STORE_DENIED, FAULT_SERVER,
     "it has no password, yet one is configured here"},
    {"DENIED", STORE_DENIED, FAULT_SERVER,
     "it is in protected mode; give it a password, and set password_file"},
    {"NOPERM", STORE_DENIED, FAULT_SERVER, NULL},
    {"The user executing the script", STORE_DENIED, FAULT_SERVER, NULL},
    {"ACL failure", STORE_DENIED, FAULT_SERVER, NULL},

    /* This server cannot act as the master, and another may have taken its place. */
    {"READONLY", STORE_UNREACHABLE, FAULT_SERVER, "it is a read-only replica; expected the master"},
    {"MASTERDOWN", STORE_UNREACHABLE, FAULT_SERVER,
     "it is a replica that has lost its master (MASTERDOWN); expected the master"},
    {"UNBLOCKED", STORE_UNREACHABLE, FAULT_SERVER, NULL},
    {"BUSY", STORE_UNREACHABLE, FAULT_SERVER,
     "it is held up by a script or a module (BUSY); see SCRIPT KILL"},
    {"max number of clients", STORE_UNREACHABLE, FAULT_SERVER,
     "it has too many clients; raise its maxclients"},
    {"NOREPLICAS", STORE_REFUSED, FAULT_SERVER,
     "it has fewer replicas than its min-replicas-to-write (NOREPLICAS)"},
    {"MISCONF", STORE_REFUSED, FAULT_SERVER,
     "it refuses writes because it cannot save to its disk (MISCONF); see its log"},

    {"CLUSTERDOWN", STORE_UNREACHABLE, FAULT_CLUSTER_DOWN, CLUSTER_IS_DOWN},
    {"cluster is down", STORE_UNREACHABLE, FAULT_CLUSTER_DOWN, CLUSTER_IS_DOWN},
    {"MOVED", STORE_UNREACHABLE, FAULT_MOVED, NULL},
    {"ASK", STORE_UNREACHABLE, FAULT_ASK, SLOT_IS_MOVING},
    {"TRYAGAIN", STORE_UNREACHABLE, FAULT_TRY_AGAIN, SLOT_IS_MOVING},
    /* A script met the migration when it was partly done, so it must not be repeated blindly. */
    {"non local key", STORE_UNREACHABLE, FAULT_COMMAND, SLOT_IS_MOVING},
};

bool fault_set(struct fault *fault, const struct redis_server *server, enum store_failure failure,
               enum fault_kind kind, const char *cause)
{
    fault->failure = failure;
    fault->kind = kind;
    if (server->port == 0)
        return error_set(&fault->error, "Redis at %s: %s", server->host, cause);
    return error_set(&fault->error,
                     strchr(server->host, ':') ? "Redis at [%s]:%u: %s" : "Redis at %s:%u: %s",
                     server->host, server->port, cause);
}

/* Redis before 7 puts a script's error after text of its own, as in "@user_script:9: -OOM ...". */
static bool starts_words(const char *text, const char *at, const char *mark)
{
    size_t length = strlen(mark);
    return (at == text || at[-1] == ' ' || at[-1] == '-') && strncmp(at, mark, length) == 0 &&
           (at[length] == '\0' || at[length] == ' ');
}

/* The earliest mark counts, since what follows it may quote a name. */
static const struct known_error *recognize(const char *text)
{
    for (const char *at = text; *at; at++)
        for (size_t i = 0; i < COUNT_OF(known_errors); i++)
            if (starts_words(text, at, known_errors[i].mark))
                return &known_errors[i];
    return NULL;
}

/* "MOVED SLOT HOST:PORT". An IPv6 address has no brackets, and an empty host means the same one. */
static bool read_target(const char *text, const struct redis_server *server,
                        struct redis_server *target)
{
    const char *space = strrchr(text, ' '), *colon = space ? strrchr(space, ':') : NULL;
    if (!colon || colon - space > HA_TEXT_SIZE)
        return false;
    unsigned long port = strtoul(colon + 1, NULL, 10);
    *target = *server;
    target->port = (uint16_t)port;
    if (colon > space + 1)
        snprintf(target->host, sizeof target->host, "%.*s", (int)(colon - space - 1), space + 1);
    return port > 0 && port <= UINT16_MAX;
}

void fault_read(struct fault *fault, const struct redis_server *server, char *text)
{
    /* This error repeats the command's arguments, which may be a password. */
    char *arguments = strstr(text, ", with args");
    if (arguments)
        *arguments = '\0';
    for (char *at = text; *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
    const struct known_error *known = recognize(text);
    bool redirects = known && (known->kind == FAULT_MOVED || known->kind == FAULT_ASK);
    if (!known || (redirects && !read_target(text, server, &fault->target)))
        fault_set(fault, server, STORE_REFUSED, FAULT_COMMAND, text);
    else
        fault_set(fault, server, known->failure, known->kind, known->cause ?: text);
}

static unsigned rank(const struct fault *fault)
{
    if (!*fault->error.text)
        return 0;
    if (fault->failure == STORE_LOADING)
        return 3;
    return fault->failure != STORE_UNREACHABLE || fault->kind != FAULT_SERVER ? 2 : 1;
}

void fault_keep_best(struct fault *best, const struct fault *another)
{
    if (rank(another) > rank(best))
        *best = *another;
}
