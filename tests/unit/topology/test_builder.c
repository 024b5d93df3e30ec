#include <stdio.h>

#include "gateway/topology/builder.h"
#include "tests/unit/unit.h"

#define GATEWAY_POINT_CODE 16000

static const struct optional_u32 no_contexts[TOPOLOGY_NODES_MAX];

static gsgw_digits number_of(size_t node)
{
    char text[32];
    gsgw_digits digits;
    snprintf(text, sizeof text, "999001%05zu", node);
    assert_true(gsgw_digits_parse(text, &digits));
    return digits;
}

/* Node n has the point code n, and the first `sgsns` are SGSNs. */
static struct topology *draft(struct topology_size size, size_t sgsns, unsigned workers)
{
    struct topology *topology = topology_create(size);
    topology->workers = workers;
    topology->point_code = GATEWAY_POINT_CODE;
    for (size_t id = 0; id < size.nodes; id++) {
        struct node *node = &topology->nodes[id];
        snprintf(node->name, sizeof node->name, "node%zu", id);
        node->role = id < sgsns ? ROLE_SGSN : ROLE_VLR;
        node->number = number_of(id);
        node->point_code = id;
    }
    return topology;
}

static void finish_with_own_links(struct topology *topology)
{
    static struct route_request requests[TOPOLOGY_NODES_MAX];
    for (size_t id = 0; id < topology->node_count; id++)
        requests[id] = (struct route_request){.node = id, .link_set = id};
    assert_true(topology_finish(topology, no_contexts, requests, topology->node_count));
}

static void assert_owner(struct owner owner, node_id node, pool_id pool)
{
    assert_int_equal(owner.node, node);
    assert_int_equal(owner.pool, pool);
}

TEST(every_node_of_the_largest_network_is_found_and_no_other)
{
    const size_t count = TOPOLOGY_NODES_MAX;
    struct topology *topology = draft((struct topology_size){count, 0, count, 0}, 0, 1);
    finish_with_own_links(topology);
    for (size_t id = 0; id < 5 * count; id++) {
        node_id expected = id < count ? id : NO_NODE;
        assert_owner(topology_by_number(topology, number_of(id)), expected, NO_POOL);
        assert_owner(topology_by_point_code(topology, id), expected, NO_POOL);
    }
    assert_owner(topology_by_number(topology, 0), NO_NODE, NO_POOL);
    assert_owner(topology_by_number(topology, GSGW_DIGITS_EMPTY), NO_NODE, NO_POOL);
    assert_owner(topology_by_point_code(topology, UINT32_MAX), NO_NODE, NO_POOL);
    assert_int_equal(topology_node_named(topology, "node3999"), 3999);
    assert_int_equal(topology_node_named(topology, "node"), NO_NODE);
    topology_free(topology);
}

TEST(a_pool_has_its_number_and_only_a_point_code_of_its_own)
{
    struct topology *topology = draft((struct topology_size){2, 2, 2, 0}, 0, 1);
    topology->pools[0].number = number_of(1);
    topology->pools[0].point_code = GATEWAY_POINT_CODE;
    topology->pools[1].number = number_of(77);
    topology->pools[1].point_code = 77;
    finish_with_own_links(topology);
    assert_owner(topology_by_number(topology, number_of(1)), 1, 0);
    assert_owner(topology_by_number(topology, number_of(77)), NO_NODE, 1);
    assert_owner(topology_by_point_code(topology, 77), NO_NODE, 1);
    assert_owner(topology_by_point_code(topology, GATEWAY_POINT_CODE), NO_NODE, NO_POOL);
    topology_free(topology);
}

