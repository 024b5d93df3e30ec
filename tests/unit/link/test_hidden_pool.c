/* A pool that is shown to one SGSN and not to another, and has borrowed its member's number. */
#include "tests/unit/link/traffic.h"

/* clang-format off */
static const char network[] =
    "nodes:\n"
    SGSN("shown", 101, "links: [" LINK("shown", 1) "]")
    SGSN("other", 102, "links: [" LINK("other", 2) "]")
    VLR("borrower", 201, "links: [" LINK("borrower", 3) "]")
    VLR("lender", 202, "links: [" LINK("lender", 4) "]")
    "pools:\n"
    "- {name: metro, number: '999202', point_code: 30, shown_to: [shown],"
    "   members: [{node: borrower}, {node: lender}]}\n";
/* clang-format on */

enum {
    SHOWN,
    OTHER,
    BORROWER,
    LENDER
};

#define POOL_POINT_CODE 30

static void open_network(void)
{
    rig_open(network);
    for (size_t link = 0; link < rig.topology->link_count; link++)
        bring_up(rig.topology->links[link].name);
}

static void expect_from(link_id link, uint32_t opc, uint32_t number)
{
    struct arrival got = expect_data(link);
    assert_int_equal(got.m3ua.opc, opc);
    assert_int_equal(got.calling.digits, number_of(number));
}

/* The second round meets remembered headers. */
TEST(the_pool_exists_only_for_those_that_it_is_shown_to)
{
    open_network();
    for (int round = 0; round < 2; round++) {
        DATA(SHOWN, BY_TITLE(101, 202));
        expect_from(BORROWER, GATEWAY, 101);
        DATA(OTHER, BY_TITLE(102, 202));
        expect_from(LENDER, GATEWAY, 102);
        DATA(BORROWER, BY_TITLE(201, 101));
        expect_from(SHOWN, POOL_POINT_CODE, 202);
        DATA(BORROWER, BY_TITLE(201, 102));
        expect_from(OTHER, GATEWAY, 201);
        assert_false(DATA(OTHER, BY_POINT_CODE(102, POOL_POINT_CODE), .returns = true));
        expect_return(OTHER, GSGW_SCCP_UNEQUIPPED_USER);
    }
}

TEST(what_a_member_never_got_is_not_returned_in_a_hidden_pools_name)
{
    open_network();
    DATA(OTHER, BY_TITLE(102, 201), .returns = true);
    disconnect_link(BORROWER);
    pass_time(T_R);
    expect_from(OTHER, GATEWAY, 201);
}

TEST(what_the_lender_sent_in_its_own_name_is_returned_to_it)
{
    open_network();
    DATA(LENDER, BY_TITLE(202, 102), .returns = true);
    disconnect_link(OTHER);
    pass_time(T_R);
    expect_return(LENDER, GSGW_SCCP_MTP_FAILURE);
}

TEST(a_message_is_originated_in_the_name_that_its_target_knows)
{
    open_network();
    const struct topology *topology = rig.topology;
    node_id member = topology_node_named(topology, "borrower");
    struct gsgw_octets reset = OCTETS(GSGW_BSSAP_RESET_INDICATION);
    for (int link = SHOWN; link <= OTHER; link++) {
        node_id to = topology_node_named(topology, topology->links[link].name);
        uint8_t buffer[LINKS_COMPOSE_SIZE];
        struct message message;
        assert_true(links_originate(topology, party_shown(topology, member, to), to, reset, buffer,
                                    &message));
        links_send(rig.links, &message, rig.now);
    }
    expect_from(SHOWN, POOL_POINT_CODE, 202);
    struct arrival got = expect_data(OTHER);
    assert_int_equal(got.m3ua.opc, GATEWAY);
    assert_int_equal(got.m3ua.dpc, 102);
    assert_int_equal(got.calling.digits, number_of(201));
    assert_int_equal(got.called.digits, number_of(102));
    assert_octets_equal(got.sccp.data, reset);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_pool_exists_only_for_those_that_it_is_shown_to),
        RIG_TEST(what_a_member_never_got_is_not_returned_in_a_hidden_pools_name),
        RIG_TEST(what_the_lender_sent_in_its_own_name_is_returned_to_it),
        RIG_TEST(a_message_is_originated_in_the_name_that_its_target_knows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
