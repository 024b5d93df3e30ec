/* Transfer, translation, pools, screening and returns. */
#include "tests/unit/link/networks.h"

#define TO_METRO \
    .opc = 101, .dpc = GATEWAY, .calling = TITLE(101), .called = {METRO, .ssn = METRO_SSN}
#define TO_VLR_AS(...) \
    .opc = 101, .dpc = GATEWAY, .calling = TITLE(101), .called_octets = OCTETS(__VA_ARGS__)

static struct gsgw_octets payload_of(const struct traffic *traffic)
{
    static uint8_t octets[512];
    struct gsgw_m3ua_data data;
    gsgw_m3ua_data_decode(octets, traffic_encode(traffic, octets, sizeof octets), &data);
    return data.payload;
}

static void expect_transfer(link_id from, link_id to, const struct traffic *traffic)
{
    assert_true(peer_sends_traffic(from, traffic));
    struct gsgw_m3ua_data data = expect_data(to).m3ua;
    assert_int_equal(data.opc, traffic->opc);
    assert_int_equal(data.dpc, traffic->dpc);
    assert_int_equal(data.sls, traffic->sls);
    assert_octets_equal(data.payload, payload_of(traffic));
}
#define EXPECT_TRANSFER(from, to, ...) expect_transfer(from, to, &(struct traffic){__VA_ARGS__})

TEST(a_transfer_keeps_its_label_and_octets)
{
    open_mixed_network("itu");
    EXPECT_TRANSFER(SGSN_LINK, VLR_LINK, BY_POINT_CODE(101, 201), .sls = 13, .type = GSGW_SCCP_XUDT,
                    .hops = 1);
    assert_int_equal(last_message.flags, MESSAGE_GS | MESSAGE_GS_SSN | MESSAGE_HAS_IMSI);
    assert_int_equal(last_message.gs_type, GSGW_BSSAP_ALERT_REQUEST);
    assert_int_equal(last_message.flow, mix64(last_message.imsi));
    EXPECT_TRANSFER(SGSN_LINK, VLR_LINK, BY_POINT_CODE(101, 201), .data = OCTETS(0xee, 0x55, 9));
    assert_int_equal(last_message.flags, MESSAGE_GS | MESSAGE_GS_SSN | MESSAGE_PLAIN_UDT);
    assert_int_equal(counter_read(&links_counters(rig.links)->received[last_message.source]), 2);
    assert_int_equal(counter_read(&links_counters(rig.links)->sent[last_message.target]), 2);
}

TEST(what_is_not_gs_is_transferred_unread)
{
    const struct traffic cases[] = {
        {.opc = 101, .dpc = 201, .si = 5, .raw = OCTETS(1, 2, 3)},
        {.opc = 101, .dpc = 201, .raw = OCTETS(0x06, 1, 2, 3, 0, 1, 1, 7)},
        {.opc = 101, .dpc = 201, .raw = OCTETS(0x09, 0, 200, 200)},
        {.opc = 101, .dpc = 201, .raw = {(const uint8_t *)"", 0}},
        {.opc = 101, .dpc = 201, .calling = TITLE(101), .called = SUBSYSTEM(201, 7)},
    };
    open_mixed_network("itu");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_transfer(SGSN_LINK, VLR_LINK, &cases[i]);
        assert_int_equal(last_message.flags, 0);
    }
    uint64_t flow = last_message.flow;
    expect_transfer(SGSN_LINK, VLR_LINK, &cases[0]);
    assert_int_equal(last_message.flow, flow);
    EXPECT_TRANSFER(SGSN_LINK, VLR_LINK, .opc = 101, .dpc = 201, .si = 5, .sls = 1,
                    .raw = OCTETS(1));
    assert_int_not_equal(last_message.flow, flow);
    EXPECT_TRANSFER(VLR_LINK, STP, BY_POINT_CODE(201, 2051));
    assert_false(last_message.flags & MESSAGE_GS);
}

