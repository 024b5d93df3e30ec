/* Saved link layers: what a new topology makes of them, and input that cannot be trusted. */
#include <stdlib.h>

#include "gateway/link/succession.h"
#include "tests/unit/link/moving.h"
#include "tests/unit/link/traffic.h"

/* clang-format off */
#define STP(m3ua, links) "link_sets:\n- {name: stp, point_code: 9, " m3ua " links: [" links "]}\nnodes:\n"
#define BOTH LINK("a", 1) ", " LINK("b", 2)
#define NEAR SGSN("sgsn", 101, "links: [" LINK("sgsn", 3) "]")
#define FAR VLR("vlr", 201, "via: [stp]")
#define EXTRA VLR("extra", 202, "links: [" LINK("extra", 4) "]")
#define USUAL STP("", BOTH) NEAR FAR
/* clang-format on */

#define FLOWS 40

static void open_all(const char *network)
{
    rig_open(network);
    for (size_t link = 0; link < rig.topology->link_count; link++)
        bring_up(rig.topology->links[link].name);
}

static void reload(const char *network)
{
    rig_reload(network);
    settle();
}

static void send_round(uint32_t serial)
{
    for (uint32_t flow = 0; flow < FLOWS; flow++)
        assert_true(
            DATA(link_named("sgsn"), BY_TITLE(101, 201), .subscriber = flow, .serial = serial));
}

/* Takes a link's DATA, each flow's in order. Returns how many there were. */
static size_t take_in_order(const char *link, uint32_t last[FLOWS])
{
    size_t count = 0;
    for (struct arrival got; take_data(link_named(link), &got); count++)
        assert_int_equal(got.serial, ++last[got.subscriber]);
    return count;
}

static void hold_two_rounds(void)
{
    open_all(USUAL);
    send_round(1);
    disconnect_link(link_named("a"));
    disconnect_link(link_named("b"));
    send_round(2);
    assert_int_equal(links_held(rig.links), 2 * FLOWS);
}

TEST(untouched_links_hear_nothing_of_another_order)
{
    open_all(USUAL);
    send_round(1);
    uint32_t last[FLOWS] = {0};
    size_t by_a = take_in_order("a", last);
    take_in_order("b", last);

    reload(STP("", LINK("b", 2) ", " LINK("a", 1)) EXTRA FAR NEAR);
    pass_time(AUDIT);
    for (size_t link = 0; link < rig.topology->link_count; link++)
        EXPECT_NOTHING(link);
    send_round(2);
    assert_int_equal(take_in_order("a", last), by_a);
    assert_int_equal(take_in_order("b", last), FLOWS - by_a);
    struct link_status status;
    links_status(rig.links, link_named("sgsn"), &status);
    assert_int_equal(status.received, 2 * FLOWS);
}

TEST(held_messages_leave_in_order_by_a_link_that_is_new)
{
    hold_two_rounds();
    reload(STP("", LINK("c", 5)) FAR EXTRA NEAR);
    link_id link = link_named("c");
    connect_link(link);
    SEND(link, ASPUP);
    SEND(link, ASPAC);
    uint32_t last[FLOWS] = {0};
    assert_int_equal(take_in_order("c", last), 2 * FLOWS);
}

TEST(t_r_runs_on_from_where_it_was)
{
    hold_two_rounds();
    pass_time(T_R - MILLISECOND);
    rig_switch_over();
    settle();
    assert_int_equal(links_held(rig.links), 2 * FLOWS);
    pass_time(MILLISECOND);
    assert_int_equal(drops(DROP_UNREACHABLE), 2 * FLOWS);
    EXPECT(link_named("sgsn"), DUNA, AFFECTED(201));
}

TEST(a_layer_that_is_to_be_replaced_counts_what_it_holds)
{
    hold_two_rounds();
    links_give_up(rig.links);
    assert_int_equal(links_held(rig.links), 0);
    assert_int_equal(drops(DROP_UNREACHABLE), 2 * FLOWS);
}

TEST(messages_for_a_node_that_is_removed_are_counted)
{
    hold_two_rounds();
    reload("nodes:\n" NEAR EXTRA);
    assert_int_equal(links_held(rig.links), 0);
    assert_int_equal(drops(DROP_NO_ROUTE), 2 * FLOWS);
}

TEST(so_are_those_that_a_link_gives_back_after_the_removal)
{
    open_all(USUAL);
    send_round(1);
    reload(STP("", BOTH) NEAR EXTRA);
    disconnect_link(link_named("a"));
    disconnect_link(link_named("b"));
    assert_int_equal(drops(DROP_NO_ROUTE), FLOWS);
    assert_int_equal(drops(DROP_UNREACHABLE), 0);
}

