/* The transport front, over drivers that do only what each test tells them. */
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "tests/unit/io/fake_driver.h"
#include "tests/unit/io/probes.h"

#define SEND_QUEUE 1000

static struct plan_link links[FAKE_LINKS];
static struct plan plan;
static struct network *network;
static struct transport *transport;
static const struct sender *sender;
static const struct transport_event *events;
static nanos now;
static char retrieved[4096];

static int make_plan(void **state)
{
    (void)state;
    static struct plan_port port;
    static struct plan_listener listener = {.transport = TRANSPORT_TCP};
    plan = (struct plan){.workers = 1,
                         .ports = &port,
                         .port_count = 1,
                         .listeners = &listener,
                         .listener_count = 1,
                         .links = links,
                         .link_count = FAKE_LINKS};
    for (size_t i = 0; i < FAKE_LINKS; i++)
        links[i] = (struct plan_link){.send_queue = SEND_QUEUE,
                                      .transport = TRANSPORT_TCP,
                                      .redial_min = SECOND,
                                      .redial_max = 8 * SECOND};
    now = SECOND;
    return 0;
}

static int close_network(void **state)
{
    (void)state;
    network_close(network);
    return 0;
}

static void open_network(void)
{
    struct error error;
    network = network_open(&plan, &(struct log){0}, &error);
    assert_non_null(network);
    transport = network_attach(network, 0);
    sender = network_sender(network, 0);
}

static size_t turn(void)
{
    return transport_receive(transport, now, &events);
}

/* One turn's events as text: a message as itself, "+" for up and "-" for down. */
static void expect_turn(const char *expected)
{
    char text[256] = "", *at = text;
    for (size_t count = turn(), i = 0; i < count; i++) {
        if (events[i].kind == TRANSPORT_MESSAGE)
            at = mempcpy(at, events[i].message, events[i].length);
        else
            *at++ = events[i].kind == TRANSPORT_UP ? '+' : '-';
    }
    assert_string_equal(text, expected);
}

static void open_with_link_up(void)
{
    open_network();
    fake_connect(&fake_sockets, 0);
    expect_turn("+");
}

static bool queue(uint16_t stream, const char *text)
{
    uint8_t *room = sender->reserve(sender->context, 0, stream, strlen(text));
    if (!room)
        return false;
    mempcpy(room, text, strlen(text));
    sender->commit(sender->context, 0);
    return true;
}

static void note_retrieved(void *context, const uint8_t *message, size_t length)
{
    char **at = context;
    *at = mempcpy(*at, message, length);
}

static void expect_retrieved(const char *expected)
{
    char *at = retrieved;
    sender->retrieve(sender->context, 0, note_retrieved, &at);
    *at = '\0';
    assert_string_equal(retrieved, expected);
}

static bool deliver(link_id link, const char *text)
{
    return transport_deliver(transport, link, 1, (const uint8_t *)text, strlen(text));
}

static link_id admit(const char *remote, uint16_t port, const char *local, uint16_t local_port)
{
    struct ip_address from = address_of(remote), to = address_of(local);
    return network_admit(network, &from, port, &to, local_port);
}

TEST(only_the_backends_in_the_plan_are_opened)
{
    plan.port_count = 0;
    open_network();
    assert_true(fake_sockets.opened && !fake_dpdk.opened);
    network_close(network);

    plan.port_count = 1;
    plan.listener_count = 0;
    open_network();
    assert_true(fake_dpdk.opened && !fake_sockets.opened);
}

TEST(dpdk_without_a_port_is_explained)
{
    plan.port_count = 0;
    links[0].dials = true;
    links[0].transport = TRANSPORT_DPDK;
    struct error error;
    network = network_open(&plan, &(struct log){0}, &error);
    assert_null(network);
    assert_non_null(strstr(error.text, "dpdk.ports"));
}