TEST(mtp3_management_is_not_relayed)
{
    open_mixed_network("itu");
    struct gsgw_m3ua_data prohibit = {OCTETS(0x14, 202, 0), .opc = 101, .dpc = 201};
    uint8_t octets[64];
    assert_false(peer_sends_octets(SGSN_LINK, 1, octets,
                                   gsgw_m3ua_data_encode(&prohibit, octets, sizeof octets)));
    assert_int_equal(drops(DROP_SCREENED), 1);
}

TEST(a_translation_changes_the_label_and_the_hop_counter)
{
    static const char *const variants[] = {"itu", "ansi"};
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        open_mixed_network(variants[i]);
        struct traffic traffic = {BY_TITLE(101, 201), .type = GSGW_SCCP_XUDT, .hops = 2};
        assert_true(peer_sends_traffic(SGSN_LINK, &traffic));
        struct arrival got = expect_data(VLR_LINK);
        assert_int_equal(got.m3ua.opc, GATEWAY);
        assert_int_equal(got.m3ua.dpc, 201);
        assert_int_equal(got.m3ua.sls, last_message.flow & (i ? 31 : 15));
        traffic.hops = 1;
        assert_octets_equal(got.m3ua.payload, payload_of(&traffic));

        traffic.returns = true;
        assert_false(peer_sends_traffic(SGSN_LINK, &traffic));
        expect_return(SGSN_LINK, GSGW_SCCP_HOP_COUNTER_VIOLATION);
        assert_int_equal(drops(DROP_HOP_COUNTER), 1);
        rig_close(NULL);
    }
}

TEST(a_translation_completes_both_addresses)
{
    open_mixed_network("itu");
    DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .calling = SUBSYSTEM(0, 0),
         .called = {201, .without_ssn = true});
    struct arrival got = expect_data(VLR_LINK);
    assert_int_equal(got.calling.point_code, 101);
    assert_int_equal(got.called.ssn, GS_SSN);
    assert_false(got.called.has_point_code);
    assert_true(last_message.flags & MESSAGE_GS);

    DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .calling = TITLE(101),
         .called = {201, GATEWAY, 7, .route_on_ssn = true});
    got = expect_data(VLR_LINK);
    assert_int_equal(got.called.point_code, 201);
    assert_int_equal(got.called.ssn, 7);
    assert_false(last_message.flags & MESSAGE_GS);
}

TEST(every_title_format_is_translated)
{
    open_mixed_network("itu");
    assert_true(DATA(SGSN_LINK, TO_VLR_AS(0x06, 98, 0x84, 0x99, 0x29, 0x50, 0x01)));
    assert_true(DATA(SGSN_LINK, TO_VLR_AS(0x0a, 98, 0, 0x99, 0x29, 0x50, 0x01)));
    assert_true(DATA(SGSN_LINK, TO_VLR_AS(0x0e, 98, 0, 0x11, 0x99, 0x29, 0x50, 0xf1)));
    assert_true(DATA(SGSN_LINK, TO_VLR_AS(0x12, 98, 0, 0x11, 4, 0x99, 0x29, 0x50, 0x01)));
    for (int i = 0; i < 4; i++)
        assert_int_equal(expect_data(STP).m3ua.dpc, 2051);
}

TEST(segments_share_a_flow_and_are_not_read)
{
    open_mixed_network("itu");
    uint64_t flow = 0;
    for (uint8_t i = 0; i < 3; i++) {
        DATA(SGSN_LINK, BY_TITLE(101, 201), .type = GSGW_SCCP_XUDT, .hops = 9, .subscriber = i,
             .sls = i, .options = {true, i == 0, false, 2 - i, 77});
        assert_false(last_message.flags & (MESSAGE_GS | MESSAGE_HAS_IMSI));
        assert_true(i == 0 || last_message.flow == flow);
        flow = last_message.flow;
        assert_int_equal(expect_data(VLR_LINK).sccp.optional.length, 6);
    }
    DATA(SGSN_LINK, BY_TITLE(101, 201), .type = GSGW_SCCP_XUDT, .hops = 9,
         .options = {true, true, false, 0, 78});
    assert_true(last_message.flags & MESSAGE_GS);
}

