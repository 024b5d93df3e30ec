/* What is the kernel's SCTP's own: streams, its options, and messages that are too long. */
#include "dataplane/io/sockets/kernel_sctp.h"
#include "tests/unit/io/rig.h"

TEST(streams_and_the_payload_protocol_are_carried)
{
    rig_open();
    struct peer *peer = peer_at("127.0.0.10", 0);
    struct sctp_initmsg offer = {.sinit_num_ostreams = 8, .sinit_max_instreams = 5};
    struct sctp_sndinfo outgoing = {.snd_sid = 7};
    setsockopt(peer->descriptor, IPPROTO_SCTP, SCTP_INITMSG, &offer, sizeof offer);
    socket_set(peer->descriptor, IPPROTO_SCTP, SCTP_RECVRCVINFO, true);
    peer_dial(peer);
    setsockopt(peer->descriptor, IPPROTO_SCTP, SCTP_DEFAULT_SNDINFO, &outgoing, sizeof outgoing);
    peer_send(peer, 5000);
    UNTIL(rig.seen[0].received);
    assert_int_equal(rig.seen[0].streams, 5);
    assert_int_equal(rig.seen[0].last_stream, 7);

    assert_true(rig_queue(0, 4, USUAL_LENGTH));
    rig_turn();
    union {
        struct cmsghdr header;
        uint8_t room[CMSG_SPACE(sizeof(struct sctp_rcvinfo))];
    } control;
    struct msghdr arrival = {.msg_iov = &(struct iovec){peer->input, sizeof peer->input},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    UNTIL(recvmsg(peer->descriptor, &arrival, MSG_DONTWAIT) == USUAL_LENGTH);
    struct sctp_rcvinfo incoming;
    memcpy(&incoming, CMSG_DATA(&control.header), sizeof incoming);
    assert_int_equal(incoming.rcv_sid, 4);
    assert_int_equal(be32toh(incoming.rcv_ppid), rig.plan.payload_protocol);
}

TEST(a_message_that_is_too_long_is_counted_and_the_link_goes_on)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    static const size_t too_long[] = {TRANSPORT_MESSAGE_MAX + 1, 2 * TRANSPORT_MESSAGE_MAX};
    for (size_t i = 0; i < COUNT_OF(too_long); i++) {
        peer_send(peer, too_long[i]);
        peer->sent--;
        peer_send(peer, USUAL_LENGTH);
    }
    UNTIL(rig.seen[0].received == COUNT_OF(too_long));
    assert_int_equal(counter_named(rig.network, "kernel_sctp_messages_too_long"),
                     COUNT_OF(too_long));
}

TEST(an_accepted_association_takes_its_own_links_tuning)
{
    struct sctp_tuning *tuning = &rig.links[1].sctp;
    tuning->rto_min = 120 * MILLISECOND;
    tuning->heartbeat_interval = 7 * SECOND;
    tuning->sack_delay = 50 * MILLISECOND;
    tuning->path_max_retransmits = 3;
    tuning->association_max_retransmits = 4;
    rig_open();
    peer_connect(1);
    int descriptor = rig_driver(1)->connections[1].session.descriptor;

    struct sctp_rtoinfo timeouts = {0};
    struct sctp_paddrparams paths = {0};
    struct sctp_assocparams association = {0};
    assert_true(kernel_sctp_get(descriptor, SCTP_RTOINFO, &timeouts, sizeof timeouts));
    assert_true(kernel_sctp_get(descriptor, SCTP_PEER_ADDR_PARAMS, &paths, sizeof paths));
    assert_true(kernel_sctp_get(descriptor, SCTP_ASSOCINFO, &association, sizeof association));
    assert_int_equal(timeouts.srto_min, 120);
    assert_int_equal(paths.spp_hbinterval, 7000);
    assert_int_equal(paths.spp_sackdelay, 50);
    assert_int_equal(paths.spp_pathmaxrxt, 3);
    assert_int_equal(association.sasoc_asocmaxrxt, 4);
}

int main(void)
{
    rig.kind = TRANSPORT_SCTP;
    const struct CMUnitTest tests[] = {
        CASE(streams_and_the_payload_protocol_are_carried),
        CASE(a_message_that_is_too_long_is_counted_and_the_link_goes_on),
        CASE(an_accepted_association_takes_its_own_links_tuning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