TEST(admission_prefers_the_exact_port_and_ignores_links_that_dial)
{
    links[0].remote = links[1].remote = list_of("192.0.2.1");
    links[1].remote_port = 3001;
    links[1].remote.at[links[1].remote.count++] = address_of("2001:db8::1");
    links[2].remote = list_of("192.0.2.2");
    links[2].dials = true;
    open_network();
    assert_int_equal(admit("192.0.2.1", 3001, "192.0.2.9", 1), 1);
    assert_int_equal(admit("192.0.2.1", 3002, "192.0.2.9", 1), 0);
    assert_int_equal(admit("2001:db8::1", 3001, "::1", 1), 1);
    assert_int_equal(admit("2001:db8::1", 3002, "::1", 1), NO_LINK);
    assert_int_equal(admit("192.0.2.2", 3001, "192.0.2.9", 1), NO_LINK);
}

TEST(admission_tells_links_apart_by_their_local_end)
{
    for (size_t i = 0; i < FAKE_LINKS; i++) {
        links[i].remote = list_of("192.0.2.1");
        links[i].local = list_of(i % 2 ? "192.0.2.11" : "192.0.2.10");
        links[i].local_port = 1000 + i / 2;
    }
    open_network();
    for (size_t i = 0; i < FAKE_LINKS; i++)
        assert_int_equal(admit("192.0.2.1", 7, i % 2 ? "192.0.2.11" : "192.0.2.10", 1000 + i / 2),
                         i);
    assert_int_equal(admit("192.0.2.1", 7, "192.0.2.12", 1000), NO_LINK);
}

TEST(a_full_queue_still_takes_management_messages_up_to_a_bound)
{
    open_network();
    assert_false(queue(0, "not connected"));
    fake_connect(&fake_sockets, 0);
    while (queue(1, "0123456789"))
        ;
    assert_int_equal(sender->backlog(sender->context, 0), SEND_QUEUE);
    assert_int_equal(counter_named(network, "transport_send_queue_full"), 1);
    assert_null(sender->reserve(sender->context, 0, 0, TRANSPORT_MESSAGE_MAX + 1));
    while (queue(0, "management"))
        assert_true(fake_sockets.backlog < 512 << 10);
    assert_true(fake_sockets.backlog > SEND_QUEUE + TRANSPORT_MESSAGE_MAX);
}

TEST(what_is_queued_until_the_worker_hears_of_the_end_comes_back_in_order)
{
    open_with_link_up();
    assert_true(queue(1, "a"));
    sender->abort(sender->context, 0);
    assert_true(queue(1, "b"));
    assert_int_equal(transport_connections(transport), 1);
    expect_turn("-");
    assert_int_equal(transport_connections(transport), 0);
    assert_true(queue(0, "c"));
    assert_int_equal(sender->unacknowledged(sender->context, 0), 3);
    expect_retrieved("abc");
    assert_false(queue(1, "d"));
    assert_int_equal(counter_named(network, "transport_messages_handed_back"), 3);
}

static void replace_by_dpdk(void)
{
    assert_true(deliver(0, "old"));
    fake_connect(&fake_dpdk, 0);
    assert_true(deliver(0, "new"));
}

TEST(an_answer_to_the_old_connection_never_goes_to_its_replacement)
{
    open_with_link_up();
    assert_true(queue(1, "a"));
    fake_dpdk.script = replace_by_dpdk;
    expect_turn("old-+new");
    assert_false(events[0].has_streams);
    assert_string_equal(events[1].cause, "replaced by a new connection");
    assert_true(events[2].has_streams && events[3].has_streams);

    assert_true(queue(0, "b"));
    sender->abort(sender->context, 0);
    expect_retrieved("ab");
    assert_true(queue(0, "c"));
    assert_string_equal(fake_dpdk.queued, "c");
    expect_turn("");
}

TEST(each_of_several_ends_is_retrieved_by_itself)
{
    open_with_link_up();
    fake_connect(&fake_dpdk, 0);
    fake_connect(&fake_sockets, 0);
    expect_turn("-+-+");
    assert_true(queue(0, "first"));
    expect_retrieved("first");
    assert_true(queue(0, "second"));
    expect_retrieved("second");
    assert_true(queue(0, "third"));
    assert_string_equal(fake_sockets.queued, "third");
}