TEST(a_pool_is_addressed_by_number_or_point_code_and_a_member_by_its_own)
{
    open_mixed_network("itu");
    const struct traffic cases[] = {
        {TO_METRO},
        {.opc = 101, .dpc = 30, .calling = SUBSYSTEM(0, 0), .called = SUBSYSTEM(30, METRO_SSN)},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(peer_sends_traffic(SGSN_LINK, &cases[i]));
        assert_int_equal(last_message.target, NO_NODE);
        assert_true(last_message.flags & MESSAGE_GS);
        struct arrival got = expect_data(MEMBER);
        assert_int_equal(got.m3ua.dpc, 202);
        assert_int_equal(got.called.digits, number_of(202));
        assert_int_equal(got.called.ssn, METRO_SSN);
        assert_int_equal(got.calling.point_code, i ? 101 : 0);
    }
    DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .calling = TITLE(101), .called = {METRO, .ssn = 7});
    assert_int_equal(expect_data(MEMBER).called.ssn, 7);
    EXPECT_TRANSFER(SGSN_LINK, MEMBER, BY_POINT_CODE(101, 202));
}

TEST(a_borrowed_number_means_the_pool_only_to_the_other_sides_gs)
{
    open_mixed_network("itu");
    DATA(SGSN_LINK, BY_TITLE(101, 203));
    assert_int_equal(expect_data(BORROWER).called.digits, number_of(204));
    DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .calling = TITLE(101), .called = {203, .ssn = 7});
    expect_data(LENDER);
    DATA(VLR_LINK, BY_TITLE(201, 203));
    expect_data(LENDER);
    assert_true(
        DATA(BORROWER, .opc = 204, .dpc = GATEWAY, .calling = TITLE(203), .called = TITLE(101)));
    assert_int_equal(last_message.source, topology_node_named(rig.topology, "borrower"));
}

#define PAGE(...) OCTETS(1, 1, 4, 0x09, 0x10, 0x10, 0x32, __VA_ARGS__, 0x7e, 1, 5)
#define OWN_NUMBER 2, 4, 0x91, 0x99, 0x29, 0x20
#define POOL_NUMBER 2, 5, 0x91, 0x99, 0x39, 0x00, 0x00

TEST(a_member_speaks_in_its_pools_name_however_it_addresses_the_other_side)
{
    open_mixed_network("itu");
    const struct traffic cases[] = {
        {BY_TITLE(202, 101), .data = PAGE(OWN_NUMBER)},
        {BY_POINT_CODE(202, 101), .data = PAGE(OWN_NUMBER)},
        {BY_TITLE(202, 101), .data = PAGE(OWN_NUMBER), .type = GSGW_SCCP_XUDT, .hops = 5},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        peer_sends_traffic(MEMBER, &cases[i]);
        struct arrival got = expect_data(SGSN_LINK);
        assert_int_equal(got.m3ua.opc, METRO_POINT_CODE);
        assert_int_equal(got.calling.digits, number_of(METRO));
        assert_false(got.calling.route_on_ssn || got.calling.has_point_code);
        assert_octets_equal(got.sccp.data, PAGE(POOL_NUMBER));
        assert_int_equal(got.sccp.hop_counter, cases[i].hops ? 4 : 0);
    }
    DATA(MEMBER, BY_TITLE(202, 101), .data = OCTETS(0x1e, OWN_NUMBER));
    assert_octets_equal(expect_data(SGSN_LINK).sccp.data, OCTETS(0x1e, OWN_NUMBER));
    EXPECT_TRANSFER(MEMBER, VLR_LINK, BY_POINT_CODE(202, 201), .data = PAGE(OWN_NUMBER));
    EXPECT_TRANSFER(MEMBER, SGSN_LINK, .opc = 202, .dpc = 101, .calling = TITLE(202),
                    .called = SUBSYSTEM(101, 149));
}

