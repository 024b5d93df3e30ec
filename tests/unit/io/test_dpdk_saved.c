/* Resuming saved associations on a real DPDK port. The EAL starts once, so the cases share it. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/saved.h"
#include "tests/unit/io/probes.h"
#include "tests/unit/io/saved_sample.h"

enum {
    STP,
    IDLE,
    SGSN,
    LINKS
};
#define WORKERS 2

static struct plan_link links[LINKS];
static struct network *network;
static struct error error;
static uint8_t sample[sizeof saved_sample_1 / 2];
static char happened[256];

static int open_network(void **state)
{
    (void)state;
    static char device[80];
    static struct plan_address addresses[2];
    static struct plan_port port = {device, addresses, 2, .mtu = 1500, .queues = 1};
    static struct plan_listener listener;
    static struct plan plan = {WORKERS,
                               .ports = &port,
                               .port_count = 1,
                               .listeners = &listener,
                               .listener_count = 1,
                               .links = links,
                               .link_count = LINKS};
    snprintf(device, sizeof device, "net_memif0,role=server,socket=gsgw-test-%d", getpid());
    addresses[0] = (struct plan_address){address_of("10.0.0.1"), .prefix = 24};
    addresses[1] = (struct plan_address){address_of("10.0.0.2"), .prefix = 24};
    listener = (struct plan_listener){TRANSPORT_DPDK, list_of("10.0.0.2"), 2905};
    links[STP] = (struct plan_link){"stp1/1",
                                    0,
                                    list_of("10.0.0.2"),
                                    2905,
                                    .dials = true,
                                    .redial_min = 3600 * SECOND,
                                    .redial_max = 3600 * SECOND};
    links[IDLE] = (struct plan_link){"idle", 0, list_of("10.0.0.9"), .dials = false};
    links[SGSN] = (struct plan_link){"sgsn1/1", 1, list_of("10.0.0.1"), .dials = false};
    for (size_t i = 0; i < LINKS; i++) {
        links[i].sctp = SCTP_TUNING_DEFAULTS;
        links[i].send_queue = 1 << 20;
    }
    for (size_t i = 0; i < sizeof sample; i++)
        sample[i] =
            strtoul((char[]){saved_sample_1[2 * i], saved_sample_1[2 * i + 1], 0}, NULL, 16);
    network = network_open_silent(&plan, (struct log[WORKERS]){{0}}, &error);
    if (!network)
        fail_msg("%s", error.text);
    return 0;
}

static int close_network(void **state)
{
    (void)state;
    network_close(network);
    return 0;
}

static struct transport *transport_of(unsigned worker)
{
    return network_attach(network, worker);
}

static bool resume(const uint8_t *octets, size_t length)
{
    return network_resume(network, reader_over(octets, length), clock_now(), &error);
}

static size_t connections(void)
{
    return transport_connections(transport_of(0)) + transport_connections(transport_of(1));
}

static void note(void *prefix, const uint8_t *text, size_t length)
{
    size_t used = strlen(happened);
    snprintf(happened + used, sizeof happened - used, "%s%.*s;", (char *)prefix, (int)length, text);
}

/* What a turn of the SGSN's worker gives, after one of the other's. */
static const char *turn(void)
{
    for (unsigned worker = 0; worker < WORKERS; worker++) {
        const struct sender *sender = network_sender(network, worker);
        const struct transport_event *events;
        happened[0] = '\0';
        size_t count = transport_receive(transport_of(worker), clock_now(), &events);
        for (const struct transport_event *event = events; event < events + count; event++) {
            assert_int_not_equal(event->kind, TRANSPORT_UP);
            if (event->kind == TRANSPORT_MESSAGE) {
                note("", event->message, event->length);
                continue;
            }
            note("down, in doubt ", &(uint8_t){'0' + event->in_doubt}, 1);
            sender->retrieve(sender->context, event->link, note, "back ");
        }
    }
    return happened;
}

static void serve(void)
{
    for (unsigned worker = 0; worker < WORKERS; worker++)
        assert_true(transport_serve(transport_of(worker), clock_now(), &error));
}