TEST(each_routing_context_of_a_link_set_is_a_server)
{
    struct topology *topology = draft((struct topology_size){4, 0, 2, 0}, 2, 1);
    const struct optional_u32 own[] = {{true, 9}, {false, 0}};
    struct route_request requests[] = {
        {0, 0, {true, 20}, 1}, {0, 1, {true, 20}, 0}, {1, 0, {true, 9}, 0},
        {2, 0, {true, 0}, 0},  {3, 0, {false, 0}, 0},
    };
    assert_true(topology_finish(topology, own, requests, COUNT_OF(requests)));

    static const struct {
        link_set_id link_set;
        struct optional_u32 context;
        uint16_t count;
        node_id nodes[2];
    } expected[] = {
        {0, {true, 9}, 2, {1, 3}}, {0, {true, 0}, 1, {2}},  {0, {true, 20}, 1, {0}},
        {1, {false, 0}, 0, {0}},   {1, {true, 20}, 1, {0}},
    };
    assert_int_equal(topology->server_count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        const struct server *server = &topology->servers[i];
        assert_int_equal(server->link_set, expected[i].link_set);
        assert_int_equal(server->routing_context.present, expected[i].context.present);
        assert_int_equal(server->routing_context.value, expected[i].context.value);
        assert_int_equal(server->node_count, expected[i].count);
        assert_memory_equal(server->nodes, expected[i].nodes, expected[i].count * sizeof(node_id));
    }
    assert_int_equal(topology->link_sets[1].first_server, 3);
    assert_int_equal(topology->link_sets[1].server_count, 2);

    assert_int_equal(topology->nodes[0].route_count, 2);
    assert_int_equal(topology->nodes[0].routes[0].server, 4);
    assert_int_equal(topology->nodes[0].routes[1].server, 2);
    assert_true(topology_routes_via(topology, 0, 1));
    assert_true(topology_routes_via(topology, 0, 0));
    assert_false(topology_routes_via(topology, 1, 1));
    topology_free(topology);
}

TEST(workers_get_equal_shares_of_each_role)
{
    struct topology *topology = draft((struct topology_size){40, 0, 40, 0}, 32, 4);
    finish_with_own_links(topology);
    unsigned carried[4][2] = {{0}};
    for (size_t id = 0; id < 40; id++) {
        assert_int_equal(topology->nodes[id].worker, topology->link_sets[id].worker);
        carried[topology->nodes[id].worker][topology->nodes[id].role]++;
    }
    for (size_t worker = 0; worker < 4; worker++) {
        assert_int_equal(carried[worker][ROLE_SGSN], 8);
        assert_int_equal(carried[worker][ROLE_VLR], 2);
    }
    topology_free(topology);
}

TEST(a_lone_vlr_weighs_as_much_as_all_the_sgsns)
{
    struct topology *topology = draft((struct topology_size){9, 0, 9, 0}, 8, 2);
    finish_with_own_links(topology);
    for (size_t id = 0; id < 8; id++)
        assert_int_not_equal(topology->nodes[id].worker, topology->nodes[8].worker);
    topology_free(topology);
}

TEST(link_sets_joined_through_any_chain_of_nodes_share_a_worker)
{
    struct topology *topology = draft((struct topology_size){4, 0, 6, 0}, 2, 8);
    struct route_request requests[] = {
        {.node = 0, .link_set = 3}, {.node = 0, .link_set = 4}, {.node = 1, .link_set = 0},
        {.node = 1, .link_set = 2}, {.node = 2, .link_set = 2}, {.node = 2, .link_set = 4},
        {.node = 3, .link_set = 1},
    };
    assert_true(topology_finish(topology, no_contexts, requests, COUNT_OF(requests)));
    static const uint16_t workers[] = {0, 1, 0, 0, 0, 2};
    for (size_t set = 0; set < COUNT_OF(workers); set++)
        assert_int_equal(topology->link_sets[set].worker, workers[set]);
    assert_int_equal(topology->nodes[3].worker, 1);
    topology_free(topology);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_node_of_the_largest_network_is_found_and_no_other),
        cmocka_unit_test(a_pool_has_its_number_and_only_a_point_code_of_its_own),
        cmocka_unit_test(each_routing_context_of_a_link_set_is_a_server),
        cmocka_unit_test(workers_get_equal_shares_of_each_role),
        cmocka_unit_test(a_lone_vlr_weighs_as_much_as_all_the_sgsns),
        cmocka_unit_test(link_sets_joined_through_any_chain_of_nodes_share_a_worker),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
