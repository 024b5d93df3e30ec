#include "gateway/replica/switchover.h"

#include <string.h>

#define POLL (500 * MICROSECOND) /* traffic waits for each of these */
#define RETRY (10 * MILLISECOND)

static const char *const stage_names[] = {"none",   "asked",     "ready",   "offered",
                                          "loaded", "committed", "serving", "aborted"};

const char *switchover_stage_name(enum switchover_stage stage)
{
    return stage_names[stage];
}

enum switchover_stage switchover_stage_named(const char *name)
{
    for (size_t stage = 0; stage < COUNT_OF(stage_names); stage++)
        if (strcmp(stage_names[stage], name) == 0)
            return stage;
    return STAGE_NONE;
}

bool switchover_may_move(enum switchover_stage from, enum switchover_stage to)
{
    if (to == STAGE_ABORTED)
        return from >= STAGE_ASKED && from <= STAGE_LOADED;
    /* The standby may have had the commit from the active's heartbeat. */
    return to == from + 1 || (from == STAGE_LOADED && to == STAGE_SERVING);
}

enum phase {
    ENDED,
    ABORTING,

    ASKING,
    AWAITING_READY,
    SAVING,
    OFFERING,
    AWAITING_LOADED,
    COMMITTING,
    YIELDING,
    AWAITING_SERVING,
    THAWING,

    PREPARING,
    ACCEPTING,
    AWAITING_OFFER,
    LOADING,
    CONFIRMING,
    AWAITING_COMMIT,
    WITHDRAWING,
    SERVING,
    REPORTING,
    DISCARDING,
};

/* clang-format off */
static const struct rule {
    enum switchover_action action;
    enum switchover_stage stage; /* that it moves to, or waits for */
    enum phase next, fallback;
    unsigned patience;           /* in quarters of the timeout */
    bool persists;               /* through failures of the store */
    const char *overdue;
} rules[] = {
    [ABORTING] = {SWITCHOVER_MOVE, STAGE_ABORTED, ENDED, ENDED, 0, false, NULL},

    [ASKING] = {SWITCHOVER_MOVE, STAGE_ASKED, AWAITING_READY, ENDED, 2, true, NULL},
    [AWAITING_READY] = {SWITCHOVER_READ, STAGE_READY, SAVING, ABORTING, 8, false,
                        "the standby did not answer"},
    [SAVING] = {SWITCHOVER_SAVE, STAGE_NONE, OFFERING, THAWING, 0, false, NULL},
    [OFFERING] = {SWITCHOVER_MOVE, STAGE_OFFERED, AWAITING_LOADED, THAWING, 0, false, NULL},
    [AWAITING_LOADED] = {SWITCHOVER_READ, STAGE_LOADED, COMMITTING, THAWING, 6, false,
                         "the standby did not load the handover in time"},
    [COMMITTING] = {SWITCHOVER_MOVE, STAGE_COMMITTED, YIELDING, THAWING, 1, true, NULL},
    [YIELDING] = {SWITCHOVER_YIELD, STAGE_NONE, AWAITING_SERVING, ENDED, 0, false, NULL},
    [AWAITING_SERVING] = {SWITCHOVER_READ, STAGE_SERVING, ENDED, ENDED, 12, true,
                          "the standby has not said that it serves"},
    [THAWING] = {SWITCHOVER_THAW, STAGE_NONE, ABORTING, ABORTING, 0, false, NULL},

    [PREPARING] = {SWITCHOVER_PREPARE, STAGE_NONE, ACCEPTING, ABORTING, 0, false, NULL},
    [ACCEPTING] = {SWITCHOVER_MOVE, STAGE_READY, AWAITING_OFFER, ABORTING, 2, true, NULL},
    [AWAITING_OFFER] = {SWITCHOVER_READ, STAGE_OFFERED, LOADING, ABORTING, 24, false,
                        "the active sent no handover"},
    [LOADING] = {SWITCHOVER_LOAD, STAGE_NONE, CONFIRMING, DISCARDING, 0, false, NULL},
    [CONFIRMING] = {SWITCHOVER_MOVE, STAGE_LOADED, AWAITING_COMMIT, DISCARDING, 0, false, NULL},
    [AWAITING_COMMIT] = {SWITCHOVER_READ, STAGE_COMMITTED, SERVING, WITHDRAWING, 16, true,
                         "the active did not commit"},
    [WITHDRAWING] = {SWITCHOVER_MOVE, STAGE_ABORTED, SERVING, DISCARDING, 0, false, NULL},
    [SERVING] = {SWITCHOVER_SERVE, STAGE_NONE, REPORTING, ENDED, 0, false, NULL},
    [REPORTING] = {SWITCHOVER_MOVE, STAGE_SERVING, ENDED, ENDED, 0, false, NULL},
    [DISCARDING] = {SWITCHOVER_DISCARD, STAGE_NONE, ABORTING, ABORTING, 0, false, NULL},
};
/* clang-format on */

static void enter(struct switchover *switchover, enum phase phase, nanos now)
{
    switchover->phase = phase;
    switchover->unanswered = 0;
    switchover->not_before = now;
    switchover->deadline = now + rules[phase].patience * switchover->timeout / 4;
}

