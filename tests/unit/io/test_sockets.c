/* What holds for TCP and for the kernel's SCTP alike. The argument `sctp` chooses the latter. */
#include <errno.h>
#include <linux/sock_diag.h>
#include <sys/resource.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "tests/unit/io/rig.h"

static const size_t lengths[] = {8, 9, 100, 1023, 1024, 1025, 2048, 4000, 65535, 65536, 12};

static void exchange(struct peer *peer, link_id link, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        size_t length = i % 100 < COUNT_OF(lengths) ? lengths[i % 100] : USUAL_LENGTH;
        peer_send(peer, length);
        while (!rig_queue(link, 1, length)) {
            rig_turn();
            peer_read(peer);
        }
    }
    UNTIL(peer_read(peer) == rig.seen[link].queued && rig.seen[link].received == peer->sent);
}

static size_t blocks_held(link_id link)
{
    const struct socket_driver *driver = rig_driver(link);
    return driver->outbox_pool.taken + driver->inbox_store.pool.taken;
}

static size_t unacknowledged(link_id link)
{
    return rig_sender(link)->unacknowledged(rig_sender(link)->context, link);
}

TEST(messages_of_every_size_cross_on_both_workers_and_leave_nothing_held)
{
    rig_open();
    for (link_id link = 0; link < RIG_WORKERS; link++) {
        exchange(peer_connect(link), link, 3000);
        UNTIL(unacknowledged(link) == 0 && blocks_held(link) == 0);
        assert_int_equal(rig.seen[link].downs, 0);
    }
}

TEST(a_link_on_ipv6_describes_its_path)
{
    rig.listener.addresses = rig.links[1].remote = list_of("::1");
    rig_open();
    struct peer *peer = peer_connect(1);
    exchange(peer, 1, 20);

    struct transport_link_status status;
    union endpoint local = socket_local(peer->descriptor);
    transport_link_status(rig_transport(1), 1, &status);
    assert_true(status.connected && status.transport == rig.kind);
    assert_int_equal(status.remote_port, endpoint_port(&local));
    assert_int_equal(status.path_count, 1);
    assert_true(ip_equal(&status.paths[0].remote, &rig.links[1].remote.at[0]));
    assert_true(status.paths[0].primary && status.paths[0].mtu >= 1280);
}

TEST(one_system_call_carries_many_messages)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    for (unsigned i = 0; i < 100; i++)
        assert_true(rig_queue(0, 1, USUAL_LENGTH));
    UNTIL(peer_read(peer) == 100);
    assert_int_equal(counter_named(rig.network, "socket_writes"), 1);

    uint64_t reads = counter_named(rig.network, "socket_reads");
    rig_run_for(50 * MILLISECOND);
    assert_int_equal(counter_named(rig.network, "socket_reads"), reads);
    for (unsigned i = 0; i < 100; i++)
        assert_true(peer_try_send(peer, USUAL_LENGTH));
    UNTIL(rig.seen[0].received == 100);
    assert_in_range(counter_named(rig.network, "socket_reads") - reads, 1, 20);
}

TEST(a_stranger_is_refused_counted_and_logged)
{
    rig_open();
    struct peer *stranger = peer_at("127.0.0.99", 0);
    peer_dial(stranger);
    peer_wait_for_end(stranger);
    assert_int_equal(stranger->error, ECONNRESET);
    assert_int_equal(counter_named(rig.network, "transport_strangers_refused"), 1);
    assert_int_equal(counter_named(rig.network, "transport_connections_opened"), 0);
    assert_non_null(strstr(rig.log, "127.0.0.99"));
}

TEST(a_paused_link_pushes_back_and_loses_nothing)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    transport_pause(rig_transport(0), 0, true);
    while (peer_try_send(peer, 1000))
        rig_turn();
    exchange(peer_connect(2), 2, 20);
    assert_int_equal(rig.seen[0].received, 0);
    transport_pause(rig_transport(0), 0, false);
    peer_send(peer, 1000);
    UNTIL(rig.seen[0].received == peer->sent);
}

TEST(a_busy_peer_does_not_starve_a_quiet_one)
{
    rig_open();
    struct peer *busy = peer_connect(0), *quiet = peer_connect(2);
    peer_send(quiet, USUAL_LENGTH);
    while (!rig.seen[2].received) {
        while (peer_try_send(busy, USUAL_LENGTH))
            ;
        rig_turn();
    }
    assert_true(rig.seen[0].received <= 2 * INBOX_READ_MAX / USUAL_LENGTH);
}