#define KEPT (3 * TRANSPORT_BURST + 1)

static void end_with_much_undelivered(void)
{
    for (uint32_t i = 0; i < KEPT; i++)
        transport_keep_received(transport, 0, 5, (const uint8_t *)&i, sizeof i);
    fake_disconnect(&fake_sockets, 0, "gone");
    fake_connect(&fake_sockets, 0);
    assert_false(deliver(0, "too early"));
}

TEST(what_was_received_precedes_the_end_even_when_paused)
{
    open_with_link_up();
    transport_pause(transport, 0, true);
    fake_sockets.script = end_with_much_undelivered;
    for (uint32_t next = 0; next < KEPT - 1;) {
        assert_int_equal(turn(), TRANSPORT_BURST);
        for (size_t i = 0; i < TRANSPORT_BURST; i++, next++) {
            assert_int_equal(events[i].stream, 5);
            assert_memory_equal(events[i].message, &next, sizeof next);
        }
    }
    assert_int_equal(turn(), 3);
    assert_int_equal(events[1].kind, TRANSPORT_DOWN);
    assert_int_equal(events[2].kind, TRANSPORT_UP);
}

static void fill_the_burst_and_connect_all(void)
{
    while (deliver(0, "m"))
        ;
    for (link_id link = 1; link < FAKE_LINKS; link++)
        fake_connect(&fake_sockets, link);
}

TEST(changes_of_state_outlast_a_full_burst)
{
    open_with_link_up();
    fake_sockets.script = fill_the_burst_and_connect_all;
    assert_int_equal(turn(), TRANSPORT_BURST);
    link_id next = 1;
    for (size_t count; (count = turn());)
        for (size_t i = 0; i < count; i++)
            assert_int_equal(events[i].link, next++);
    assert_int_equal(next, FAKE_LINKS);
}

static void offer_to_a_paused_link(void)
{
    assert_false(deliver(0, "m"));
}

TEST(a_pause_lasts_over_a_change_of_driver)
{
    open_with_link_up();
    transport_pause(transport, 0, true);
    assert_true(fake_sockets.paused[0]);
    fake_connect(&fake_dpdk, 0);
    fake_dpdk.script = offer_to_a_paused_link;
    expect_turn("-+");
    assert_true(fake_dpdk.paused[0]);
    transport_pause(transport, 0, false);
    assert_false(fake_dpdk.paused[0]);
}

static nanos wait_for_dial(void)
{
    nanos start = now;
    for (unsigned dials = fake_sockets.dials[0]; fake_sockets.dials[0] == dials; turn()) {
        now += MILLISECOND;
        assert_true(now < start + 20 * SECOND);
    }
    return now - start;
}

static void expect_dial_after(nanos wait)
{
    assert_in_range(wait_for_dial(), wait * 3 / 4, wait + MILLISECOND);
}

TEST(the_wait_doubles_while_dialling_fails_and_starts_over_after_a_connection)
{
    links[0].dials = true;
    open_network();
    assert_int_equal(wait_for_dial(), MILLISECOND);
    static const unsigned seconds[] = {1, 2, 4, 8, 8};
    for (size_t i = 0; i < COUNT_OF(seconds); i++) {
        transport_dial_failed(transport, 0, "refused");
        expect_dial_after(seconds[i] * SECOND);
    }
    assert_int_equal(counter_named(network, "transport_dial_failures"), COUNT_OF(seconds));
    fake_connect(&fake_sockets, 0);
    fake_disconnect(&fake_sockets, 0, "gone");
    expect_dial_after(SECOND);
}

static unsigned links_dialled(unsigned times)
{
    unsigned count = 0;
    for (size_t i = 0; i < FAKE_LINKS; i++)
        count += fake_sockets.dials[i] == times;
    return count;
}

