#include "gateway/daemon/redis/sentinel.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/redis/servers.h"
#include "gateway/text/text.h"

/* Well below the lease's length, since the two instances may differ on the master for this long. */
#define ASK_EVERY (100 * MILLISECOND)

/* How long the first answer waits for the others, in case it is out of date. */
#define FIRST_ANSWERS_WITHIN (200 * MILLISECOND)

/* A sentinel that falls silent must not leave the choice to one that has missed a failover. */
#define ANSWER_KEPT_FOR (30 * SECOND)

struct answer {
    struct redis_server master;
    uint64_t epoch; /* Sentinel's configuration epoch, which each failover raises */
    nanos given_at; /* 0 if there is none */
};

struct sentinel {
    struct sentinels *all;
    struct client client;
    pthread_t thread;

    /* Under the lock. */
    bool asked, answers;
    struct answer answer;
    struct fault fault;
};

struct sentinels {
    struct redis_config config;
    unsigned users;
    int stop_bell;
    size_t count; /* of threads that run */
    struct sentinel at[HA_SENTINELS_MAX];

    pthread_mutex_t lock;
    nanos first_answer_at;
};

static pthread_mutex_t shared_lock = PTHREAD_MUTEX_INITIALIZER;
static struct sentinels *shared;

/* A sentinel's ACL may allow only the question for the address. Its epoch then counts as 0. */
static bool ask_epoch(struct client *client, bool *allowed, uint64_t *epoch)
{
    redisReply *reply = client_ask(client, "SENTINEL master %s", client->config->server.host);
    *epoch = reply ? strtoull(client_field(reply, "config-epoch"), NULL, 10) : 0;
    *allowed = client_succeeded(reply) || client->fault.failure != STORE_DENIED;
    return client->connection ||
           (!*allowed && client_connect_at(client, client->server, client->address));
}

static bool ask_address(struct client *client, struct answer *answer)
{
    const char *name = client->config->server.host;
    redisReply *reply = client_ask(client, "SENTINEL get-master-addr-by-name %s", name);
    if (!reply)
        return false;
    struct redis_server *master = &answer->master;
    snprintf(master->host, sizeof master->host, "%s", store_text_at(reply, 0));
    master->port = (uint16_t)strtoul(store_text_at(reply, 1), NULL, 10);
    freeReplyObject(reply);
    answer->given_at = clock_now();
    return (master->port != 0 && text_is_visible(master->host)) ||
           fault_set(&client->fault, &client->server, STORE_UNREACHABLE, FAULT_COMMAND,
                     phrase("this sentinel knows no master named %s", name).text);
}

static void publish(struct sentinel *sentinel, const struct answer *answer)
{
    struct sentinels *all = sentinel->all;
    pthread_mutex_lock(&all->lock);
    sentinel->asked = true;
    sentinel->answers = answer != NULL;
    if (answer) {
        sentinel->answer = *answer;
        all->first_answer_at = all->first_answer_at ?: answer->given_at;
    } else {
        sentinel->fault = sentinel->client.fault;
    }
    pthread_mutex_unlock(&all->lock);
}

/* The epoch is asked first, so that the address is never older than it. */
static void *keep_asking(void *argument)
{
    struct sentinel *sentinel = argument;
    struct client *client = &sentinel->client;
    const struct redis_server *server = &client->config->sentinels[sentinel - sentinel->all->at];
    bool tells_epoch = true;
    do {
        struct answer answer = {0};
        tells_epoch |= !client->connection;
        bool answered = (client->connection || client_connect(client, *server, false)) &&
                        (!tells_epoch || ask_epoch(client, &tells_epoch, &answer.epoch)) &&
                        ask_address(client, &answer);
        publish(sentinel, answered ? &answer : NULL);
    } while (client_sleep(client, ASK_EVERY));
    client_close(client);
    return NULL;
}

static void destroy(struct sentinels *sentinels)
{
    if (sentinels->stop_bell >= 0)
        eventfd_write(sentinels->stop_bell, 1);
    for (size_t i = 0; i < sentinels->count; i++)
        pthread_join(sentinels->at[i].thread, NULL);
    if (sentinels->stop_bell >= 0)
        close(sentinels->stop_bell);
    pthread_mutex_destroy(&sentinels->lock);
    free(sentinels);
}