TEST(a_link_whose_terms_change_is_closed_and_its_messages_wait)
{
    static const char *const changed[] = {STP("m3ua: {role: asp},", BOTH) NEAR FAR,
                                          STP("routing_context: 7,", BOTH) NEAR FAR};
    for (size_t i = 0; i < COUNT_OF(changed); i++) {
        open_all(USUAL);
        links_block(rig.links, link_named("b"), true, rig.now);
        send_round(1);
        reload(changed[i]);
        assert_int_equal(rig.wires.at[link_named("a")].aborts, 1);
        assert_int_equal(rig.wires.at[link_named("sgsn")].aborts, 0);
        disconnect_link(link_named("a"));
        assert_int_equal(links_held(rig.links), FLOWS);
        assert_int_equal(status_of("vlr").reach, REACH_RECOVERING);
        struct link_status status;
        links_status(rig.links, link_named("b"), &status);
        assert_true(status.blocked);
        rig_close(NULL);
    }
}

TEST(a_new_node_behind_an_active_stp_is_audited_and_announced)
{
    rig_open(STP("m3ua: {role: asp},", LINK("a", 1)) NEAR FAR);
    bring_up("sgsn");
    SEND(bring_up_as_asp("a"), DAVA, AFFECTED(201));
    pass_time(SECOND);
    discard_output();
    reload(STP("m3ua: {role: asp},", LINK("a", 1)) NEAR VLR("new", 203, "via: [stp]") FAR);
    EXPECT(link_named("a"), DAUD, AFFECTED(203));
    SEND(link_named("a"), DAVA, AFFECTED(203));
    EXPECT(link_named("sgsn"), DAVA, AFFECTED(203));
    assert_int_equal(status_of("vlr").reach, REACH_UP);
}

TEST(heartbeats_start_and_stop_with_the_setting)
{
    open_all(USUAL);
    reload(STP("m3ua: {t_beat: 1s},", BOTH) NEAR FAR);
    pass_time(SECOND);
    EXPECT(link_named("a"), BEAT);
    reload(USUAL);
    pass_time(AUDIT);
    EXPECT_NOTHING(link_named("a"));
    assert_int_equal(rig.wires.at[link_named("a")].aborts, 0);
}

TEST(an_acknowledgement_that_waits_is_sent_by_the_successor)
{
    rig_open(USUAL);
    link_id link = link_named("sgsn");
    connect_link(link);
    SEND(link, ASPUP);
    discard_output();
    rig.holds_publication = true;
    SEND(link, ASPAC);
    rig_switch_over();
    EXPECT_NOTHING(link);
    rig.holds_publication = false;
    settle();
    EXPECT(link, ASPAC_ACK);
}

/* Runs what is accepted, so that the sanitizers see whatever it leads to. */
static bool try_restoring(const uint8_t *octets, size_t length, struct error *error)
{
    struct links *kept = rig.links;
    uint8_t *copy = memcpy(malloc(length + !length), octets, length);
    rig.links = rig_layer(rig.topology, 0);
    bool restored = links_restore(&rig.links, reader_over(copy, length), rig.now, error);
    free(copy);
    if (restored) {
        links_resume(rig.links, rig.reports, rig.now);
        connect_link(link_named("a"));
        SEND(link_named("a"), ASPUP);
        SEND(link_named("a"), ASPAC);
        rig.now += T_ACK;
        settle();
        discard_output();
    }
    links_destroy(rig.links);
    rig.links = kept;
    return restored;
}

TEST(damaged_or_newer_state_is_refused_or_harmless)
{
    open_all(USUAL);
    DATA(link_named("sgsn"), BY_POINT_CODE(101, 201));
    disconnect_link(link_named("a"));
    disconnect_link(link_named("b"));
    DATA(link_named("sgsn"), BY_TITLE(101, 201), .returns = true);
    struct archive saved = {0};
    struct error error;
    links_save(&rig.links, &saved, rig.now);
    assert_true(try_restoring(saved.octets, saved.length, &error));
    for (size_t at = 0; at < saved.length; at++) {
        assert_false(try_restoring(saved.octets, at, &error));
        uint8_t flip = 1U << at % 8;
        saved.octets[at] ^= flip;
        try_restoring(saved.octets, saved.length, &error);
        saved.octets[at] ^= flip;
    }
    saved.octets[0]++;
    assert_false(try_restoring(saved.octets, saved.length, &error));
    assert_non_null(strstr(error.text, "format 2"));
    archive_free(&saved);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(untouched_links_hear_nothing_of_another_order),
        RIG_TEST(held_messages_leave_in_order_by_a_link_that_is_new),
        RIG_TEST(t_r_runs_on_from_where_it_was),
        RIG_TEST(a_layer_that_is_to_be_replaced_counts_what_it_holds),
        RIG_TEST(messages_for_a_node_that_is_removed_are_counted),
        RIG_TEST(so_are_those_that_a_link_gives_back_after_the_removal),
        RIG_TEST(a_link_whose_terms_change_is_closed_and_its_messages_wait),
        RIG_TEST(a_new_node_behind_an_active_stp_is_audited_and_announced),
        RIG_TEST(heartbeats_start_and_stop_with_the_setting),
        RIG_TEST(an_acknowledgement_that_waits_is_sent_by_the_successor),
        RIG_TEST(damaged_or_newer_state_is_refused_or_harmless),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
