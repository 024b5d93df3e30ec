#include "gateway/daemon/replication/stream.h"

#include <inttypes.h>
#include <stdio.h>

#include "gateway/daemon/gateway.h"
#include "gateway/daemon/ha/fence.h"
#include "gateway/daemon/role.h"

#define READ_WAIT_MS 10
#define ID_SIZE 48
#define APPEND_WORDS_FIXED 10
#define SEND_EVERY (5 * MILLISECOND)
#define OFFER_KEPT_FOR (10 * MINUTE)

/*
 * KEYS: term, stream, receipt. ARGV: term, name, the id to keep from, the stream's life in ms, ids
 * and batches, network. Gives the stream's length before and after, and the receipt.
 *
 * Who has passed the fence is the active, so entries with later ids are from before the terms began
 * anew. The trimming comes last, since Redis checks its memory only until a script first writes.
 */
#define APPEND                                                                  \
    "local before, added = redis.call('XLEN', KEYS[2])\n"                       \
    "for i = 5, #ARGV - 1, 2 do\n"                                              \
    "  added = redis.pcall('XADD', KEYS[2], ARGV[i], 'batch', ARGV[i + 1])\n"   \
    "  if added.err and added.err:find('equal or smaller') then\n"              \
    "    before = -redis.call('UNLINK', KEYS[2])\n"                             \
    "    added = redis.pcall('XADD', KEYS[2], ARGV[i], 'batch', ARGV[i + 1])\n" \
    "  end\n"                                                                   \
    "  if added.err then break end\n"                                           \
    "end\n"                                                                     \
    "redis.call('XTRIM', KEYS[2], 'MINID', ARGV[3])\n"                          \
    "if added and added.err then return added end\n"                            \
    "redis.call('PEXPIRE', KEYS[2], ARGV[4])\n"

static const struct {
    const char *key, *script;
    nanos life;
} kinds[] = {
    [STREAM_OF_ACTIVE] =
        {"stream",
         STORE_FENCE APPEND
         "return {before, redis.call('XLEN', KEYS[2]), redis.call('GET', KEYS[3]) or ''}\n",
         STORE_AGE_MAX},
    [STREAM_OFFERED] = {"offer", APPEND "return {before, redis.call('XLEN', KEYS[2]), ''}\n",
                        OFFER_KEPT_FOR},
};

static struct store_key key_of(const struct stream *stream)
{
    return store_key(stream->store, "%s", kinds[stream->kind].key);
}

static bool may_use(const struct stream *stream, struct error *error)
{
    return role_may_use_store(stream->gateway) ||
           error_set(error, "its keys under ha.prefix are another network's");
}

static const char *id_of(struct position position, char text[ID_SIZE])
{
    snprintf(text, ID_SIZE, "%" PRIu64 "-%" PRIu64, position.term, position.sequence);
    return text;
}

static bool is_list(const redisReply *reply, size_t count)
{
    return reply->type == REDIS_REPLY_ARRAY && reply->elements == count;
}

static struct reader octets_of(const redisReply *reply)
{
    bool is_text = reply && reply->type == REDIS_REPLY_STRING;
    return reader_over((const uint8_t *)(is_text ? reply->str : ""), is_text ? reply->len : 0);
}

static bool unexpected(struct error *error)
{
    return error_set(error, "its reply is not what Redis 6.2 or later gives");
}

static struct append_result append_failed(const struct stream *stream, const struct error *error)
{
    static const char lead_in[] = "the term is ";
    const char *term = strstr(error->text, lead_in);
    enum store_failure failure = store_failure(stream->store);
    bool fenced = failure == STORE_FENCED && term;
    uint64_t stored_term = fenced ? strtoull(term + strlen(lead_in), NULL, 10) : 0;
    return (struct append_result){.outcome = APPEND_FAILED,
                                  .is_full = failure == STORE_FULL,
                                  .has_forgotten =
                                      fenced && !stored_term &&
                                      stream->connection == store_connections(stream->store),
                                  .stored_term = stored_term};
}

static struct append_result append(void *context, uint64_t term, const struct stored_batch *batches,
                                   size_t count, struct position keep_from, struct error *error)
{
    struct stream *stream = context;
    char term_text[ID_SIZE], keep_text[ID_SIZE], life_text[ID_SIZE], ids[BATCHES_PER_CALL][ID_SIZE];
    snprintf(term_text, sizeof term_text, "%" PRIu64, term);
    snprintf(life_text, sizeof life_text, "%" PRIu64, kinds[stream->kind].life / MILLISECOND);
    const struct store_key keys[] = {store_key(stream->store, STORE_TERM), key_of(stream),
                                     store_key(stream->store, "receipt")};
    const char *words[APPEND_WORDS_FIXED + 2 * BATCHES_PER_CALL + 1] = {"EVAL",
                                                                        kinds[stream->kind].script,
                                                                        "3",
                                                                        keys[0].text,
                                                                        keys[1].text,
                                                                        keys[2].text,
                                                                        term_text,
                                                                        stream->instance,
                                                                        id_of(keep_from, keep_text),
                                                                        life_text};
    size_t lengths[COUNT_OF(words)], used = 0;
    for (; used < APPEND_WORDS_FIXED; used++)
        lengths[used] = strlen(words[used]);
    for (size_t i = 0; i < count; i++, used += 2) {
        words[used] = id_of(batches[i].position, ids[i]);
        lengths[used] = strlen(ids[i]);
        words[used + 1] = (const char *)batches[i].octets.at;
        lengths[used + 1] = reader_left(&batches[i].octets);
    }
    words[used] = stream->network;
    lengths[used++] = strlen(stream->network);
    freeReplyObject(stream->appended);
    const redisReply *reply = stream->appended =
        store_command_argv(stream->store, error, used, words, lengths);
    if (!reply || (!is_list(reply, 3) && !unexpected(error)))
        return append_failed(stream, error);

    bool is_same_server = stream->connection == store_connections(stream->store);
    bool as_left = is_same_server && stream->length == reply->element[0]->integer;
    stream->connection = store_connections(stream->store);
    stream->length = reply->element[1]->integer;
    return (struct append_result){.outcome = as_left ? APPENDED : APPENDED_AFTER_LOSS,
                                  .has_forgotten = is_same_server && !as_left,
                                  .receipt = octets_of(reply->element[2])};
}

