/* Real traffic, damaged at random with its checksum repaired. The sanitizers are the other judge.
 */
#include "dataplane/sctp/receive_window.h"
#include "tests/unit/sctp/network.h"

static void mutate(struct network *network, struct packet *packet)
{
    uint8_t *octets = packet->octets;
    size_t length = packet->length;
    if (network_random(network, 8))
        return;
    /* Mostly among the first chunks' headers, where it matters. */
    size_t at = network_random(network, network_random(network, 4) ? min_u64(length, 48) : length);
    switch (network_random(network, 6)) {
    case 0:
        octets[at] ^= 1 << network_random(network, 8);
        break;
    case 1:
        octets[at] = network_random(network, 2) ? 0 : 0xff;
        break;
    case 2:
        octets[at | 3] += network_random(network, 9) - 4;
        break;
    case 3:
        octets[SCTP_COMMON_HEADER_SIZE] = network_random(network, 16) | (at & 3) << 6;
        break;
    case 4:
        octets[SCTP_COMMON_HEADER_SIZE] = network_random(network, 16);
        break;
    default:
        packet->length = at;
    }
    repair_checksum(octets, packet->length);
}

static void read_message(struct node *node, uint16_t stream, const uint8_t *message, size_t length)
{
    static uint8_t copy[TRANSPORT_MESSAGE_MAX];
    assert_in_range(stream, 0, NETWORK_STREAMS - 1);
    assert_in_range(length, 1, sizeof copy);
    node->last_message = memcpy(copy, message, length);
}

/* The counts that the windows rely on must match the chunks. */
static void check_accounts(const struct sctp_association *association)
{
    const struct sctp_send_queue *queue = &association->queue;
    uint32_t flight[IP_LIST_MAX] = {0}, states[SCTP_LOST + 1] = {0};
    for (struct sctp_position at = queue->oldest; at.tsn != queue->unsent.tsn;) {
        const struct sctp_slot *slot = sctp_position_slot(&at);
        states[slot->state]++;
        flight[slot->path] += slot->state == SCTP_IN_FLIGHT ? slot->size : 0;
        sctp_position_advance(&at, 1);
    }
    assert_memory_equal(flight, queue->flight, sizeof flight);
    assert_int_equal(states[SCTP_IN_FLIGHT], queue->in_flight);
    assert_int_equal(states[SCTP_GAP_ACKNOWLEDGED], queue->gap_acknowledged);
    assert_int_equal(states[SCTP_LOST], queue->lost);
    for (size_t i = 0; i < IP_LIST_MAX; i++)
        assert_true(!flight[i] || association->tcb.paths[i].retransmit_at != NEVER);
    assert_in_range(association->inbox.bytes, 0, 3 * SCTP_RECEIVE_WINDOW);
}

static void act(struct network *network, struct side *side)
{
    struct node *node = &side->node;
    node_events(node);
    check_accounts(node->association);
    if (node->link.dials)
        sctp_connect(node->endpoint, 0, DIALLING_PORT, test_now);
    if (!sctp_is_up(node->association) || sctp_backlog(node->endpoint, 0) > 100000)
        return;
    for (uint32_t count = network_random(network, 20); count; count--)
        side_send(side, network_random(network, NETWORK_STREAMS),
                  4 + network_random(network, count % 7 ? 150 : 4000));
    side->burst = 1 + network_random(network, 40);
}

TEST(damaged_packets_corrupt_no_state_and_leak_nothing)
{
    uint64_t totals[SCTP_COUNTERS] = {0};
    for (uint64_t seed = 1; seed <= 200; seed++) {
        struct network *network = network_create(seed, 1 + seed % 2);
        struct side *sides[] = {&network->dialler, &network->listener};
        network->tamper = mutate;
        network->duplication = 100;
        network->jitter = MILLISECOND;
        sides[0]->node.on_message = sides[1]->node.on_message = read_message;
        for (int step = 0; step < 300; step++) {
            act(network, sides[0]);
            act(network, sides[1]);
            if (step == 280)
                sctp_shut_down(sides[seed / 2 % 2]->node.endpoint, test_now);
            network_run(network, step % 10 ? 2 * MILLISECOND : 400 * MILLISECOND);
        }
        for (size_t counter = 0; counter < SCTP_COUNTERS; counter++)
            totals[counter] +=
                node_counter(&sides[0]->node, counter) + node_counter(&sides[1]->node, counter);
        network_destroy(network);
    }
    const enum sctp_counter reached[] = {
        SCTP_BAD_LENGTH, SCTP_BAD_TAG,       SCTP_BAD_BUNDLE,     SCTP_BAD_INIT,
        SCTP_BAD_COOKIE, SCTP_BAD_STREAM,    SCTP_BAD_DATA,       SCTP_BAD_SACK,
        SCTP_SHUTDOWNS,  SCTP_BAD_HEARTBEAT, SCTP_UNKNOWN_CHUNKS, SCTP_RENEGED_BY_PEER};
    for (size_t i = 0; i < COUNT_OF(reached); i++)
        if (!totals[reached[i]])
            fail_msg("no packet led to %s", sctp_counter_info[reached[i]].name);
    assert_int_equal(totals[SCTP_BAD_CHECKSUM], 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(damaged_packets_corrupt_no_state_and_leak_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
