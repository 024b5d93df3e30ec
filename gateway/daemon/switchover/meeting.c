#include "gateway/daemon/switchover/meeting.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/daemon/ha/fence.h"
#include "gateway/replica/handover.h"

#define KEY "switchover"

/*
 * KEYS: term, lease, the record. ARGV: the writer's term and name, as for the fence; the id; the
 * stage to move to, and those that it may be moved from; the detail; the writer's run id; the
 * lease's length; its format, mode and network. The stage is written last, since a script that
 * fails is not rolled back.
 */
static const char script[] =
    "local record, to = KEYS[3], ARGV[4]\n"
    "local old = redis.call('HMGET', record, 'id', 'stage', 'standby', 'run')\n"
    "local stage = old[1] == ARGV[3] and old[2] or 'none'\n"
    "if string.find(ARGV[5], ' ' .. stage .. ' ', 1, true) then\n"
    "  if to == 'asked' or to == 'offered' or to == 'committed' then\n" STORE_FENCE "  end\n"
    "  if to == 'asked' then\n"
    "    redis.call('DEL', record)\n"
    "    redis.call('HSET', record, 'id', ARGV[3], 'term', ARGV[1], 'active', ARGV[2],\n"
    "               'format', ARGV[9], 'mode', ARGV[10], 'needs', ARGV[6])\n"
    "  elseif to == 'ready' then\n"
    "    redis.call('HSET', record, 'standby', ARGV[2], 'run', ARGV[7])\n"
    "  elseif to == 'offered' then\n"
    "    redis.call('HSET', record, 'handover', ARGV[6])\n"
    "  elseif to == 'committed' then\n"
    "    redis.call('SET', KEYS[2], old[4] .. ' ' .. old[3], 'PX', ARGV[8])\n"
    "    redis.call('HINCRBY', KEYS[1], 'term', 1)\n"
    "    redis.call('HSET', KEYS[1], 'instance', old[3])\n"
    "  else\n"
    "    redis.call('HDEL', record, 'handover')\n"
    "    redis.call('HSET', record, 'cause', ARGV[6])\n"
    "  end\n"
    "  redis.call('HSET', record, 'stage', to)\n"
    "  redis.call('EXPIRE', record, 600)\n"
    "  stage = to\n"
    "end\n"
    "local new = redis.call('HMGET', record, 'standby', 'cause')\n"
    "return {stage, redis.call('HGET', KEYS[1], 'term'), new[1], new[2]}\n";

bool meeting_find(struct meeting *meeting)
{
    redisReply *reply = store_command(meeting->store, &meeting->cause,
                                      "HMGET %s stage active id term format mode needs",
                                      store_key(meeting->store, KEY).text);
    if (!reply)
        return false;
    bool found = switchover_stage_named(store_text_at(reply, 0)) == STAGE_ASKED &&
                 strcmp(store_text_at(reply, 1), meeting->ha->instance) != 0;
    meeting->id = strtoull(store_text_at(reply, 2), NULL, 16);
    meeting->term = strtoull(store_text_at(reply, 3), NULL, 10);
    meeting->format = strtoul(store_text_at(reply, 4), NULL, 10);
    meeting->mode = strtoul(store_text_at(reply, 5), NULL, 10);
    char *rest;
    meeting->routing = strtoull(store_text_at(reply, 6), &rest, 16);
    meeting->least_fitness = strtoul(rest, NULL, 16);
    freeReplyObject(reply);
    return found;
}

static struct switchover_outcome outcome_of(struct meeting *meeting, redisReply *reply)
{
    if (!reply) {
        enum store_failure failure = store_failure(meeting->store);
        bool unanswered = failure == STORE_UNREACHABLE || failure == STORE_LOADING;
        return (struct switchover_outcome){unanswered ? OUTCOME_UNANSWERED : OUTCOME_REFUSED,
                                           .cause = meeting->cause.text};
    }
    struct switchover_outcome outcome = {OUTCOME_DONE,
                                         switchover_stage_named(store_text_at(reply, 0)),
                                         .term = strtoull(store_text_at(reply, 1), NULL, 10)};
    if (outcome.stage != STAGE_NONE && *store_text_at(reply, 2))
        snprintf(meeting->standby, sizeof meeting->standby, "%s", store_text_at(reply, 2));
    if (outcome.stage == STAGE_ABORTED && *store_text_at(reply, 3)) {
        error_set(&meeting->cause, "%s", store_text_at(reply, 3));
        outcome.cause = meeting->cause.text;
    }
    freeReplyObject(reply);
    return outcome;
}

struct switchover_outcome meeting_move(struct meeting *meeting, enum switchover_stage to,
                                       const void *detail, size_t length)
{
    char from[80] = " ", id[20], run_id[20], term[24], lease[24];
    for (enum switchover_stage stage = STAGE_NONE; stage <= STAGE_ABORTED; stage++)
        if (switchover_may_move(stage, to))
            snprintf(from + strlen(from), sizeof from - strlen(from), "%s ",
                     switchover_stage_name(stage));
    snprintf(id, sizeof id, "%016" PRIx64, meeting->id);
    snprintf(run_id, sizeof run_id, "%016" PRIx64, meeting->run_id);
    snprintf(term, sizeof term, "%" PRIu64, meeting->term);
    snprintf(lease, sizeof lease, "%" PRIu64, meeting->ha->takeover_after / MILLISECOND);

    struct store *store = meeting->store;
    return outcome_of(
        meeting,
        store_command(store, &meeting->cause, "EVAL %s 3 %s %s %s %s %s %s %s %s %b %s %s %u %u %s",
                      script, store_key(store, STORE_TERM).text, store_key(store, STORE_LEASE).text,
                      store_key(store, KEY).text, term, meeting->ha->instance, id,
                      switchover_stage_name(to), from, detail, length, run_id, lease,
                      HANDOVER_FORMAT, meeting->ha->mode, meeting->ha->network));
}

struct switchover_outcome meeting_ask(struct meeting *meeting)
{
    char needs[32];
    snprintf(needs, sizeof needs, "%" PRIx64 " %" PRIx32, meeting->routing, meeting->least_fitness);
    return meeting_move(meeting, STAGE_ASKED, needs, strlen(needs));
}

struct switchover_outcome meeting_read(struct meeting *meeting)
{
    return meeting_move(meeting, STAGE_NONE, "", 0); /* no stage may move there */
}

redisReply *meeting_fetch(struct meeting *meeting, struct error *error)
{
    redisReply *reply = store_command(meeting->store, error, "HGET %s handover",
                                      store_key(meeting->store, KEY).text);
    if (!reply || reply->type == REDIS_REPLY_STRING)
        return reply;
    freeReplyObject(reply);
    error_set(error, "the handover is no longer in Redis");
    return NULL;
}
