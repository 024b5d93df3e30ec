#include "tests/unit/net/wire.h"

static void expect_hop(const char *local, const char *remote, uint16_t port, const char *neighbour)
{
    struct ip_address from = ip(local), to = ip(remote), expected = ip(neighbour);
    struct next_hop hop;
    assert_true(
        interfaces_next_hop(wire.interfaces, interfaces_find(wire.interfaces, &from), &to, &hop));
    assert_int_equal(hop.interface->port, port);
    assert_true(ip_equal(&hop.neighbour, &expected));
}

TEST(the_subnet_comes_before_the_router_and_that_before_other_interfaces)
{
    expect_hop("192.0.2.1", "192.0.2.9", 0, "192.0.2.9");
    expect_hop("192.0.2.1", "198.51.100.9", 0, "192.0.2.254");
    expect_hop("2001:db8::1", "2001:db8:5::9", 0, "fe80::1");
    expect_hop("198.51.100.1", "192.0.2.9", 0, "192.0.2.9");
}

static const struct interface *source_for(const struct interfaces *interfaces, const char *remote,
                                          struct ip_list candidates, size_t preferred)
{
    struct ip_address to = ip(remote);
    return interfaces_choose_source(interfaces, &candidates, preferred, &to);
}

TEST(the_source_is_the_candidate_with_the_best_way)
{
    const struct interfaces *own = wire.interfaces;
    struct ip_list any = {0}, second_port = {{ip("198.51.100.1")}, 1};
    assert_ptr_equal(source_for(own, "198.51.100.9", any, 0), &own->all[3]);
    assert_ptr_equal(source_for(own, "203.0.113.9", any, 3), &own->all[0]);
    assert_ptr_equal(source_for(own, "2001:db8:5::9", any, 0), &own->all[1]);
    assert_ptr_equal(source_for(own, "10.1.1.1", second_port, 0), &own->all[3]);
    assert_null(source_for(own, "203.0.113.9", second_port, 0));
    assert_null(source_for(own, "2001:db8::9", second_port, 0));
    assert_null(source_for(own, "192.0.2.9", (struct ip_list){{ip("192.0.2.7")}, 1}, 0));
}

TEST(routed_paths_can_leave_through_different_routers)
{
    struct plan_address addresses[] = {address_of("192.0.2.1", 24, "192.0.2.254"),
                                       address_of("198.51.100.1", 24, "198.51.100.254")};
    struct interfaces *own =
        interfaces_create(&(struct plan_port){.addresses = addresses, .address_count = 2}, 1);
    struct ip_list both = {{addresses[0].address, addresses[1].address}, 2};
    assert_ptr_equal(source_for(own, "203.0.113.1", both, 0), &own->all[0]);
    assert_ptr_equal(source_for(own, "203.0.113.129", both, 1), &own->all[1]);
    interfaces_destroy(own);
}

TEST(a_full_port_finds_every_address_and_no_other)
{
    size_t count = 2 * PLAN_PORT_ADDRESSES_MAX;
    struct plan_address *addresses = test_calloc(count, sizeof *addresses);
    for (size_t i = 0; i < count; i++)
        addresses[i].address = ip_from_v4((uint8_t[]){10, 0, i >> 8, i});
    struct interfaces *own = interfaces_create(
        &(struct plan_port){.addresses = addresses, .address_count = PLAN_PORT_ADDRESSES_MAX}, 1);
    for (size_t i = 0; i < count; i++)
        assert_ptr_equal(interfaces_find(own, &addresses[i].address),
                         i < PLAN_PORT_ADDRESSES_MAX ? &own->all[i] : NULL);
    interfaces_destroy(own);
    test_free(addresses);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(the_subnet_comes_before_the_router_and_that_before_other_interfaces),
        WIRE_TEST(the_source_is_the_candidate_with_the_best_way),
        WIRE_TEST(routed_paths_can_leave_through_different_routers),
        WIRE_TEST(a_full_port_finds_every_address_and_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
