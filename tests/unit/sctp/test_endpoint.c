/* What associations share: the turn, the burst, the device and memory. */
#include <stdlib.h>

#include "tests/unit/sctp/network.h"
#include "tests/unit/sctp/script.h"

static struct network *connect_links(size_t count)
{
    struct network *network = network_create(1, 1);
    node_multiply(&network->dialler.node, count);
    node_multiply(&network->listener.node, count);
    network->listener.node.on_message = NULL;
    for (size_t link = 0; link < count; link++)
        sctp_connect(network->dialler.node.endpoint, link, DIALLING_PORT + link, test_now);
    network_run(network, 10 * MILLISECOND);
    assert_int_equal(node_counter(&network->dialler.node, SCTP_ESTABLISHED), count);
    return network;
}

static void send_on_each(struct node *node, size_t count, size_t length)
{
    for (size_t i = 0; i < count * node->plan.link_count; i++) {
        memset(sctp_reserve(node->endpoint, i / count, 1, length), 'm', length);
        sctp_commit(node->endpoint, i / count);
    }
}

TEST(a_thousand_idle_associations_stay_up_and_hold_no_buffers)
{
    struct network *network = connect_links(1000);
    struct node *dialler = &network->dialler.node, *listener = &network->listener.node;
    send_on_each(dialler, 3, 110);
    network_run(network, 20 * SECOND);
    for (link_id link = 0; link < 1000; link++)
        assert_true(sctp_is_up(&listener->association[link]));
    assert_int_equal(node_blocks_in_use(dialler) + node_blocks_in_use(listener), 0);
    assert_int_equal(node_counter(dialler, SCTP_HEARTBEATS_MISSED), 0);
    network_destroy(network);
}

TEST(associations_take_turns_at_a_full_burst)
{
    struct network *network = connect_links(3);
    struct node *listener = &network->listener.node;
    network->listener.burst = 0;
    send_on_each(&network->dialler.node, 20, 110);
    network_run(network, 10 * MILLISECOND);
    size_t turns[3] = {0};
    for (int i = 0; i < 6; i++) {
        listener->room = 5;
        sctp_poll(listener->endpoint, test_now);
        assert_int_equal(listener->room, 0);
        turns[listener->last_link]++;
    }
    assert_true(turns[0] == 2 && turns[1] == 2 && turns[2] == 2);
    network_destroy(network);
}

TEST(associations_take_turns_at_a_full_device)
{
    struct network *network = connect_links(3);
    struct node *dialler = &network->dialler.node;
    send_on_each(dialler, 3, 1000);
    for (int i = 0; i < 9; i++) {
        dialler->buffers = 1;
        sctp_flush(dialler->endpoint, test_now);
        struct packet *packet = node_take(dialler);
        assert_int_equal(load_be16(packet->octets), DIALLING_PORT + i % 3);
        free(packet);
    }
    network_destroy(network);
}

/* No system can map such blocks. The pool must not have been used. */
static void exhaust(struct pool *pool)
{
    pool_init(pool, (size_t)1 << 52);
}

SCRIPT(without_memory_a_message_is_refused_and_its_stream_goes_on)
{
    peer_connects("");
    struct sctp_endpoint *endpoint = script.node.endpoint;
    exhaust(&endpoint->blocks);
    assert_null(sctp_reserve(endpoint, 0, 1, 100));
    assert_null(sctp_reserve(endpoint, 0, 1, 10000));
    assert_counted(SCTP_NO_MEMORY, 2);
    pool_init(&endpoint->blocks, sizeof(struct sctp_block));
    node_sends(1, 1);
    assert_output("DATA:1");
    assert_string_equal(last_value() + 8, "00010000000000036d");
}

SCRIPT(without_memory_a_chunk_is_not_acknowledged)
{
    peer_connects("");
    exhaust(&script.node.endpoint->reorders);
    exhaust(&script.node.endpoint->store.pools[0]);
    peer_sends_data(2, SCTP_FLAG_WHOLE, 2, 0, "b");
    script.node.room = 0;
    peer_sends_data(1, SCTP_FLAG_WHOLE, 1, 0, "a");
    assert_output("SACK:0");
    assert_counted(SCTP_NO_MEMORY, 2);
    script.node.room = 1;
    peer_sends_data(1, SCTP_FLAG_WHOLE, 1, 0, "a");
    assert_events("1:a");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_thousand_idle_associations_stay_up_and_hold_no_buffers),
        cmocka_unit_test(associations_take_turns_at_a_full_burst),
        cmocka_unit_test(associations_take_turns_at_a_full_device),
        SCRIPTED(without_memory_a_message_is_refused_and_its_stream_goes_on),
        SCRIPTED(without_memory_a_chunk_is_not_acknowledged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