TEST(a_peer_that_stops_reading_costs_only_its_own_traffic)
{
    rig.links[0].sctp.rto_min = rig.links[0].sctp.rto_initial = 200 * MILLISECOND;
    rig.links[0].sctp.rto_max = 300 * MILLISECOND;
    rig_open();
    struct peer *stalled = peer_connect(0);
    size_t in_our_queue = rig_stall(0);
    exchange(peer_connect(2), 2, 200);
    assert_in_range(unacknowledged(0), in_our_queue + 1, 2 * rig.seen[0].queued);

    /* Twice as long as a silent TCP peer is given. */
    rig_run_for(2 * (rig.links[0].sctp.path_max_retransmits + 1) * rig.links[0].sctp.rto_max);
    UNTIL(peer_read(stalled) == rig.seen[0].queued || rig.seen[0].downs);
    assert_int_equal(rig.seen[0].downs, 0);
}

static bool is_all_acknowledged(const struct peer *peer)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    assert_int_equal(
        getsockopt(peer->descriptor, SOL_SOCKET, SO_MEMINFO, memory, &(socklen_t){sizeof memory}),
        0);
    return memory[SK_MEMINFO_WMEM_QUEUED] == 0;
}

static void send_acknowledged(struct peer *peer, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        peer_send(peer, USUAL_LENGTH);
    UNTIL(is_all_acknowledged(peer));
}

TEST(what_a_paused_link_had_received_precedes_its_end)
{
    rig_open();
    struct peer *peer = peer_connect(1);
    transport_pause(rig_transport(1), 1, true);
    send_acknowledged(peer, 300);
    peer_abort(peer);
    UNTIL(rig.seen[1].downs);
    assert_int_equal(rig.seen[1].received_at_down, 300);
    assert_string_equal(rig.seen[1].cause, "aborted by the peer");
}

TEST(a_peer_that_closes_is_read_to_the_end)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    for (unsigned i = 0; i < 1000; i++)
        peer_send(peer, USUAL_LENGTH);
    shutdown(peer->descriptor, SHUT_WR);
    UNTIL(rig.seen[0].downs);
    assert_int_equal(rig.seen[0].received_at_down, 1000);
    assert_string_equal(rig.seen[0].cause, "closed by the peer");
    peer_wait_for_end(peer);
    assert_int_equal(peer->error, 0);
}

static void expect_all_unsent_back(size_t in_our_queue)
{
    const struct seen *seen = &rig.seen[0];
    assert_int_equal(seen->first_handed_back + seen->handed_back, seen->queued);
    assert_in_range(seen->handed_back, in_our_queue + 1, seen->queued - 1);
    UNTIL(blocks_held(0) == 0);
}

TEST(a_replaced_connection_gives_back_even_what_the_kernel_had_not_sent)
{
    rig_open();
    struct peer *old = peer_connect(0);
    transport_pause(rig_transport(0), 0, true);
    send_acknowledged(old, 50);
    size_t in_our_queue = rig_stall(0);
    struct peer *new = peer_connect(0);
    assert_string_equal(rig.seen[0].cause, "replaced by a new connection");
    assert_int_equal(rig.seen[0].received_at_down, 50);
    peer_wait_for_end(old);
    expect_all_unsent_back(in_our_queue);

    /* Each message arrived, or is in doubt, or came back. None arrived and came back too. */
    assert_in_range(rig.seen[0].first_handed_back, old->received,
                    old->received + rig.seen[0].in_doubt);

    new->sent = old->sent;
    new->received = rig.seen[0].queued;
    transport_pause(rig_transport(0), 0, false);
    exchange(new, 0, 20);
}

TEST(an_abort_by_the_peer_gives_back_even_what_the_kernel_had_not_sent)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    size_t in_our_queue = rig_stall(0);
    peer_abort(peer);
    UNTIL(rig.seen[0].downs);
    assert_string_equal(rig.seen[0].cause, "aborted by the peer");
    expect_all_unsent_back(in_our_queue);
}

TEST(writing_to_a_dead_connection_raises_no_signal)
{
    rig_open();
    peer_abort(peer_connect(0));
    assert_true(rig_queue(0, 1, USUAL_LENGTH));
    transport_flush(rig_transport(0), clock_now());
    UNTIL(rig.seen[0].downs);
    assert_int_equal(rig.seen[0].handed_back + rig.seen[0].in_doubt, 1);
}

TEST(shutting_down_delivers_the_queue_first_and_takes_no_more_connections)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    rig_stall(0);
    transport_shut_down(rig_transport(0), clock_now());
    rig_run_for(50 * MILLISECOND);
    assert_int_equal(transport_connections(rig_transport(0)), 1);
    peer_wait_for_end(peer);
    assert_int_equal(peer->error, 0);
    assert_int_equal(peer->received, rig.seen[0].queued);
    UNTIL(transport_connections(rig_transport(0)) == 0);
    assert_string_equal(rig.seen[0].cause, "shut down");
    assert_int_equal(rig.seen[0].handed_back + rig.seen[0].in_doubt, 0);

    union endpoint gateway;
    socklen_t size = endpoint_from(&gateway, &rig.listener.addresses.at[0], rig.listener.port);
    int late = socket(AF_INET, SOCK_STREAM, protocol_of(rig.kind)->number);
    assert_int_equal(connect(late, &gateway.any, size), -1);
    close(late);
}