TEST(what_outgrows_sccp_is_returned)
{
    open_mixed_network("itu");
    static const uint8_t longest[GSGW_SCCP_DATA_MAX] = {1, OWN_NUMBER};
    DATA(MEMBER, BY_TITLE(202, 101), .returns = true, .data = {longest, sizeof longest});
    expect_return(MEMBER, GSGW_SCCP_ERROR_IN_LOCAL_PROCESSING);

    static const uint8_t huge[MESSAGE_PAYLOAD_MAX + 1];
    assert_false(DATA(SGSN_LINK, .opc = 101, .dpc = 201, .si = 5, .raw = {huge, sizeof huge}));
    assert_int_equal(drops(DROP_TOO_LONG), 2);
    disconnect_link(VLR_LINK);
    assert_true(DATA(SGSN_LINK, .opc = 101, .dpc = 201, .si = 5, .raw = {huge, sizeof huge - 1}));
    assert_int_equal(links_held(rig.links), 1);
}

TEST(an_answer_is_composed_in_the_pools_name)
{
    open_mixed_network("itu");
    uint8_t octets[128], buffer[LINKS_COMPOSE_SIZE];
    size_t length = traffic_encode(&(struct traffic){TO_METRO}, octets, sizeof octets);
    struct message request, answer;
    assert_true(links_receive(rig.links, SGSN_LINK, 1, octets, length, rig.now, &request));
    struct gsgw_octets reject = OCTETS(0x0b, 0x0f, 1, 17);
    assert_int_equal(links_compose(rig.topology, &request, reject.at, 4, buffer, 10, &answer), 0);
    assert_true(
        links_compose(rig.topology, &request, reject.at, 4, buffer, sizeof buffer, &answer));
    assert_int_equal(answer.flow, request.flow);
    links_send(rig.links, &answer, rig.now);
    struct arrival got = expect_data(SGSN_LINK);
    assert_int_equal(got.m3ua.opc, METRO_POINT_CODE);
    assert_int_equal(got.m3ua.dpc, 101);
    assert_int_equal(got.called.digits, number_of(101));
    assert_int_equal(got.calling.digits, number_of(METRO));
    assert_octets_equal(got.sccp.data, reject);
}

TEST(a_link_set_speaks_only_for_its_own_nodes)
{
    const struct {
        link_id link;
        uint32_t opc;
        struct end_point calling;
        const char *source;
    } cases[] = {
        {SGSN_LINK, 101, TITLE(555), "sgsn"},
        {SGSN_LINK, 555, TITLE(101), "sgsn"},
        {SGSN_LINK, 102, TITLE(101), NULL},
        {SGSN_LINK, 101, TITLE(102), NULL},
        {SGSN_LINK, 101, SUBSYSTEM(102, 0), NULL},
        {SGSN_LINK, 101, TITLE(METRO), NULL},
        {SGSN_LINK, 555, TITLE(555), NULL},
        {SGSN_LINK, GATEWAY, TITLE(101), NULL},
        {MEMBER, METRO_POINT_CODE, TITLE(202), NULL},
        {MEMBER, 202, TITLE(METRO), "member"},
        {STP, 9, TITLE(102), "far_sgsn"},
        {STP, 9, SUBSYSTEM(102, 0), "far_sgsn"},
        {STP, 2051, TITLE(102), "far_sgsn"},
        {STP, 9, TITLE(101), NULL},
        {STP, 9, TITLE(555), NULL},
    };
    open_mixed_network("itu");
    uint64_t screened = 0;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bool passed = DATA(cases[i].link, .opc = cases[i].opc, .dpc = GATEWAY, .returns = true,
                           .calling = cases[i].calling, .called = TITLE(201));
        assert_int_equal(passed, cases[i].source != NULL);
        if (passed)
            assert_string_equal(rig.topology->nodes[last_message.source].name, cases[i].source);
        screened += !passed;
        assert_int_equal(drops(DROP_SCREENED), screened);
        EXPECT_NOTHING(cases[i].link);
    }
}

