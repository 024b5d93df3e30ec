/* What the DPDK driver derives from a plan before it touches a device. */
#include "dataplane/io/dpdk/device.h"
#include "dataplane/io/dpdk/directory.h"
#include "tests/unit/unit.h"

static struct ip_address host(uint8_t number)
{
    return ip_from_v4((uint8_t[]){192, 0, 2, number});
}

static link_id find(const struct directory *directory, uint8_t local, uint16_t local_port,
                    uint8_t remote)
{
    struct ip_address ours = host(local), theirs = host(remote);
    return directory_find(directory, &ours, local_port, &theirs, 2905);
}

TEST(dialled_links_are_told_apart_by_addresses_and_ports)
{
    struct plan_link dialling = {
        .dials = true, .remote = {{host(8), host(9)}, 2}, .remote_port = 2905};
    struct plan_link links[] = {dialling, dialling, dialling, dialling, dialling};
    links[0].local = (struct ip_list){{host(1), host(2)}, 2};
    links[1].local = (struct ip_list){{host(3)}, 1};
    links[0].local_port = links[1].local_port = 49152;
    links[4].transport = TRANSPORT_TCP;
    links[4].local_port = 3000;
    struct directory directory = {0};
    assert_true(directory_build(&directory, &(struct plan){.links = links, .link_count = 5}, 0));

    assert_int_equal(find(&directory, 2, 49152, 9), 0);
    assert_int_equal(find(&directory, 3, 49152, 8), 1);
    assert_int_equal(find(&directory, 4, 49152, 8), NO_LINK);
    assert_int_equal(find(&directory, 1, 49152, 7), NO_LINK);
    assert_int_equal(find(&directory, 1, 0, 8), NO_LINK);
    assert_int_equal(find(&directory, 1, 3000, 8), NO_LINK);
    for (link_id link = 2; link <= 3; link++) {
        assert_true(directory.local_ports[link] > 49152);
        assert_int_equal(find(&directory, 1, directory.local_ports[link], 8), link);
    }
    directory_free(&directory);
}

TEST(forced_arguments_beat_the_plans_and_those_beat_our_defaults)
{
    struct plan_port port = {.device = "net_memif3,socket-abstract=no,socket=/a,rsize=12",
                             .mtu = 1500};
    struct device device;
    char text[DEVICE_TEXT_SIZE];
    assert_true(device_prepare(&device, &port, &(struct error){0}));
    assert_true(device_argument(&device, "socket", text));
    assert_string_equal(text, "/a");
    assert_false(device_argument(&device, "size", text));
    device_describe(&device, "socket=b", text);
    assert_string_equal(text, "net_memif3,socket=b,socket-abstract=no,rsize=12,bsize=1600");
    device_release(&device);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dialled_links_are_told_apart_by_addresses_and_ports),
        cmocka_unit_test(forced_arguments_beat_the_plans_and_those_beat_our_defaults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
