/* A lease request as one script. fence.h describes its keys, and election.h its rules. */
#include "gateway/daemon/ha/lease.h"

#include <inttypes.h>

#include "gateway/daemon/ha/fence.h"
#include "gateway/text/text.h"

/*
 * An entry of `instances` is Redis's time in 16 digits, and then a report. So the low octet of its
 * flags is the 27th, the digest of its nodes the 46th to 53rd, and the length of its name the 62nd.
 * One that is not ranked ends with the name.
 */
#define SCRIPT_BEGIN                                                                    \
    "local wish, term, run, name, length, report, peer, secret, contact, network =\n"   \
    "  unpack(ARGV)\n"                                                                  \
    "length = tonumber(length)\n"                                                       \
    "local time = redis.call('TIME')\n"                                                 \
    "local now = time[1] * 1000 + math.floor(time[2] / 1000)\n"                         \
    "local stamp, three_days = string.format('%016.0f', now), 259200000\n"              \
    "local function age_of(entry) return now - (tonumber(entry:sub(1, 16)) or 0) end\n" \
    "local stored = redis.call('HMGET', KEYS[1], 'term', 'instance', 'network')\n"      \
    "local mine, holder = run .. ' ' .. name, redis.call('GET', KEYS[2])\n"             \
    "local holder_run = holder and holder:sub(1, 16)\n"                                 \
    "local all = redis.call('HGETALL', KEYS[3])\n"

/* A contact outlasts a report, since an instance that is cut from Redis can still be heard. */
#define SCRIPT_INTRODUCE                                                                       \
    "local function introduce(key)\n"                                                          \
    "  local shared, found, found_age = '', '', three_days\n"                                  \
    "  local all = redis.call('HGETALL', key)\n"                                               \
    "  for i = 1, #all, 2 do\n"                                                                \
    "    if all[i] == 'secret' then\n"                                                         \
    "      shared = all[i + 1]:find('^%x+$') and #all[i + 1] == 64 and all[i + 1] or ''\n"     \
    "    elseif all[i] ~= 'at ' .. name then\n"                                                \
    "      local age = age_of(all[i + 1])\n"                                                   \
    "      if age < 0 then redis.call('HSET', key, all[i], stamp .. all[i + 1]:sub(17)) end\n" \
    "      if age >= three_days then redis.call('HDEL', key, all[i])\n"                        \
    "      elseif age < found_age then found, found_age = all[i + 1]:sub(17), age end\n"       \
    "    end\n"                                                                                \
    "  end\n"                                                                                  \
    "  if shared == '' and secret ~= '' then\n"                                                \
    "    shared = secret\n"                                                                    \
    "    redis.call('HSET', key, 'secret', secret)\n"                                          \
    "  end\n"                                                                                  \
    "  if contact ~= '' then redis.call('HSET', key, 'at ' .. name, stamp .. contact) end\n"   \
    "  redis.call('PEXPIRE', key, three_days)\n"                                               \
    "  return shared, found\n"                                                                 \
    "end\n"

/*
 * Under another network's prefix, the instances of this one still meet, at a key of their own. The
 * deletion is for a full Redis, as below.
 */
#define SCRIPT_FOREIGN                                                 \
    "local function foreign(in_use, owner)\n"                          \
    "  if wish ~= 'peek' then return {1, in_use, owner, '', ''} end\n" \
    "  redis.call('HDEL', KEYS[5], '')\n"                              \
    "  return {1, in_use, owner, introduce(KEYS[5])}\n"                \
    "end\n"

/* Commit 9b15dde names no network, so one of its instances is known only by its nodes. */
#define SCRIPT_CHECK_NETWORK                                             \
    "if stored[3] and stored[3] ~= network then\n"                       \
    "  return foreign(holder and 1 or 0, stored[3])\n"                   \
    "end\n"                                                              \
    "for i = 1, stored[3] and 0 or #all, 2 do\n"                         \
    "  local entry, age = all[i + 1], age_of(all[i + 1])\n"              \
    "  if #entry == 62 + (entry:byte(62) or 0) and all[i] ~= peer and\n" \
    "      entry:sub(46, 53) ~= report:sub(30, 37) and\n"                \
    "      age >= 0 and (age < length or all[i] == holder_run) then\n"   \
    "    return foreign(1, '')\n"                                        \
    "  end\n"                                                            \
    "end\n"                                                              \
    "if wish == 'peek' then return {0, 0, '', '', ''} end\n"

/*
 * A key expires at a time of Redis's wall clock, so a lease lasts longer by as much as that has
 * gone back. The holder's report, which was written with the lease, is then as far in the future.
 * Taking that off leaves the lease its own length, whatever the holder's timers. A lease with no
 * active's report behind it is left 12 s, which is more than any `interval`. A report from the
 * future is deleted, so `mended` keeps the time for the clock's next step.
 */
