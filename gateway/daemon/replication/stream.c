#include "gateway/daemon/replication/stream.h"

#include <inttypes.h>
#include <stdio.h>

#include "gateway/daemon/ha/fence.h"

#define READ_WAIT_MS 10
#define ID_SIZE 48
#define APPEND_WORDS_FIXED 9

/*
 * KEYS: term, stream, receipt. ARGV: term, name, the id to keep from, ids and batches, network.
 * Gives the stream's length before and after, and the receipt.
 *
 * Who has passed the fence is the active, so entries with later ids are from before the terms began
 * anew. The trimming comes last, since Redis checks its memory only until a script first writes.
 */
static const char append_script[] =
    STORE_FENCE "local before, added = redis.call('XLEN', KEYS[2])\n"
                "for i = 4, #ARGV - 1, 2 do\n"
                "  added = redis.pcall('XADD', KEYS[2], ARGV[i], 'batch', ARGV[i + 1])\n"
                "  if added.err and added.err:find('equal or smaller') then\n"
                "    before = -redis.call('UNLINK', KEYS[2])\n"
                "    added = redis.pcall('XADD', KEYS[2], ARGV[i], 'batch', ARGV[i + 1])\n"
                "  end\n"
                "  if added.err then break end\n"
                "end\n"
                "redis.call('XTRIM', KEYS[2], 'MINID', ARGV[3])\n"
                "if added and added.err then return added end\n"
                "return {before, redis.call('XLEN', KEYS[2]), redis.call('GET', KEYS[3]) or ''}\n";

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
    bool fenced = store_failure(stream->store) == STORE_FENCED && term;
    return (struct append_result){.outcome = APPEND_FAILED,
                                  .stored_term =
                                      fenced ? strtoull(term + strlen(lead_in), NULL, 10) : 0};
}

static struct append_result append(void *context, uint64_t term, const struct stored_batch *batches,
                                   size_t count, struct position keep_from, struct error *error)
{
    struct stream *stream = context;
    char term_text[ID_SIZE], keep_text[ID_SIZE], ids[BATCHES_PER_CALL][ID_SIZE];
    snprintf(term_text, sizeof term_text, "%" PRIu64, term);
    const struct store_key keys[] = {store_key(stream->store, STORE_TERM),
                                     store_key(stream->store, "stream"),
                                     store_key(stream->store, "receipt")};
    const char *words[APPEND_WORDS_FIXED + 2 * BATCHES_PER_CALL + 1] = {
        "EVAL",       append_script,    "3",
        keys[0].text, keys[1].text,     keys[2].text,
        term_text,    stream->instance, id_of(keep_from, keep_text)};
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

    bool as_left = stream->connection == store_connections(stream->store) &&
                   stream->length == reply->element[0]->integer;
    stream->connection = store_connections(stream->store);
    stream->length = reply->element[1]->integer;
    return (struct append_result){.outcome = as_left ? APPENDED : APPENDED_AFTER_LOSS,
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
    struct store_key key = store_key(stream->store, "stream");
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

static bool find_head(void *context, struct position *head, struct error *error)
{
    struct stream *stream = context;
    redisReply *reply = store_command(stream->store, error, "XREVRANGE %s + - COUNT 1",
                                      store_key(stream->store, "stream").text);
    struct stored_batch newest = {0};
    bool found = reply && (!is_list(reply, 1) || take_entry(reply->element[0], &newest, error));
    *head = newest.position;
    freeReplyObject(reply);
    return found;
}

static bool put_receipt(void *context, struct reader receipt, struct error *error)
{
    struct stream *stream = context;
    redisReply *reply = store_command(stream->store, error, "SET %s %b PX %d",
                                      store_key(stream->store, "receipt").text, receipt.at,
                                      reader_left(&receipt), (int)(SYNCED_LAG_MAX / MILLISECOND));
    bool put = reply;
    freeReplyObject(reply);
    return put;
}

bool stream_open(struct stream *stream, const struct ha_config *config, struct error *error)
{
    *stream = (struct stream){.calls = {stream, append, read_after, find_head, put_receipt},
                              .store = store_open(&config->redis, error)};
    if (!stream->store)
        return false;
    memcpy(stream->instance, config->instance, sizeof stream->instance);
    memcpy(stream->network, config->network, sizeof stream->network);
    return true;
}

void stream_close(struct stream *stream)
{
    freeReplyObject(stream->appended);
    freeReplyObject(stream->read);
    if (stream->store)
        store_close(stream->store);
}
