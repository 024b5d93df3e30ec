#include "gateway/replica/fitness.h"

#define SHARE_BITS 16
#define WHOLE_SHARE ((1U << SHARE_BITS) - 1)
#define BOTH_ROLES (1U << 31)

/* Time for a standby that has lost its carrier to the same failed switch to say so. */
#define BOTH_LOSE_WITHIN (250 * MILLISECOND)
/* The ports of a switch that starts do not come up together. */
#define BOTH_RETURN_WITHIN SECOND
/* A sole STP that restarts takes every link with it, and may connect to either instance first. */
#define ALL_LINKS_FOR (2 * SECOND)
/* Twice the longest wait between two dials, by default. It doubles with each move. */
#define SOME_FOR (10 * SECOND)
#define DOUBLINGS_MAX 6
/* From the second urgent move in a row, each makes the next wait four times as long. */
#define URGENT_WAIT_MAX (64 * SECOND)
#define WELL_AFTER (10 * SECOND)
#define MOVES_COUNT_FOR (60 * MINUTE)
/* For an overdue answer from Redis, since only a switchover keeps the associations. */
#define STORE_WAIT (300 * MILLISECOND)

uint32_t fitness_of(struct fitness_facts facts)
{
    if (!facts.can_listen || (facts.addresses && !facts.with_carrier))
        return 0;
    uint64_t share = facts.addresses ? (uint64_t)WHOLE_SHARE * facts.with_carrier / facts.addresses
                                     : WHOLE_SHARE;
    return (facts.has_both_roles ? BOTH_ROLES : 0) | facts.nodes << SHARE_BITS | max_u64(share, 1);
}

unsigned fitness_nodes(uint32_t fitness)
{
    return (fitness & ~BOTH_ROLES) >> SHARE_BITS;
}

bool fitness_has_both_roles(uint32_t fitness)
{
    return fitness & BOTH_ROLES;
}

bool shortfall_is_urgent(enum shortfall shortfall)
{
    return shortfall >= SHORT_OF_LINKS;
}

/* A standby that cannot say how fit it is can be no worse than an active that carries nothing. */
static enum shortfall shortfall_of(const struct comparison *pair)
{
    if (!pair->has_standby)
        return SHORT_OF_NOTHING;
    bool is_alike = pair->is_synced && pair->routes_alike;
    if (pair->is_ranked ? pair->standby <= pair->own : pair->own) {
        bool is_equal = pair->is_ranked && pair->own && pair->standby == pair->own;
        return is_equal && is_alike && pair->has_lost_nodes ? SHORT_OF_NODES : SHORT_OF_NOTHING;
    }
    if (!pair->own)
        return SHORT_OF_CARRIER;
    if (pair->has_node_cut_off && pair->routes_alike &&
        (pair->standby & WHOLE_SHARE) > (pair->own & WHOLE_SHARE))
        return SHORT_OF_A_PATH;
    if ((!fitness_nodes(pair->own) && fitness_nodes(pair->standby)) ||
        (!fitness_has_both_roles(pair->own) && fitness_has_both_roles(pair->standby)))
        return SHORT_OF_LINKS;
    return is_alike ? SHORT_OF_SOME : SHORT_OF_NOTHING;
}

static nanos first_urgent_wait(const struct making_way *way, nanos now)
{
    if (way->shortfall == SHORT_OF_LINKS)
        return ALL_LINKS_FOR;
    nanos since = way->shortfall == SHORT_OF_CARRIER ? way->unable_since : way->cut_since;
    return way->has_tried || now < since + BOTH_LOSE_WITHIN ? BOTH_LOSE_WITHIN : BOTH_RETURN_WITHIN;
}

static nanos patience(const struct making_way *way, nanos now)
{
    if (!shortfall_is_urgent(way->shortfall))
        return SOME_FOR << min_u64(way->moves, DOUBLINGS_MAX);
    unsigned repeats =
        way->has_tried || !way->urgent_moves ? 0 : min_u64(way->urgent_moves - 1, DOUBLINGS_MAX);
    return min_u64(first_urgent_wait(way, now) << 2 * repeats, URGENT_WAIT_MAX);
}

/* Resigning drops every connection, as a switchover does those on sockets: that needs a gain. */
static enum way_out choose(const struct making_way *way, const struct comparison *pair, nanos now)
{
    if (way->shortfall == SHORT_OF_NODES)
        return pair->store == STORE_PROMPT ? WAY_SWITCH_OVER : WAY_STAY;
    bool has_gain = way->shortfall != SHORT_OF_SOME || pair->may_lose_traffic;
    if (pair->store == STORE_SLOW && !way->has_tried && now < way->due + STORE_WAIT)
        return WAY_STAY;
    if (pair->store == STORE_PROMPT && !(way->has_tried && has_gain))
        return has_gain || pair->switchover_keeps_links ? WAY_SWITCH_OVER : WAY_STAY;
    return has_gain ? WAY_RESIGN : WAY_STAY;
}

static void keep_history(struct making_way *way, const struct comparison *pair,
                         enum shortfall shortfall, nanos now)
{
    if (way->active_since != pair->active_since)
        *way = (struct making_way){.active_since = pair->active_since,
                                   .well_since = pair->active_since,
                                   .moves = way->moves,
                                   .urgent_moves = way->urgent_moves,
                                   .moved_at = way->moved_at};
    bool is_unable = !pair->own || pair->has_node_cut_off;
    way->unable_since = pair->own ? 0 : (way->unable_since ?: now);
    way->cut_since = is_unable ? (way->cut_since ?: now) : 0;
    if (way->well_since && now >= way->well_since + WELL_AFTER)
        way->urgent_moves = 0;
    way->well_since = is_unable || shortfall != SHORT_OF_NOTHING ? 0 : (way->well_since ?: now);
    if (now > way->moved_at + MOVES_COUNT_FOR)
        way->moves = way->urgent_moves = 0;
}

enum way_out making_way_step(struct making_way *way, const struct comparison *pair, nanos now)
{
    enum shortfall shortfall = shortfall_of(pair);
    keep_history(way, pair, shortfall, now);
    if (shortfall != way->shortfall) {
        way->shortfall = shortfall;
        way->has_tried = false;
        way->due = now + patience(way, now);
    }
    /* Only a report from after the wait shows that the standby is still the fitter. */
    if (shortfall == SHORT_OF_NOTHING || pair->standby_seen_at < way->due)
        return WAY_STAY;
    enum way_out out = choose(way, pair, now);
    if (out == WAY_STAY)
        return out;
    if (shortfall_is_urgent(shortfall))
        way->urgent_moves += !way->has_tried;
    else
        way->moves++;
    way->moved_at = now;
    way->has_tried = true;
    way->due = now + patience(way, now);
    return out;
}