#define SCRIPT_MEND_LEASE                                                                     \
    "if holder then\n"                                                                        \
    "  local entry = redis.call('HGET', KEYS[3], holder_run)\n"                               \
    "  local mended = redis.call('HGET', KEYS[1], 'mended') or ''\n"                          \
    "  local dated = entry or mended:sub(17) == holder_run and mended\n"                      \
    "  local left = redis.call('PTTL', KEYS[2])\n"                                            \
    "  local due = left < 0 and length or left + math.min(dated and age_of(dated) or 0, 0)\n" \
    "  if not entry or (entry:byte(27) or 0) % 2 == 0 then\n"                                 \
    "    due = math.min(due, math.max(length, 12000))\n"                                      \
    "  end\n"                                                                                 \
    "  if due ~= left then\n"                                                                 \
    "    redis.call('PEXPIRE', KEYS[2], math.max(due, 1))\n"                                  \
    "    if stored[1] then redis.call('HSET', KEYS[1], 'mended', stamp .. holder_run) end\n"  \
    "  end\n"                                                                                 \
    "end\n"

/*
 * A full Redis refuses a script only at its first write, and never a deletion. So the writes start
 * with a deletion, and the election goes on while replication is refused.
 */
#define SCRIPT_REPORT                                                                           \
    "redis.call('HDEL', KEYS[3], run)\n"                                                        \
    "local claims = wish == 'claim'\n"                                                          \
    "local other, other_age, is_holder = '', 60000, false\n"                                    \
    "for i = 1, #all, 2 do\n"                                                                   \
    "  local age = age_of(all[i + 1])\n"                                                        \
    "  if age < 0 or age >= 60000 then\n"                                                       \
    "    redis.call('HDEL', KEYS[3], all[i])\n"                                                 \
    "  elseif all[i] ~= run and not is_holder then\n"                                           \
    "    is_holder = claims and all[i] == holder_run\n"                                         \
    "    if is_holder or age < other_age then other, other_age = all[i + 1]:sub(17), age end\n" \
    "  end\n"                                                                                   \
    "end\n"                                                                                     \
    "redis.call('HSET', KEYS[3], run, stamp .. report)\n"

#define SCRIPT_LEASE                                                                      \
    "local highest, granted = tonumber(stored[1]) or 0, 0\n"                              \
    "if wish == 'release' and holder == mine then\n"                                      \
    "  redis.call('DEL', KEYS[2])\n"                                                      \
    "elseif (wish == 'seize' or claims and (not holder or holder == mine)) and\n"         \
    "    (highest < tonumber(term) or stored[1] == term and stored[2] == name) then\n"    \
    "  redis.call('HSET', KEYS[1], 'term', term, 'instance', name, 'network', network)\n" \
    "  redis.call('SET', KEYS[2], mine, 'PX', length)\n"                                  \
    "  highest, granted = tonumber(term), 1\n"                                            \
    "end\n"

#define SCRIPT_END                                                                               \
    "for _, key in ipairs({KEYS[1], KEYS[3]}) do\n"                                              \
    "  redis.call('PEXPIRE', key, three_days)\n"                                                 \
    "end\n"                                                                                      \
    "return {granted, redis.call('GET', KEYS[2]) or '', redis.call('PTTL', KEYS[2]), highest,\n" \
    "        other, other_age, introduce(KEYS[4])}\n"

static const char script[] = SCRIPT_BEGIN SCRIPT_INTRODUCE SCRIPT_FOREIGN SCRIPT_CHECK_NETWORK
    SCRIPT_MEND_LEASE SCRIPT_REPORT SCRIPT_LEASE SCRIPT_END;

enum field {
    GRANTED,
    HOLDER,
    REMAINING,
    TERM,
    OTHER,
    OTHER_AGE,
    SECRET,
    CONTACT,
    FIELDS,
};

/* Of the reply of a script that has only checked the network. */
enum network_field {
    IS_FOREIGN,
    IS_IN_USE,
    NETWORK,
    NETWORK_SECRET,
    NETWORK_CONTACT,
    NETWORK_FIELDS,
};

static uint64_t number_of(const redisReply *field)
{
    return field->integer > 0 ? (uint64_t)field->integer : 0;
}

static struct reader octets_of(const redisReply *field)
{
    return reader_over((const uint8_t *)field->str, field->len);
}

static void read_introduction(const redisReply *secret, const redisReply *contact,
                              struct introduction *other)
{
    if (secret->type != REDIS_REPLY_STRING || contact->type != REDIS_REPLY_STRING)
        return;
    if (strlen(secret->str) == SHARED_SECRET_LENGTH)
        memcpy(other->secret, secret->str, sizeof other->secret);
    contact_read(octets_of(contact), &other->contact);
}