/* An entry is its id and a list of fields. One of another's making gives an empty batch. */
static bool take_entry(const redisReply *entry, struct stored_batch *batch, struct error *error)
{
    if (!is_list(entry, 2) || entry->element[0]->type != REDIS_REPLY_STRING)
        return unexpected(error);
    char *dash;
    batch->position.term = strtoull(entry->element[0]->str, &dash, 10);
    batch->position.sequence = *dash ? strtoull(dash + 1, NULL, 10) : 0;
    const redisReply *fields = entry->element[1];
    bool has_field = fields->type == REDIS_REPLY_ARRAY && fields->elements >= 2;
    batch->octets = octets_of(has_field ? fields->element[1] : NULL);
    return true;
}

static bool read_after(void *context, struct position after, bool may_wait,
                       struct stored_batch *batches, size_t *count, struct error *error)
{
    struct stream *stream = context;
    if (!may_use(stream, error))
        return false;
    struct store_key key = key_of(stream);
    char id[ID_SIZE];
    id_of(after, id);
    freeReplyObject(stream->read);
    const redisReply *reply = stream->read =
        may_wait ? store_command(stream->store, error, "XREAD COUNT %d BLOCK %d STREAMS %s %s",
                                 BATCHES_PER_CALL, READ_WAIT_MS, key.text, id)
                 : store_command(stream->store, error, "XREAD COUNT %d STREAMS %s %s",
                                 BATCHES_PER_CALL, key.text, id);
    *count = 0;
    if (!reply || reply->type == REDIS_REPLY_NIL)
        return reply;
    role_await_store_check(stream->gateway);
    if (!may_use(stream, error))
        return false;
    if (!is_list(reply, 1) || !is_list(reply->element[0], 2))
        return unexpected(error);
    const redisReply *entries = reply->element[0]->element[1];
    if (entries->type != REDIS_REPLY_ARRAY || entries->elements > BATCHES_PER_CALL)
        return unexpected(error);
    for (; *count < entries->elements; ++*count)
        if (!take_entry(entries->element[*count], &batches[*count], error))
            return false;
    return true;
}

static bool find_head(void *context, struct stored_batch *head, struct error *error)
{
    struct stream *stream = context;
    freeReplyObject(stream->head);
    const redisReply *reply = stream->head =
        store_command(stream->store, error, "XREVRANGE %s + - COUNT 1", key_of(stream).text);
    *head = (struct stored_batch){0};
    return reply && (!is_list(reply, 1) || take_entry(reply->element[0], head, error));
}

static bool put_receipt(void *context, struct reader receipt, struct error *error)
{
    struct stream *stream = context;
    if (!may_use(stream, error))
        return false;
    redisReply *reply = store_command(stream->store, error, "SET %s %b PX %d",
                                      store_key(stream->store, "receipt").text, receipt.at,
                                      reader_left(&receipt), (int)(SYNCED_LAG_MAX / MILLISECOND));
    bool put = reply;
    freeReplyObject(reply);
    return put;
}

static bool is_starting(void *context)
{
    const struct stream *stream = context;
    return store_failure(stream->store) == STORE_LOADING;
}

/* If this fails, it expires. */
static void clear(void *context)
{
    const struct stream *stream = context;
    freeReplyObject(
        store_command(stream->store, &(struct error){0}, "UNLINK %s", key_of(stream).text));
}

void stream_open(struct stream *stream, const struct gateway *gateway, struct store *store,
                 enum stream_kind kind)
{
    bool is_offer = kind == STREAM_OFFERED;
    *stream = (struct stream){.calls = {.context = stream,
                                        .name = "Redis",
                                        .outlet = COPY_TO_REDIS,
                                        .is_vouched_for = is_offer,
                                        .ages = !is_offer,
                                        .send_every = SEND_EVERY,
                                        .heartbeat_every = HEARTBEAT_EVERY,
                                        .append = append,
                                        .read = read_after,
                                        .head = find_head,
                                        .put_receipt = put_receipt,
                                        .is_starting = is_starting,
                                        .clear = clear},
                              .gateway = gateway,
                              .store = store,
                              .kind = kind};
    memcpy(stream->instance, gateway->config->ha.instance, sizeof stream->instance);
    memcpy(stream->network, gateway->config->ha.network, sizeof stream->network);
}

void stream_close(struct stream *stream)
{
    freeReplyObject(stream->appended);
    freeReplyObject(stream->read);
    freeReplyObject(stream->head);
}