void switchover_start(struct switchover *switchover, enum switchover_side side, uint64_t term,
                      nanos timeout, nanos now)
{
    *switchover = (struct switchover){.side = side, .term = term, .timeout = timeout};
    enter(switchover, side == SIDE_STANDBY ? PREPARING : ASKING, now);
}

struct switchover_order switchover_order(const struct switchover *switchover)
{
    const struct rule *rule = &rules[switchover->phase];
    return (struct switchover_order){rule->action, rule->stage, switchover->not_before};
}

enum verdict {
    GO_ON,
    STAY,
    FALL_BACK,
};

static bool shows(const struct switchover_outcome *outcome, enum switchover_stage stage)
{
    return outcome->result == OUTCOME_DONE && outcome->stage == stage;
}

static bool has_reached(const struct switchover_outcome *outcome, enum switchover_stage stage)
{
    return outcome->result == OUTCOME_DONE && outcome->stage >= stage &&
           outcome->stage != STAGE_ABORTED;
}

static enum verdict judge_commit(const struct switchover *switchover,
                                 const struct switchover_outcome *outcome, nanos now)
{
    if (has_reached(outcome, STAGE_COMMITTED))
        return GO_ON;
    if (shows(outcome, STAGE_ABORTED) || !switchover->unanswered)
        return FALL_BACK;

    /* The standby may have seen a commit that this instance will never hear of. */
    bool tries_again = outcome->result == OUTCOME_UNANSWERED &&
                       (switchover->unanswered == 1 || now < switchover->deadline);
    return tries_again ? STAY : GO_ON;
}

/* A commit that a later term has overtaken is void: the associations have gone on, or gone. */
static enum verdict judge_loaded(const struct switchover *switchover,
                                 const struct switchover_outcome *outcome, nanos now)
{
    if (outcome->result == OUTCOME_DONE && outcome->term > switchover->term + 1)
        return FALL_BACK;
    if (shows(outcome, STAGE_COMMITTED) || outcome->other_yielded)
        return GO_ON;
    bool gives_up =
        shows(outcome, STAGE_ABORTED) || outcome->other_gone || now >= switchover->deadline;
    return gives_up ? FALL_BACK : STAY;
}

static enum verdict judge_request(const struct switchover *switchover,
                                  const struct switchover_outcome *outcome, nanos now)
{
    const struct rule *rule = &rules[switchover->phase];
    if (has_reached(outcome, rule->stage))
        return GO_ON;
    bool has_hope = outcome->result == OUTCOME_DONE
                        ? outcome->stage != STAGE_NONE && outcome->stage != STAGE_ABORTED
                        : rule->persists;
    has_hope |= switchover->phase == AWAITING_SERVING; /* by heartbeat, if need be */
    return has_hope && !outcome->other_gone && now < switchover->deadline ? STAY : FALL_BACK;
}

static enum verdict judge(const struct switchover *switchover,
                          const struct switchover_outcome *outcome, nanos now)
{
    enum phase phase = switchover->phase;
    enum switchover_action action = rules[phase].action;
    if (action != SWITCHOVER_READ && action != SWITCHOVER_MOVE)
        return outcome->result == OUTCOME_DONE ? GO_ON : FALL_BACK;
    if (phase == COMMITTING)
        return judge_commit(switchover, outcome, now);
    if (phase == AWAITING_COMMIT || phase == WITHDRAWING)
        return judge_loaded(switchover, outcome, now);
    if (phase == ABORTING || phase == REPORTING ||
        (phase == CONFIRMING && outcome->result == OUTCOME_UNANSWERED) ||
        (phase == AWAITING_SERVING && outcome->other_serves && !shows(outcome, STAGE_COMMITTED)))
        return GO_ON;
    return judge_request(switchover, outcome, now);
}

static const char *cause_of(const struct rule *rule, const struct switchover_outcome *outcome)
{
    if (outcome->cause)
        return outcome->cause;
    if (shows(outcome, STAGE_NONE))
        return "Redis has lost the record of the switchover";
    if (outcome->other_gone)
        return "the other instance has gone silent";
    return rule->overdue ? rule->overdue : "the other instance has given up";
}

static void go_on(struct switchover *switchover, nanos now)
{
    enum phase phase = switchover->phase;
    bool checked = phase == AWAITING_READY && switchover->side == SIDE_ACTIVE_CHECKING;
    switchover->succeeded |= checked || phase == AWAITING_SERVING || phase == SERVING;
    enter(switchover, checked ? ABORTING : rules[phase].next, now);
}

void switchover_advance(struct switchover *switchover, const struct switchover_outcome *outcome,
                        nanos now)
{
    const struct rule *rule = &rules[switchover->phase];
    switchover->unanswered += outcome->result == OUTCOME_UNANSWERED;
    enum verdict verdict = judge(switchover, outcome, now);
    if (verdict == GO_ON) {
        go_on(switchover, now);
    } else if (verdict == STAY) {
        switchover->not_before = now + (outcome->result == OUTCOME_DONE ? POLL : RETRY);
    } else {
        if (!*switchover->error.text)
            error_set(&switchover->error, "%s", cause_of(rule, outcome));
        enter(switchover, rule->fallback, now);
    }
}
