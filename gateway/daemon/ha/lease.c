/* A lease request as one script. fence.h describes its keys, and election.h its rules. */
#include <inttypes.h>

#include "gateway/daemon/ha/fence.h"
#include "gateway/daemon/ha/ha.h"

/*
 * A full Redis refuses a script only at its first write, and never a deletion. So this one starts
 * with a deletion, and the election goes on while replication is refused.
 */
static const char script[] =
    "local wish, term, run, name, length = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]\n"
    "redis.call('HDEL', KEYS[3], run)\n"
    "local time = redis.call('TIME')\n"
    "local now = time[1] * 1000 + math.floor(time[2] / 1000)\n"
    "local other, age = '', 60000\n"
    "local all = redis.call('HGETALL', KEYS[3])\n"
    "for i = 1, #all, 2 do\n"
    "  local since = math.abs(now - (tonumber(all[i + 1]:sub(1, 16)) or 0))\n"
    "  if since >= 60000 then redis.call('HDEL', KEYS[3], all[i])\n"
    "  elseif since < age then other, age = all[i + 1]:sub(17), since end\n"
    "end\n"
    "redis.call('HSET', KEYS[3], run, string.format('%016.0f', now) .. ARGV[6])\n"
    "local mine, holder = run .. ' ' .. name, redis.call('GET', KEYS[2])\n"
    "local stored = redis.call('HMGET', KEYS[1], 'term', 'instance')\n"
    "local highest, granted = tonumber(stored[1]) or 0, 0\n"
    "if wish == 'release' and holder == mine then\n"
    "  redis.call('DEL', KEYS[2])\n"
    "elseif (wish == 'seize' or wish == 'claim' and (not holder or holder == mine)) and\n"
    "    (highest < tonumber(term) or stored[1] == term and stored[2] == name) then\n"
    "  redis.call('HSET', KEYS[1], 'term', term, 'instance', name)\n"
    "  redis.call('SET', KEYS[2], mine, 'PX', length)\n"
    "  highest, granted = tonumber(term), 1\n"
    "elseif redis.call('PTTL', KEYS[2]) == -1 then\n"
    "  redis.call('PEXPIRE', KEYS[2], length)\n"
    "end\n"
    "return {granted, redis.call('GET', KEYS[2]) or '', redis.call('PTTL', KEYS[2]), highest,\n"
    "        other, age}\n";

enum field {
    GRANTED,
    HOLDER,
    REMAINING,
    TERM,
    OTHER,
    OTHER_AGE,
    FIELDS,
};

static uint64_t number_of(const redisReply *field)
{
    return field->integer > 0 ? (uint64_t)field->integer : 0;
}

static bool read_answer(const redisReply *reply, struct lease_answer *answer)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != FIELDS)
        return false;
    redisReply *const *fields = reply->element;
    if (fields[HOLDER]->type != REDIS_REPLY_STRING || fields[OTHER]->type != REDIS_REPLY_STRING)
        return false;
    *answer = (struct lease_answer){.granted = number_of(fields[GRANTED]),
                                    .holder = strtoull(fields[HOLDER]->str, NULL, 16),
                                    .remaining = number_of(fields[REMAINING]) * MILLISECOND,
                                    .term = number_of(fields[TERM]),
                                    .other_age = number_of(fields[OTHER_AGE]) * MILLISECOND};
    if (fields[HOLDER]->len > 0 && answer->holder == 0)
        answer->holder = UINT64_MAX; /* whoever wrote that, the lease is not free */
    if (!report_read(reader_over((uint8_t *)fields[OTHER]->str, fields[OTHER]->len),
                     &answer->other))
        answer->other.run = 0;
    return true;
}

bool lease_exchange(struct store *store, const struct lease_request *request, nanos length,
                    struct lease_answer *answer, struct error *error)
{
    static const char *const wishes[] = {[LEASE_LOOK] = "look",
                                         [LEASE_CLAIM] = "claim",
                                         [LEASE_SEIZE] = "seize",
                                         [LEASE_RELEASE] = "release"};
    uint8_t report[REPORT_SIZE_MAX];
    size_t report_length = report_write(&request->report, report);
    redisReply *reply = store_command(
        store, error, "EVAL %s 3 %s %s %s %s %" PRIu64 " %016" PRIx64 " %s %" PRIu64 " %b", script,
        store_key(store, STORE_TERM).text, store_key(store, STORE_LEASE).text,
        store_key(store, STORE_INSTANCES).text, wishes[request->wish], request->term,
        request->report.run, request->report.name, length / MILLISECOND, report, report_length);
    if (!reply)
        return false;
    bool read = read_answer(reply, answer);
    freeReplyObject(reply);
    return read || error_set(error, "what answers at ha.redis does not behave like Redis");
}