static void on_all(void (*call)(struct transport *, nanos))
{
    for (unsigned worker = 0; worker < WORKERS; worker++)
        call(transport_of(worker), clock_now());
}

TEST(the_sample_of_format_1_rests_until_it_is_served_and_has_lost_nothing)
{
    assert_true(resume(sample, sizeof sample));
    struct transport_link_status status;
    transport_link_status(transport_of(1), SGSN, &status);
    assert_true(status.connected);
    assert_int_equal(status.remote_port, 3001);
    assert_int_equal(connections(), 2);
    assert_string_equal(turn(), "");
    serve();
    assert_string_equal(turn(), "ready;");
    on_all(transport_fall_silent);
    assert_false(network_is_settled(network));
    assert_string_equal(turn(), "beyond a gap;down, in doubt 1;back unsent;");
    assert_true(network_is_settled(network));
}

TEST(what_is_let_go_is_in_the_saved_form_and_nowhere_else)
{
    struct archive saved = {0};
    assert_true(resume(sample, sizeof sample));
    serve();
    assert_false(resume(sample, sizeof sample));
    assert_true(network_save(network, &saved, clock_now(), &error));
    assert_int_equal(saved.length, sizeof sample);
    on_all(transport_let_go);
    assert_string_equal(turn(), "down, in doubt 0;");

    assert_true(resume(saved.octets, saved.length));
    on_all(transport_fall_silent);
    assert_string_equal(turn(), "ready;beyond a gap;down, in doubt 1;back unsent;");
    archive_free(&saved);
}

TEST(tags_follow_the_associations_and_spare_those_that_live_on)
{
    struct archive tags = {0};
    uint64_t version = network_tags_version(network);
    assert_true(resume(sample, sizeof sample));
    assert_true(network_tags_version(network) > version);
    network_save_tags(network, &tags);
    assert_false(transport_abort_tagged(transport_of(0), archive_reader(&tags), &error));
    serve();
    assert_false(
        transport_abort_tagged(transport_of(0), reader_over(tags.octets, tags.length - 1), &error));
    for (unsigned expected = 0; expected <= 2; expected += 2) {
        assert_true(transport_abort_tagged(transport_of(0), archive_reader(&tags), &error));
        turn();
        assert_int_equal(counter_named(network, "sctp_aborts_sent"), expected);
        on_all(transport_let_go);
        turn();
        if (!expected)
            serve();
    }
    archive_free(&tags);
    network_save_tags(network, &tags);
    assert_int_equal(tags.length, 1);
    archive_free(&tags);
}

static void expect_refusal(const char *cause)
{
    assert_false(resume(sample, sizeof sample));
    if (!strstr(error.text, cause))
        fail_msg("%s", error.text);
    assert_int_equal(connections(), 0);
}

TEST(one_link_that_does_not_fit_refuses_them_all)
{
    links[STP].name[0] = 'x';
    expect_refusal("link stp1/1 has an association, and this instance has no such link");
    links[STP].name[0] = 's';
    links[STP].local_port = 3002;
    expect_refusal("from 10.0.0.1 port 3001 to 10.0.0.2 port 2905 is not allowed here");
    links[STP].local_port = 0;
    sample[0] = 2;
    expect_refusal("format 2");
    sample[0] = 1;
}

TEST(damage_leaves_nothing_half_loaded)
{
    for (size_t at = 0; at < sizeof sample; at++) {
        assert_false(resume(sample, at));
        for (unsigned bit = 1; bit <= UINT8_MAX; bit <<= 1) {
            assert_int_equal(connections(), 0);
            sample[at] ^= bit;
            if (resume(sample, sizeof sample))
                network_discard_resumed(network);
            sample[at] ^= bit;
        }
    }
    assert_string_equal(turn(), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sample_of_format_1_rests_until_it_is_served_and_has_lost_nothing),
        cmocka_unit_test(what_is_let_go_is_in_the_saved_form_and_nowhere_else),
        cmocka_unit_test(tags_follow_the_associations_and_spare_those_that_live_on),
        cmocka_unit_test(one_link_that_does_not_fit_refuses_them_all),
        cmocka_unit_test(damage_leaves_nothing_half_loaded),
    };
    return cmocka_run_group_tests(tests, open_network, close_network);
}
