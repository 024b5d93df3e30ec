/* What is TCP's own: finding messages in a stream. */
#include <netinet/tcp.h>

#include "tests/unit/io/rig.h"

static void send_octets(struct peer *peer, const uint8_t *octets, size_t count)
{
    assert_int_equal(send(peer->descriptor, octets, count, 0), count);
}

TEST(messages_are_found_however_the_stream_is_cut)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    assert_int_equal(rig.seen[0].streams, rig.links[0].sctp.streams);
    socket_set(peer->descriptor, IPPROTO_TCP, TCP_NODELAY, true);
    for (size_t cut = 1; cut <= 40; cut++) {
        uint8_t stream[10 * 17];
        for (size_t at = 0; at < sizeof stream; at += 17)
            make_message(stream + at, peer->sent++, 17);
        for (size_t at = 0; at < sizeof stream; at += cut) {
            send_octets(peer, stream + at, min_u64(cut, sizeof stream - at));
            rig_turn();
        }
    }
    UNTIL(rig.seen[0].received == peer->sent);
}

TEST(an_impossible_length_closes_that_link_alone_after_what_came_before)
{
    static const uint32_t impossible[] = {0, FRAME_HEADER - 1, TRANSPORT_MESSAGE_MAX + 1,
                                          UINT32_MAX};
    rig_open();
    struct peer *bystander = peer_connect(2);
    for (size_t i = 0; i < COUNT_OF(impossible); i++) {
        struct peer *peer = peer_connect(0);
        uint8_t stream[300 * 20];
        for (size_t k = 0; k < 300; k++)
            make_message(stream + 20 * k, 298 * i + k, 20);
        store_be32(stream + 20 * 298 + 4, impossible[i]);
        send_octets(peer, stream, sizeof stream);
        peer_wait_for_end(peer);
        UNTIL(rig.seen[0].downs > i);
        assert_int_equal(rig.seen[0].received_at_down, 298 * (i + 1));
        assert_string_equal(rig.seen[0].cause, "the TCP stream lost its framing");
    }
    assert_int_equal(counter_named(rig.network, "tcp_framing_lost"), COUNT_OF(impossible));
    assert_non_null(strstr(rig.log, "link A: the TCP stream has lost its framing"));
    peer_send(bystander, USUAL_LENGTH);
    UNTIL(rig.seen[2].received);
}

TEST(half_a_message_does_not_outlive_its_connection)
{
    rig_open();
    uint8_t message[USUAL_LENGTH];
    make_message(message, 0, sizeof message);
    send_octets(peer_connect(0), message, sizeof message / 2);
    rig_run_for(20 * MILLISECOND);
    peer_send(peer_connect(0), 40);
    UNTIL(rig.seen[0].received);
    assert_int_equal(rig.seen[0].received_at_down, 0);
}

TEST(a_link_tries_each_of_its_remotes)
{
    struct peer *peer = peer_at("127.0.0.21", 0);
    union endpoint place = socket_local(peer->descriptor);
    assert_int_equal(listen(peer->descriptor, 1), 0);
    rig.links[0].dials = true;
    rig.links[0].remote.at[rig.links[0].remote.count++] = endpoint_address(&place);
    rig.links[0].remote_port = endpoint_port(&place);
    rig_open();
    UNTIL(rig.seen[0].ups);
    assert_int_equal(counter_named(rig.network, "transport_dial_failures"), 1);
}

int main(void)
{
    rig.kind = TRANSPORT_TCP;
    const struct CMUnitTest tests[] = {
        CASE(messages_are_found_however_the_stream_is_cut),
        CASE(an_impossible_length_closes_that_link_alone_after_what_came_before),
        CASE(half_a_message_does_not_outlive_its_connection),
        CASE(a_link_tries_each_of_its_remotes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