TEST(a_remembered_header_is_still_screened_and_checked)
{
    open_mixed_network("itu");
    struct traffic traffic = {BY_TITLE(101, 201)};
    assert_true(peer_sends_traffic(SGSN_LINK, &traffic));
    struct message first = last_message;
    assert_true(peer_sends_traffic(SGSN_LINK, &traffic));
    assert_int_equal(last_message.flow, first.flow);
    assert_int_equal(last_message.flags, first.flags);
    assert_int_equal(last_message.gs_offset, first.gs_offset);
    assert_int_equal(last_message.gs_length, first.gs_length);

    assert_false(peer_sends_traffic(STP, &traffic));
    assert_false(DATA(SGSN_LINK, .opc = 102, .dpc = GATEWAY, .raw = payload_of(&traffic)));
    assert_int_equal(drops(DROP_SCREENED), 2);
    struct gsgw_octets whole = payload_of(&traffic);
    assert_false(DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .si = 5, .raw = whole));
    assert_false(DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .raw = {whole.at, whole.length - 1}));
    assert_true(DATA(SGSN_LINK, BY_TITLE(101, 201), .data = {whole.at, 0}));
    assert_false(last_message.flags & MESSAGE_GS);
}

TEST(parts_in_any_order_are_readdressed)
{
    open_mixed_network("itu");
    struct gsgw_octets data_first =
        OCTETS(0x09, 0, 20, 10, 1, 7, 1, OWN_NUMBER, /* calling */ 8, 0x12, 99, 0, 0x12, 4, 0x99,
               0x29, 0x20, /* called */ 8, 0x12, 98, 0, 0x12, 4, 0x99, 0x19, 0x10);
    assert_true(DATA(MEMBER, .opc = 202, .dpc = GATEWAY, .raw = data_first));
    struct arrival got = expect_data(SGSN_LINK);
    assert_int_equal(got.called.digits, number_of(101));
    assert_int_equal(got.calling.digits, number_of(METRO));
    assert_octets_equal(got.sccp.data, OCTETS(1, POOL_NUMBER));
}

TEST(a_pool_returns_what_its_member_never_got)
{
    open_mixed_network("itu");
    DATA(SGSN_LINK, TO_METRO, .returns = true);
    disconnect_link(MEMBER);
    pass_time(T_R);
    struct arrival got = expect_data(SGSN_LINK);
    assert_int_equal(got.sccp.return_cause, GSGW_SCCP_MTP_FAILURE);
    assert_int_equal(got.m3ua.opc, METRO_POINT_CODE);
    assert_int_equal(got.calling.digits, number_of(METRO));
}

TEST(an_stp_may_return_messages_in_its_own_name)
{
    open_mixed_network("itu");
    assert_true(DATA(STP, .opc = 9, .dpc = GATEWAY, .type = GSGW_SCCP_UDTS, .calling = TITLE(201),
                     .called = TITLE(101)));
    assert_int_equal(last_message.source, NO_NODE);
    assert_false(last_message.flags & MESSAGE_GS);
    assert_int_equal(expect_data(SGSN_LINK).sccp.type, GSGW_SCCP_UDTS);
}

TEST(only_a_translation_may_leave_by_the_link_set_that_it_came_from)
{
    open_mixed_network("itu");
    assert_true(DATA(STP, BY_TITLE(102, 2051)));
    assert_int_equal(expect_data(STP).m3ua.dpc, 2051);
    assert_false(DATA(STP, BY_POINT_CODE(102, 2051)));
    assert_false(DATA(VLR_LINK, BY_POINT_CODE(201, 201)));
    EXPECT_NOTHING(STP);
    assert_int_equal(drops(DROP_LOOP), 2);
}