/* Returns 0, or why it failed. */
static int start_next(struct sentinels *sentinels)
{
    struct sentinel *sentinel = &sentinels->at[sentinels->count];
    sentinel->all = sentinels;
    sentinel->client = (struct client){.config = &sentinels->config,
                                       .login = &sentinels->config.sentinel_login,
                                       .stop_bell = sentinels->stop_bell};
    fault_set(&sentinel->fault, &sentinels->config.sentinels[sentinels->count], STORE_UNREACHABLE,
              FAULT_SERVER, "no answer in time");
    int failure = pthread_create(&sentinel->thread, NULL, keep_asking, sentinel);
    if (!failure) {
        pthread_setname_np(sentinel->thread, "sentinel");
        sentinels->count++;
    }
    return failure;
}

static struct sentinels *create(const struct redis_config *config, struct error *error)
{
    struct sentinels *sentinels = calloc(1, sizeof *sentinels);
    if (!sentinels) {
        error_set(error, "out of memory for the connections to the sentinels");
        return NULL;
    }
    sentinels->config = *config;
    pthread_mutex_init(&sentinels->lock, NULL);
    sentinels->stop_bell = eventfd(0, EFD_CLOEXEC);
    int failure = sentinels->stop_bell < 0 ? errno : 0;
    while (!failure && sentinels->count < config->sentinel_count)
        failure = start_next(sentinels);
    if (!failure)
        return sentinels;
    error_set(error, "cannot start to ask the sentinels: %s", strerror(failure));
    destroy(sentinels);
    return NULL;
}

struct sentinels *sentinels_open(const struct redis_config *config, struct error *error)
{
    pthread_mutex_lock(&shared_lock);
    struct sentinels *sentinels = shared = shared ?: create(config, error);
    if (sentinels)
        sentinels->users++;
    pthread_mutex_unlock(&shared_lock);
    return sentinels;
}

void sentinels_close(struct sentinels *sentinels)
{
    if (!sentinels)
        return;
    pthread_mutex_lock(&shared_lock);
    if (--sentinels->users == 0) {
        destroy(sentinels);
        shared = NULL;
    }
    pthread_mutex_unlock(&shared_lock);
}

bool sentinels_have_answered(struct sentinels *sentinels)
{
    pthread_mutex_lock(&sentinels->lock);
    bool all_asked = true;
    for (size_t i = 0; i < sentinels->count; i++)
        all_asked &= sentinels->at[i].asked;
    nanos first = sentinels->first_answer_at;
    pthread_mutex_unlock(&sentinels->lock);
    return all_asked || (first && clock_now() >= first + FIRST_ANSWERS_WITHIN);
}

static unsigned votes_for(const struct sentinels *sentinels, const struct answer *answer)
{
    unsigned votes = 0;
    for (const struct sentinel *one = sentinels->at; one < sentinels->at + sentinels->count; one++)
        votes += one->answers && server_equals(&one->answer.master, &answer->master);
    return votes;
}

/* The rule takes nothing from this instance's own history, so both instances choose alike. */
static bool is_better(const struct sentinels *sentinels, const struct answer *one,
                      const struct answer *other)
{
    return one->epoch != other->epoch ? one->epoch > other->epoch
                                      : votes_for(sentinels, one) > votes_for(sentinels, other);
}

bool sentinels_master(struct sentinels *sentinels, struct redis_server *master, struct fault *fault)
{
    nanos now = clock_now();
    const struct answer *best = NULL;
    pthread_mutex_lock(&sentinels->lock);
    for (size_t i = 0; i < sentinels->count; i++) {
        const struct answer *answer = &sentinels->at[i].answer;
        if (answer->given_at && now < answer->given_at + ANSWER_KEPT_FOR &&
            (!best || is_better(sentinels, answer, best)))
            best = answer;
    }
    if (best) {
        *master = best->master;
    } else {
        *fault = sentinels->at[0].fault;
        for (size_t i = 1; i < sentinels->count; i++)
            fault_keep_best(fault, &sentinels->at[i].fault);
    }
    pthread_mutex_unlock(&sentinels->lock);
    return best != NULL;
}