static void run_for(nanos span)
{
    for (nanos end = now + span; now < end; now += MILLISECOND)
        turn();
}

TEST(links_that_fail_together_do_not_return_together)
{
    for (size_t i = 0; i < FAKE_LINKS; i++)
        links[i].dials = true;
    open_network();
    run_for(SECOND);
    assert_int_equal(links_dialled(1), FAKE_LINKS);
    for (link_id link = 0; link < FAKE_LINKS; link++)
        transport_dial_failed(transport, link, "refused");
    run_for(875 * MILLISECOND);
    assert_in_range(links_dialled(2), FAKE_LINKS / 5, FAKE_LINKS * 3 / 4);
}

TEST(nothing_dials_after_shut_down)
{
    links[0].dials = links[1].dials = true;
    open_network();
    turn();
    transport_dial_failed(transport, 0, "refused");
    fake_connect(&fake_sockets, 1);
    transport_shut_down(transport, now);
    assert_true(fake_sockets.shut_down && fake_dpdk.shut_down);
    fake_disconnect(&fake_sockets, 1, "shut down");
    run_for(10 * SECOND);
    assert_int_equal(links_dialled(1), 2);
}

#define WAKES 5000
static _Atomic unsigned asked, answered;

static void *ask_repeatedly(void *unused)
{
    for (unsigned i = 1; i <= WAKES; i++) {
        atomic_store_explicit(&asked, i, memory_order_relaxed);
        network_wake(network, 0);
        while (answered != i)
            usleep(1);
    }
    return unused;
}

static void sleep_until_roused(void)
{
    nanos start = clock_now(), limit = 30 * SECOND;
    transport_sleep(transport, start, start + limit);
    assert_true(clock_now() - start < limit);
}

TEST(no_wake_up_is_lost)
{
    plan.port_count = 0;
    open_network();
    fake_sockets.descriptor = eventfd(0, 0);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, ask_repeatedly, NULL), 0);
    while (answered != WAKES) {
        sleep_until_roused();
        answered = atomic_load_explicit(&asked, memory_order_relaxed);
    }
    pthread_join(thread, NULL);
    close(fake_sockets.descriptor);
}

TEST(sleep_ends_for_input_for_a_waiting_event_and_to_poll)
{
    plan.port_count = 0;
    open_network();
    sleep_until_roused();

    fake_sockets.descriptor = eventfd(0, 0);
    nanos start = clock_now();
    transport_sleep(transport, start, start + 20 * MILLISECOND);
    assert_true(clock_now() - start >= 20 * MILLISECOND);

    fake_connect(&fake_sockets, 0);
    sleep_until_roused();
    expect_turn("+");

    eventfd_write(fake_sockets.descriptor, 1);
    sleep_until_roused();
    close(fake_sockets.descriptor);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, make_plan, close_network)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(only_the_backends_in_the_plan_are_opened),
        CASE(dpdk_without_a_port_is_explained),
        CASE(admission_prefers_the_exact_port_and_ignores_links_that_dial),
        CASE(admission_tells_links_apart_by_their_local_end),
        CASE(a_full_queue_still_takes_management_messages_up_to_a_bound),
        CASE(what_is_queued_until_the_worker_hears_of_the_end_comes_back_in_order),
        CASE(an_answer_to_the_old_connection_never_goes_to_its_replacement),
        CASE(each_of_several_ends_is_retrieved_by_itself),
        CASE(what_was_received_precedes_the_end_even_when_paused),
        CASE(changes_of_state_outlast_a_full_burst),
        CASE(a_pause_lasts_over_a_change_of_driver),
        CASE(the_wait_doubles_while_dialling_fails_and_starts_over_after_a_connection),
        CASE(links_that_fail_together_do_not_return_together),
        CASE(nothing_dials_after_shut_down),
        CASE(no_wake_up_is_lost),
        CASE(sleep_ends_for_input_for_a_waiting_event_and_to_poll),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
