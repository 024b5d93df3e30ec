/* Silence, service and probes on sockets. With the argument `sctp` it needs a kernel that has it.
 */
#include "dataplane/io/clock.h"
#include "dataplane/io/service.h"
#include "tests/unit/io/rig.h"

#define PROBE_EVERY (20 * MILLISECOND)

static void serve(void)
{
    for (unsigned worker = 0; worker < RIG_WORKERS; worker++)
        assert_true(transport_serve(rig.transports[worker], clock_now(), &rig.error));
}

static void fall_silent(void)
{
    for (unsigned worker = 0; worker < RIG_WORKERS; worker++)
        transport_fall_silent(rig.transports[worker], clock_now());
}

static void open_silent(void)
{
    rig.silent = true;
    rig_open();
}

TEST(a_busy_address_can_be_tried_again)
{
    struct peer *squatter = peer_at("127.0.0.1", rig.listener.port);
    assert_int_equal(listen(squatter->descriptor, 1), 0);
    open_silent();
    assert_false(transport_serve(rig.transports[0], clock_now(), &rig.error));
    assert_non_null(strstr(rig.error.text, "already in use"));
    peer_abort(squatter);
    serve();
    peer_connect(1);
}

TEST(falling_silent_ends_the_connections_and_hands_back_what_was_unsent)
{
    open_silent();
    for (unsigned round = 1; round <= 2; round++) {
        serve();
        struct peer *peer = peer_connect(round - 1);
        assert_true(rig_queue(round - 1, 1, USUAL_LENGTH));
        fall_silent();
        UNTIL(rig.seen[round - 1].downs);
        assert_int_equal(rig.seen[round - 1].handed_back, 1);
        peer_wait_for_end(peer);
        assert_int_equal(peer->received, 0);
    }
}

TEST(only_a_serving_network_dials)
{
    struct peer *far = peer_at("127.0.0.10", 0);
    union endpoint at = socket_local(far->descriptor);
    assert_int_equal(listen(far->descriptor, 8), 0);
    rig.links[0].dials = true;
    rig.links[0].remote_port = endpoint_port(&at);
    open_silent();
    for (unsigned round = 0; round < 2; round++) {
        rig_run_for(100 * MILLISECOND);
        assert_int_equal(rig.seen[0].ups, round);
        serve();
        UNTIL(rig.seen[0].ups > round);
        fall_silent();
    }
}

TEST(a_hold_loses_nothing)
{
    rig_open();
    struct peer *peer = peer_connect(0);
    transport_hold(rig.transports[0], true);
    peer_send(peer, USUAL_LENGTH);
    assert_true(rig_queue(0, 1, USUAL_LENGTH));
    rig_run_for(50 * MILLISECOND);
    assert_int_equal(rig.seen[0].received + peer_read(peer), 0);
    transport_hold(rig.transports[0], false);
    UNTIL(rig.seen[0].received && peer_read(peer));
}

static struct probe_report turn_of(struct network *standby)
{
    const struct transport_event *events;
    assert_int_equal(transport_receive(network_attach(standby, 0), clock_now(), &events), 0);
    return network_probe_report(standby);
}

TEST(a_probe_finds_the_active_and_displaces_no_link_of_its_address)
{
    rig.links[0].remote = list_of("127.0.0.1");
    open_silent();
    struct network *standby =
        network_open_silent(&rig.plan, (struct log[RIG_WORKERS]){{0}}, &rig.error);
    network_probe(standby, PROBE_EVERY);
    UNTIL(turn_of(standby).unanswered >= 3);
    assert_true(turn_of(standby).possible && !turn_of(standby).answered_at);

    serve();
    peer_dial(peer_at("127.0.0.1", 0));
    UNTIL(rig.seen[0].ups);
    for (int answers = 0; answers < 5; answers++) {
        nanos last = turn_of(standby).answered_at;
        UNTIL(turn_of(standby).answered_at != last);
    }
    UNTIL(counter_read(&rig_driver(0)->counters[SOCKETS_PROBES]) >= 3);
    assert_int_equal(rig.seen[0].ups, 1);
    assert_int_equal(rig.seen[0].downs, 0);
    assert_string_equal(rig.log, "");

    fall_silent();
    UNTIL(turn_of(standby).unanswered >= 3);
    network_close(standby);
}

int main(int count, char **arguments)
{
    const struct CMUnitTest tests[] = {
        CASE(a_busy_address_can_be_tried_again),
        CASE(falling_silent_ends_the_connections_and_hands_back_what_was_unsent),
        CASE(only_a_serving_network_dials),
        CASE(a_hold_loses_nothing),
        CASE(a_probe_finds_the_active_and_displaces_no_link_of_its_address),
    };
    rig.kind = count > 1 && strcmp(arguments[1], "sctp") == 0 ? TRANSPORT_SCTP : TRANSPORT_TCP;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
