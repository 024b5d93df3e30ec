#include "tests/simulator/resets.h"

#include "bench/profile/wire.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/story.h"

#define NAMES_MAX (NODES_MAX + 2)

/* A step is a place in the order of events. It is 0 for what has not happened. */
static struct {
    const struct wire *wire;
    bool has_sent[NODES_MAX][NAMES_MAX];
    bool evacuated[NODES_MAX];
    bool stays_empty[NODES_MAX]; /* it was evacuated before the calm, and is still drained */
    uint64_t step;
    uint64_t heard[NODES_MAX][NAMES_MAX]; /* the first since the sender was last acknowledged */
    uint64_t ordered[NODES_MAX][NAMES_MAX];
    uint64_t accepted[NODES_MAX][NODES_MAX]; /* by SGSN, then by VLR */
} resets;

void resets_begin(const struct wire *wire)
{
    memset(&resets, 0, sizeof resets);
    resets.wire = wire;
}

void resets_forget_grounds(void)
{
    memset(resets.has_sent, 0, sizeof resets.has_sent);
    for (unsigned node = 0; node < layout.node_count; node++)
        resets.stays_empty[node] = resets.evacuated[node] && grounds.drained[node];
    memset(resets.evacuated, 0, sizeof resets.evacuated);
    grounds.for_resets = false;
}

static name_id seen(node_id node, node_id viewer)
{
    return wire_seen(resets.wire, node, viewer);
}

void resets_sent(node_id source, name_id to)
{
    resets.has_sent[source][to] = true;
}

/* A file that lacks one node can leave a pool of two with one member. */
static bool is_passed_on(node_id sender, const struct name *shown)
{
    if (!shown->pool)
        return true;
    return layout.reset_policy != RESET_ABSORB &&
           (layout.nodes[sender].is_vlr || shown->member_count - grounds.for_removals <= 1);
}

/* During a cutover, the gateway cannot always tell which SGSN has a member's own number. */
static bool may_be_known_by_own_number(node_id member)
{
    return layout.nodes[member].is_vlr && (grounds.for_own_numbers || !layout_shows_pool_to_all());
}

/* Unless resets are spread, a node gets one only for what has happened at the far end. */
bool resets_have_grounds(node_id receiver, name_id from)
{
    const struct name *named = &resets.wire->names[from];
    const struct name *shown = &resets.wire->names[seen(named->members[0], receiver)];
    if (named != shown && !may_be_known_by_own_number(from))
        return false;
    if (layout.reset_policy == RESET_SPREAD)
        return grounds.for_resets;
    for (size_t i = 0; i < named->member_count; i++) {
        node_id sender = named->members[i];
        if ((shown->pool && resets.evacuated[sender]) ||
            (resets.has_sent[sender][seen(receiver, sender)] && is_passed_on(sender, shown)))
            return true;
    }
    return false;
}

bool resets_may_hold_updates(void)
{
    for (unsigned sgsn = 0; sgsn < layout.node_count; sgsn++)
        for (unsigned vlr = 0; vlr < layout.node_count; vlr++)
            if (!layout.nodes[sgsn].is_vlr && layout.nodes[vlr].is_vlr &&
                resets_have_grounds(vlr, seen(sgsn, vlr)))
                return true;
    return false;
}

void resets_heard(node_id sender, node_id far)
{
    uint64_t *heard = &resets.heard[sender][seen(far, sender)];
    *heard = *heard ?: ++resets.step;
}

void resets_ordered(node_id receiver, node_id far)
{
    resets.ordered[receiver][seen(far, receiver)] = ++resets.step;
}

/* An earlier reset will not do: the member may have accepted an update since (TS 29.018 6.2.2). */
void resets_acknowledged(node_id receiver, node_id far)
{
    name_id from = seen(far, receiver);
    uint64_t heard = resets.heard[receiver][from];
    resets.heard[receiver][from] = 0;
    const struct layout_node *member = &layout.nodes[receiver];
    if (layout.reset_policy != RESET_STANDARD || !member->is_vlr ||
        seen(receiver, far) == receiver || resets.evacuated[receiver] ||
        resets.stays_empty[receiver] || grounds.for_doubt)
        return;
    const struct name *sgsns = &resets.wire->names[from];
    for (size_t i = 0; i < sgsns->member_count; i++)
        if (resets.ordered[sgsns->members[i]][seen(receiver, sgsns->members[i])] >= heard)
            return;
    violation("the reset of %s is acknowledged, though %s has been sent none since", member->name,
              sgsns->text);
}

void resets_evacuating(node_id member)
{
    resets.evacuated[member] = grounds.for_resets = true;
}

void resets_accepted(node_id sgsn, node_id vlr)
{
    resets.accepted[sgsn][vlr] = ++resets.step;
}

bool resets_have_emptied(node_id member)
{
    for (unsigned sgsn = 0; sgsn < layout.node_count; sgsn++)
        if (!layout.nodes[sgsn].misses_pool &&
            resets.accepted[sgsn][member] > resets.ordered[sgsn][seen(member, sgsn)])
            return false;
    return true;
}
