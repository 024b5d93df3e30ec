#include "gateway/daemon/redis/store.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/config/secret.h"
#include "gateway/daemon/redis/cluster.h"
#include "gateway/daemon/redis/master.h"
#include "gateway/daemon/redis/servers.h"

/* Short, because an active must have its lease back soon after Redis returns. */
#define BACK_OFF_MIN (25 * MILLISECOND)
#define BACK_OFF_MAX (200 * MILLISECOND)

/* How often a server is asked again for its role and, on a Cluster, for the other nodes. */
#define CHECK_EVERY (5 * SECOND)

/* A Cluster's node that has loaded its data answers CLUSTERDOWN for another 2 to 5 s. */
#define CLUSTER_STARTS_WITHIN (5 * SECOND)

#define TRY_AGAIN_AFTER (10 * MILLISECOND)

struct store {
    struct redis_config config;
    struct sentinels *sentinels; /* NULL where there are none */
    struct client master;
    struct client importer; /* to the node that the slot is migrating to, while it does */

    struct {
        struct redis_server server, address;
        bool is_node;
    } last; /* of the last connection that was made */
    uint64_t connections;

    nanos retry_at, back_off, check_at;
    nanos loading_at; /* when Redis was last seen loading, or else when this was opened */
    bool prepared;    /* for the next command, whose keys are being made */
    _Atomic bool interrupted;
};

static bool check_login(const struct redis_login *login, struct error *error)
{
    char password[HA_SECRET_SIZE];
    bool usable = !*login->password_file ||
                  secret_read("password_file", login->password_file, 1, password, error);
    explicit_bzero(password, sizeof password);
    return usable;
}

struct store *store_open(const struct redis_config *config, struct error *error)
{
    if (!check_login(&config->login, error) || !check_login(&config->sentinel_login, error) ||
        (config->tls.on && !tls_check(&config->tls, error)))
        return NULL;
    struct store *store = calloc(1, sizeof *store);
    int stop_bell = store ? eventfd(0, EFD_CLOEXEC) : -1;
    if (stop_bell < 0) {
        error_set(error, "cannot prepare a connection to Redis: %s", strerror(errno));
        free(store);
        return NULL;
    }
    store->config = *config;
    store->importer = (struct client){
        .config = &store->config, .login = &store->config.login, .stop_bell = stop_bell};
    store->master = store->importer;
    store->master.accepts = master_accepts;
    store->importer.is_node = true;
    store->loading_at = clock_now();
    if (config->sentinel_count && !(store->sentinels = sentinels_open(config, error))) {
        store_close(store);
        return NULL;
    }
    return store;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    sentinels_close(store->sentinels);
    client_close(&store->master);
    client_close(&store->importer);
    close(store->master.stop_bell);
    free(store);
}

static void note_connection(struct store *store)
{
    client_close(&store->importer);
    store->last.server = store->master.server;
    store->last.address = store->master.address;
    store->last.is_node = store->master.is_node;
    servers_set_master(&store->master.address);
    store->connections++;
    store->retry_at = 0;
    store->check_at = clock_now() + CHECK_EVERY;
}

static void note_fault(struct store *store)
{
    struct fault *fault = &store->master.fault;
    nanos now = clock_now();
    if (fault->failure == STORE_LOADING)
        store->loading_at = now;
    else if (fault->kind == FAULT_CLUSTER_DOWN && now < store->loading_at + CLUSTER_STARTS_WITHIN)
        fault->failure = STORE_LOADING;
    if (store->master.connection)
        return;
    store->retry_at = now + store->back_off;
    store->back_off = min_u64(max_u64(2 * store->back_off, BACK_OFF_MIN), BACK_OFF_MAX);
}

static bool connect_again(struct store *store)
{
    struct client *master = &store->master;
    if (!master->pinned || store->connections == 0)
        return master_connect(master, store->sentinels);
    master->is_node = store->last.is_node;
    return client_connect_at(master, store->last.server, store->last.address) ||
           master_follow(master);
}

/* A store that only reads gets no error from a server that has become a replica. */
static bool still_leads_to_master(struct store *store)
{
    struct client *master = &store->master;
    if (servers_is_replaced(&master->address))
        return false;
    struct redis_server named;
    if (store->sentinels && sentinels_master(store->sentinels, &named, &master->fault) &&
        !server_equals(&named, &master->server))
        return false;
    if (clock_now() < store->check_at)
        return true;
    store->check_at = clock_now() + CHECK_EVERY;
    return master_accepts(master);
}