static struct peer *plan_to_dial(link_id link)
{
    struct peer *peer = peer_at("127.0.0.20", 0);
    union endpoint place = socket_local(peer->descriptor);
    rig.links[link].dials = true;
    rig.links[link].remote = list_of("127.0.0.20");
    rig.links[link].remote_port = endpoint_port(&place);
    return peer;
}

static void accept_from_gateway(struct peer *peer)
{
    int listener = peer->descriptor;
    assert_int_equal(listen(listener, 1), 0);
    UNTIL((peer->descriptor = accept(listener, NULL, NULL)) >= 0);
    close(listener);
}

TEST(a_link_dials_until_it_is_answered_even_from_the_listening_port)
{
    struct peer *peer = plan_to_dial(1);
    rig.links[1].local = rig.listener.addresses;
    rig.links[1].local_port = rig.listener.port;
    rig_open();
    UNTIL(counter_named(rig.network, "transport_dial_failures") >= 3);
    assert_non_null(strstr(rig.log, "link B: cannot connect to 127.0.0.20"));
    assert_non_null(strstr(rig.log, "refused"));
    accept_from_gateway(peer);
    UNTIL(rig.seen[1].ups);
    exchange(peer, 1, 20);
    union endpoint source = socket_remote(peer->descriptor);
    assert_int_equal(endpoint_port(&source), rig.listener.port);
    exchange(peer_connect(0), 0, 20);

    uint64_t failures = counter_named(rig.network, "transport_dial_failures");
    rig_sender(1)->abort(rig_sender(1)->context, 1);
    peer_wait_for_end(peer);
    UNTIL(counter_named(rig.network, "transport_dial_failures") > failures);
}

TEST(a_busy_port_and_a_foreign_address_are_explained)
{
    rig_open();
    struct network *first = rig.network;
    assert_false(rig_try_open());
    network_close(first);
    assert_non_null(strstr(rig.error.text, "already in use"));

    rig.listener.addresses.at[rig.listener.addresses.count++] = address_of("203.0.113.77");
    assert_false(rig_try_open());
    assert_non_null(strstr(rig.error.text, "203.0.113.77"));
    assert_non_null(strstr(rig.error.text, "does not have"));
}

TEST(without_descriptors_a_connection_waits_and_the_worker_rests)
{
    rig_open();
    struct peer *peer = peer_at("127.0.0.10", 0);
    peer_dial(peer);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max}), 0);
    nanos start = clock_now();
    rig_run_for(300 * MILLISECOND);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_in_range(counter_named(rig.network, "socket_accept_failures"), 1,
                    2 + (clock_now() - start) / (100 * MILLISECOND));
    assert_non_null(strstr(rig.log, "too many open files"));
    UNTIL(rig.seen[0].ups);
    exchange(peer, 0, 20);
}

int main(int count, char **words)
{
    rig.kind = count > 1 && strcmp(words[1], "sctp") == 0 ? TRANSPORT_SCTP : TRANSPORT_TCP;
    const struct CMUnitTest tests[] = {
        CASE(messages_of_every_size_cross_on_both_workers_and_leave_nothing_held),
        CASE(a_link_on_ipv6_describes_its_path),
        CASE(one_system_call_carries_many_messages),
        CASE(a_stranger_is_refused_counted_and_logged),
        CASE(a_paused_link_pushes_back_and_loses_nothing),
        CASE(a_busy_peer_does_not_starve_a_quiet_one),
        CASE(a_peer_that_stops_reading_costs_only_its_own_traffic),
        CASE(what_a_paused_link_had_received_precedes_its_end),
        CASE(a_peer_that_closes_is_read_to_the_end),
        CASE(a_replaced_connection_gives_back_even_what_the_kernel_had_not_sent),
        CASE(an_abort_by_the_peer_gives_back_even_what_the_kernel_had_not_sent),
        CASE(writing_to_a_dead_connection_raises_no_signal),
        CASE(shutting_down_delivers_the_queue_first_and_takes_no_more_connections),
        CASE(a_link_dials_until_it_is_answered_even_from_the_listening_port),
        CASE(a_busy_port_and_a_foreign_address_are_explained),
        CASE(without_descriptors_a_connection_waits_and_the_worker_rests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
