#include "bench/load/mirror.h"

#include "tests/unit/load/network.h"

#define TWO_NODES(first, second) \
    "nodes:\n" NODE("s", "sgsn", "9991", "101", first) NODE("v", "vlr", "9992", "201", second)
#define ON_PORT(device, address)                                          \
    "dpdk: {ports: [{device: '" device "', addresses: [" address "]}]}\n" \
    "listen: [{transport: dpdk, addresses: [192.0.2.1], port: 2905}]\n"
#define NEIGHBOURS TWO_NODES(LINK("192.0.2.11"), LINK("192.0.2.21"))
#define ROUTED "{address: 192.0.2.1/24, vlan: 10, next_hop: 192.0.2.254}"

static struct config *config;
static struct options options;
static struct mirror mirror;
static struct error error;

/* `flag` may be NULL. */
static bool reflect(const char *text, char *flag)
{
    char *argv[] = {"gsgw-load", "--config=test.yaml", flag};
    assert_true(options_parse(flag ? 3 : 2, argv, &options, &error));
    config = parsed(text);
    return mirror_init(&mirror, &config->plan, &options, &error);
}

static int tear_down(void **state __attribute__((unused)))
{
    mirror_destroy(&mirror);
    config_free(config);
    return 0;
}

static void expect_address(const struct ip_address *address, const char *expected)
{
    char text[IP_TEXT_SIZE];
    assert_string_equal(ip_format(address, text), expected);
}

static void expect_error(const char *words)
{
    if (!strstr(error.text, words))
        fail_msg("no '%s' in: %s", words, error.text);
}

TEST(a_node_dials_from_its_own_address_and_port)
{
    assert_true(
        reflect(GATEWAY "listen: [{transport: tcp, addresses: [0.0.0.0], port: 2906}]\n" TWO_NODES(
                    "links: [{remote: [127.0.0.11], remote_port: 3001}]", LINK("127.0.0.21")),
                NULL));
    const struct plan_link *link = &mirror.plan.links[0];
    assert_true(link->dials);
    expect_address(&link->local.at[0], "127.0.0.11");
    expect_address(&link->remote.at[0], "127.0.0.1");
    assert_int_equal(link->local_port, 3001);
    assert_int_equal(link->remote_port, 2906);
    assert_string_equal(mirror.real_peer, "");
}

TEST(a_node_that_is_dialled_listens)
{
    assert_true(
        reflect(GATEWAY ON_LOOPBACK TWO_NODES(
                    LINK("127.0.0.11"), "links: [{remote: [127.0.0.21], dial: {transport: sctp}}]"),
                NULL));
    assert_false(mirror.plan.links[1].dials);
    expect_address(&mirror.plan.links[1].remote.at[0], "127.0.0.1");
    assert_int_equal(mirror.plan.listener_count, 1);
    assert_int_equal(mirror.plan.listeners[0].transport, TRANSPORT_SCTP);
    assert_int_equal(mirror.plan.listeners[0].port, 2905);
    expect_address(&mirror.plan.listeners[0].addresses.at[0], "127.0.0.21");
}

TEST(a_socket_beyond_loopback_is_a_real_peer)
{
    assert_true(
        reflect(GATEWAY "listen: [{transport: tcp, addresses: [192.0.2.1]}]\n" NEIGHBOURS, NULL));
    assert_string_equal(mirror.real_peer, "192.0.2.1");
}

TEST(a_wildcard_says_nothing_to_a_distant_node)
{
    assert_false(
        reflect(GATEWAY "listen: [{transport: tcp, addresses: [0.0.0.0]}]\n" NEIGHBOURS, NULL));
    expect_error("cannot tell where to dial");
}

TEST(memif_is_faced_by_the_other_role)
{
    assert_true(
        reflect(GATEWAY ON_PORT("net_memif0,role=server,mac=02:00:00:00:00:01,id=3,socket=/a",
                                "192.0.2.1/24") NEIGHBOURS,
                NULL));
    assert_int_equal(mirror.plan.port_count, 1);
    assert_string_equal(mirror.plan.ports[0].device, "net_memif0,id=3,socket=/a,role=client");
    assert_int_equal(mirror.plan.ports[0].address_count, 2);
    assert_string_equal(mirror.real_peer, "");
}

TEST(over_memif_the_next_hop_is_played_too)
{
    assert_true(reflect(GATEWAY ON_PORT("net_memif0", ROUTED)
                            TWO_NODES(LINK("198.51.100.11"), LINK("198.51.100.21")),
                        NULL));
    const struct plan_port *port = &mirror.plan.ports[0];
    assert_string_equal(port->device, "net_memif0,role=server");
    assert_int_equal(port->address_count, 3);
    expect_address(&port->addresses[0].address, "192.0.2.254");
    expect_address(&port->addresses[1].next_hop, "192.0.2.1");
    assert_int_equal(port->addresses[1].vlan, 10);
}

TEST(a_real_router_is_never_played)
{
    assert_false(reflect(GATEWAY ON_PORT("0000:01:00.0", ROUTED)
                             TWO_NODES(LINK("198.51.100.11"), LINK("192.0.2.21")),
                         "--device=0000:02:00.0"));
    expect_error("198.51.100.11 is on none of the subnets");
}

TEST(another_device_must_be_named)
{
    assert_false(reflect(GATEWAY ON_PORT("0000:01:00.0", "192.0.2.1/24") NEIGHBOURS, NULL));
    expect_error("give a --device that faces the gateway's port 0000:01:00.0");
}

TEST(a_named_device_is_a_real_peer)
{
    assert_true(reflect(GATEWAY ON_PORT("0000:01:00.0", "192.0.2.1/24") NEIGHBOURS,
                        "--device=0000:02:00.0"));
    assert_string_equal(mirror.plan.ports[0].device, "0000:02:00.0");
    assert_string_equal(mirror.real_peer, "0000:02:00.0");
}

#define MIXED                                                                    \
    GATEWAY "dpdk: {ports: [{device: net_memif0, addresses: [192.0.2.1/24]}]}\n" \
            "listen: [{transport: dpdk, addresses: [192.0.2.1]},"                \
            " {transport: tcp, addresses: [127.0.0.1]}]\n" FOUR_NODES

TEST(several_transports_need_a_choice)
{
    assert_false(reflect(MIXED, NULL));
    expect_error("listens on dpdk, tcp; choose one with --transport");
}

TEST(choosing_sockets_opens_no_port)
{
    assert_true(reflect(MIXED, "--transport=tcp"));
    assert_int_equal(mirror.plan.port_count, 0);
    assert_int_equal(mirror.plan.links[0].transport, TRANSPORT_TCP);
}

#define CASE(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_node_dials_from_its_own_address_and_port),
        CASE(a_node_that_is_dialled_listens),
        CASE(a_socket_beyond_loopback_is_a_real_peer),
        CASE(a_wildcard_says_nothing_to_a_distant_node),
        CASE(memif_is_faced_by_the_other_role),
        CASE(over_memif_the_next_hop_is_played_too),
        CASE(a_real_router_is_never_played),
        CASE(another_device_must_be_named),
        CASE(a_named_device_is_a_real_peer),
        CASE(several_transports_need_a_choice),
        CASE(choosing_sockets_opens_no_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