/* This runs once for a command and its keys, so that they are named for the server that gets it. */
static void prepare(struct store *store)
{
    struct client *master = &store->master;
    if (store->prepared || store->interrupted)
        return;
    store->prepared = true;
    if (master->connection && !master->pinned && !still_leads_to_master(store))
        client_close(master);
    if (master->connection || clock_now() < store->retry_at)
        return;
    if (connect_again(store))
        note_connection(store);
    else
        note_fault(store);
}

struct store_key store_key(struct store *store, const char *format, ...)
{
    prepare(store);
    struct store_key key;
    size_t length = (size_t)snprintf(
        key.text, sizeof key.text,
        store->master.in_cluster ? CLUSTER_KEY_START : "%s:", store->config.prefix);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(key.text + length, sizeof key.text - length, format, arguments);
    va_end(arguments);
    return key;
}

/* ASK redirects one command, so the next goes to the slot's master again. */
static redisReply *send_to_importer(struct store *store, struct request request)
{
    struct client *importer = &store->importer;
    struct fault *fault = &store->master.fault;
    importer->pinned = store->master.pinned;
    bool connected = (importer->connection && server_equals(&importer->server, &fault->target)) ||
                     client_connect(importer, fault->target, false);
    redisReply *reply = connected && client_succeeded(client_ask(importer, "ASKING"))
                            ? client_send(importer, request)
                            : NULL;
    if (!reply)
        *fault = importer->fault;
    return reply;
}

/* Returns whether the command is to be sent again. Redis has not run one that it redirected. */
static bool follow_cluster(struct store *store, nanos deadline)
{
    struct client *master = &store->master;
    if (!master->in_cluster || clock_now() >= deadline)
        return false;
    const struct fault *fault = &master->fault;
    bool sent_back = fault->kind == FAULT_MOVED && server_equals(&fault->target, &master->server);
    if (fault->kind == FAULT_TRY_AGAIN || fault->kind == FAULT_ASK || sent_back)
        return client_sleep(master, TRY_AGAIN_AFTER);
    if (!master_follow(master))
        return false;
    note_connection(store);
    return true;
}

static redisReply *deliver(struct store *store, struct request request)
{
    struct client *master = &store->master;
    nanos deadline = clock_now() + store->config.timeout;
    do {
        redisReply *reply = client_send(master, request);
        if (!reply && master->in_cluster && master->fault.kind == FAULT_ASK)
            reply = send_to_importer(store, request);
        if (reply) {
            store->back_off = 0;
            return reply;
        }
    } while (follow_cluster(store, deadline));
    note_fault(store);
    return NULL;
}

/* Frees the request. */
static redisReply *run(struct store *store, struct request request, struct error *error)
{
    struct client *master = &store->master;
    prepare(store);
    store->prepared = false;
    if (store->interrupted)
        client_close(master);
    redisReply *reply = master->connection ? deliver(store, request) : NULL;
    redisFreeCommand(request.octets);
    if (!reply && store->interrupted)
        fault_set(&master->fault, &store->config.server, STORE_UNREACHABLE, FAULT_SERVER,
                  CONNECTION_STOPPED);
    if (!reply)
        *error = master->fault.error;
    return reply;
}

redisReply *store_command(struct store *store, struct error *error, const char *format, ...)
{
    struct request request = {0};
    va_list arguments;
    va_start(arguments, format);
    request.length = redisvFormatCommand(&request.octets, format, arguments);
    va_end(arguments);
    return run(store, request, error);
}

redisReply *store_command_argv(struct store *store, struct error *error, size_t count,
                               const char **words, const size_t *lengths)
{
    struct request request = {0};
    request.length = redisFormatCommandArgv(&request.octets, (int)count, words, lengths);
    return run(store, request, error);
}

void store_pin(struct store *store, bool pinned)
{
    store->master.pinned = pinned;
}

enum store_failure store_failure(const struct store *store)
{
    return store->master.fault.failure;
}

uint64_t store_connections(const struct store *store)
{
    return store->connections;
}

void store_interrupt(struct store *store)
{
    store->interrupted = true;
    eventfd_write(store->master.stop_bell, 1);
}
