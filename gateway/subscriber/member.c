/* What both kinds of pool share. */
#include "gateway/subscriber/partitions.h"

bool member_is_reachable(const struct partitions *partitions, node_id member)
{
    return view_reaches(partitions->view, member, REACH_RECOVERING);
}

/*
 * Rendezvous hashing: each candidate draws a lot from the flow and its own number. That spreads a
 * dead member's subscribers evenly, alike on every instance, and a further failure moves only those
 * that it must.
 */
SIDE_PATH node_id member_any(const struct partitions *partitions, const struct message *message,
                             member_test *test)
{
    const struct node_pool *pool = &partitions->topology->pools[message->pool];
    node_id winner = NO_NODE;
    uint64_t highest = 0;
    for (size_t i = 0; i < pool->member_count; i++) {
        node_id member = pool->members[i];
        uint64_t lot = mix64(message->flow ^ partitions->topology->nodes[member].number);
        if (lot >= highest && member != message->source && test(partitions, member)) {
            winner = member;
            highest = lot;
        }
    }
    return winner;
}

void member_ask(struct partitions *partitions, struct question *question, struct message *request,
                node_id member)
{
    request->target = member;
    question->awaited |= member_bit(partitions, member);
    partitions_send(partitions, request);
}

SIDE_PATH void member_ask_all(struct partitions *partitions, struct question *question,
                              struct message *request, node_id except)
{
    const struct node_pool *pool = &partitions->topology->pools[request->pool];
    question->flooded = true;
    for (size_t i = 0; i < pool->member_count; i++)
        if (pool->members[i] != except && member_is_reachable(partitions, pool->members[i]))
            member_ask(partitions, question, request, pool->members[i]);
    if (question->awaited)
        partitions_count(partitions, TRACKING_FLOODED);
}

void member_merge(struct partitions *partitions, const struct message *answer)
{
    partitions_count(partitions, TRACKING_MERGED);
    partitions_note(partitions, answer, FATE_MERGED);
}

SIDE_PATH bool member_answer(struct partitions *partitions, const struct message *request,
                             const struct gsgw_bssap_message *answer)
{
    uint8_t bssap[32], sccp[LINKS_COMPOSE_SIZE];
    size_t length = gsgw_bssap_encode(answer, bssap, sizeof bssap);
    struct message message;
    if (!length ||
        !links_compose(partitions->topology, request, bssap, length, sccp, sizeof sccp, &message))
        return false;
    partitions_send(partitions, &message);
    return true;
}