TEST(what_cannot_be_translated_is_returned_with_its_cause_if_it_asks)
{
    open_mixed_network("itu");
    DATA(SGSN_LINK, BY_TITLE(101, 555), .returns = true, .serial = 4);
    struct arrival got = expect_data(SGSN_LINK);
    assert_int_equal(got.sccp.type, GSGW_SCCP_UDTS);
    assert_int_equal(got.sccp.return_cause, GSGW_SCCP_NO_TRANSLATION_FOR_ADDRESS);
    assert_int_equal(got.called.digits, number_of(101));
    assert_int_equal(got.calling.digits, number_of(555));
    assert_int_equal(got.serial, 4);

    DATA(SGSN_LINK, TO_VLR_AS(0x1e, 98, 1, 2), .returns = true);
    expect_return(SGSN_LINK, GSGW_SCCP_NO_TRANSLATION_FOR_NATURE);
    DATA(SGSN_LINK, BY_POINT_CODE(101, GATEWAY), .returns = true);
    expect_return(SGSN_LINK, GSGW_SCCP_UNEQUIPPED_USER);
    DATA(SGSN_LINK, BY_TITLE(101, 555), .returns = true, .type = GSGW_SCCP_XUDT, .hops = 9);
    assert_int_equal(expect_data(SGSN_LINK).sccp.type, GSGW_SCCP_XUDTS);

    DATA(SGSN_LINK, BY_TITLE(101, 555));
    DATA(SGSN_LINK, BY_TITLE(101, 555), .returns = true, .type = GSGW_SCCP_UDTS);
    DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .raw = OCTETS(0x01, 1, 2, 3, 2, 2, 0, 1, 0));
    EXPECT_NOTHING(SGSN_LINK);
    assert_int_equal(drops(DROP_NO_TRANSLATION), 7);
}

TEST(malformed_sccp_for_the_gateway_is_counted)
{
    open_mixed_network("itu");
    struct gsgw_octets whole = payload_of(&(struct traffic){BY_TITLE(101, 201), .returns = true});
    for (size_t length = 0; length < whole.length; length++)
        assert_false(DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .raw = {whole.at, length}));
    assert_false(DATA(SGSN_LINK, TO_VLR_AS(0x43, 1)));
    assert_int_equal(drops(DROP_MALFORMED_SCCP), whole.length + 1);
    EXPECT_NOTHING(SGSN_LINK);
}

TEST(gs_for_a_node_that_is_down_is_passed_on_and_refused_on_the_way_out)
{
    open_mixed_network("itu");
    disconnect_link(VLR_LINK);
    disconnect_link(MEMBER);
    pass_time(T_R + SECOND);
    assert_true(DATA(SGSN_LINK, BY_TITLE(101, 201), .returns = true));
    expect_return(SGSN_LINK, GSGW_SCCP_MTP_FAILURE);
    assert_true(DATA(SGSN_LINK, TO_METRO));
    assert_false(DATA(SGSN_LINK, .opc = 101, .dpc = GATEWAY, .calling = TITLE(101),
                      .called = {METRO, .ssn = 7}, .returns = true));
    expect_return(SGSN_LINK, GSGW_SCCP_MTP_FAILURE);
    assert_int_equal(drops(DROP_UNREACHABLE), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_transfer_keeps_its_label_and_octets),
        RIG_TEST(what_is_not_gs_is_transferred_unread),
        RIG_TEST(mtp3_management_is_not_relayed),
        RIG_TEST(a_translation_changes_the_label_and_the_hop_counter),
        RIG_TEST(a_translation_completes_both_addresses),
        RIG_TEST(every_title_format_is_translated),
        RIG_TEST(segments_share_a_flow_and_are_not_read),
        RIG_TEST(a_pool_is_addressed_by_number_or_point_code_and_a_member_by_its_own),
        RIG_TEST(a_borrowed_number_means_the_pool_only_to_the_other_sides_gs),
        RIG_TEST(a_member_speaks_in_its_pools_name_however_it_addresses_the_other_side),
        RIG_TEST(what_outgrows_sccp_is_returned),
        RIG_TEST(an_answer_is_composed_in_the_pools_name),
        RIG_TEST(a_link_set_speaks_only_for_its_own_nodes),
        RIG_TEST(a_remembered_header_is_still_screened_and_checked),
        RIG_TEST(parts_in_any_order_are_readdressed),
        RIG_TEST(a_pool_returns_what_its_member_never_got),
        RIG_TEST(an_stp_may_return_messages_in_its_own_name),
        RIG_TEST(only_a_translation_may_leave_by_the_link_set_that_it_came_from),
        RIG_TEST(what_cannot_be_translated_is_returned_with_its_cause_if_it_asks),
        RIG_TEST(malformed_sccp_for_the_gateway_is_counted),
        RIG_TEST(gs_for_a_node_that_is_down_is_passed_on_and_refused_on_the_way_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