static bool read_answer(const redisReply *reply, struct lease_exchange *exchange)
{
    static const enum field texts[] = {HOLDER, OTHER};
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != FIELDS)
        return false;
    redisReply *const *fields = reply->element;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (fields[texts[i]]->type != REDIS_REPLY_STRING)
            return false;
    struct lease_answer *answer = &exchange->answer;
    *answer = (struct lease_answer){.granted = number_of(fields[GRANTED]),
                                    .holder = strtoull(fields[HOLDER]->str, NULL, 16),
                                    .remaining = number_of(fields[REMAINING]) * MILLISECOND,
                                    .term = number_of(fields[TERM]),
                                    .other_age = number_of(fields[OTHER_AGE]) * MILLISECOND};
    if (fields[HOLDER]->len > 0 && answer->holder == 0)
        answer->holder = UINT64_MAX; /* whoever wrote that, the lease is not free */
    if (!report_read(octets_of(fields[OTHER]), &answer->other))
        answer->other.run = 0;
    read_introduction(fields[SECRET], fields[CONTACT], &exchange->other);
    return true;
}

static void explain_foreign(struct store *store, const struct ha_config *config,
                            const char *network, struct error *error)
{
    struct phrase prefix = quoted(config->redis.prefix);
    if (!*network) {
        error_set(error,
                  "the prefix %s in Redis is in use by an earlier release with other nodes than "
                  "this network, %s: give each network its own ha.prefix, or both instances of a "
                  "pair the same nodes",
                  prefix.text, config->network);
        return;
    }
    error_set(error,
              "the prefix %s in Redis belongs to network %s, and this is network \"%s\": correct "
              "gateway.point_code, or give each network its own ha.prefix; if the point code was "
              "changed on purpose, stop the instances that have the old one and delete the keys %s "
              "and %s",
              prefix.text, quoted(network).text, config->network, store_key(store, "stream").text,
              store_key(store, STORE_TERM).text);
}

static bool read_network(const redisReply *reply, struct lease_exchange *exchange)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != NETWORK_FIELDS)
        return false;
    exchange->answer = (struct lease_answer){.is_foreign = number_of(reply->element[IS_FOREIGN]),
                                             .is_in_use = number_of(reply->element[IS_IN_USE])};
    read_introduction(reply->element[NETWORK_SECRET], reply->element[NETWORK_CONTACT],
                      &exchange->other);
    return exchange->answer.is_foreign || exchange->request.wish == LEASE_PEEK;
}

static redisReply *ask(struct store *store, const struct ha_config *config,
                       const struct lease_exchange *exchange, struct error *error)
{
    static const char *const wishes[] = {[LEASE_LOOK] = "look",
                                         [LEASE_CLAIM] = "claim",
                                         [LEASE_SEIZE] = "seize",
                                         [LEASE_RELEASE] = "release",
                                         [LEASE_PEEK] = "peek"};
    const struct lease_request *request = &exchange->request;
    const struct introduction *own = &exchange->own;
    uint8_t report[REPORT_SIZE_MAX], contact[CONTACT_SIZE_MAX];
    size_t report_length = report_write(&request->report, report);
    size_t contact_length = own->contact.port ? contact_write(&own->contact, contact) : 0;

    /* While a Cluster migrates the slot, it refuses a script that names a key that is missing. */
    struct store_key meeting = request->wish == LEASE_PEEK
                                   ? store_key(store, STORE_HEARTBEAT ":%s", config->network)
                                   : store_key(store, STORE_HEARTBEAT);
    return store_command(
        store, error,
        "EVAL %s 5 %s %s %s %s %s %s %" PRIu64 " %016" PRIx64 " %s %" PRIu64 " %b %016" PRIx64
        " %s %b %s",
        script, store_key(store, STORE_TERM).text, store_key(store, STORE_LEASE).text,
        store_key(store, STORE_INSTANCES).text, store_key(store, STORE_HEARTBEAT).text,
        meeting.text, wishes[request->wish], request->term, request->report.run,
        request->report.name, config->takeover_after / MILLISECOND, report, report_length,
        request->peer_run, own->secret, contact, contact_length, config->network);
}

bool lease_exchange(struct store *store, const struct ha_config *config,
                    struct lease_exchange *exchange, struct error *error)
{
    exchange->other = (struct introduction){0};
    redisReply *reply = ask(store, config, exchange, error);
    if (!reply)
        return false;
    bool read = read_answer(reply, exchange) || read_network(reply, exchange);
    if (read && exchange->answer.is_foreign)
        explain_foreign(store, config, store_text_at(reply, NETWORK), error);
    freeReplyObject(reply);
    return read || error_set(error, "what answers at ha.redis does not behave like Redis");
}
