#include "dataplane/io/dpdk/device.h"

#include <errno.h>
#include <ifaddrs.h>
#include <limits.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <rte_pci.h>

#include "dataplane/io/dpdk/memif_socket.h"
#include "dataplane/io/host.h"
#include "dataplane/net/net.h"

#define FRAME_ROOM_MIN 2048       /* what most drivers insist on */
#define AF_PACKET_FRAME_HEADER 80 /* the kernel's, before each frame in the ring */

static const struct {
    const char *prefix, *remedy;
} kinds[] = {
    [DEVICE_PCI] = {NULL, "check that no other program has it, that this user may open /dev/vfio "
                          "and lock memory, and that DPDK's driver for it is installed"},
    [DEVICE_MEMIF] = {"net_memif", "check its arguments, and that librte-net-memif is installed"},
    [DEVICE_AF_PACKET] = {"net_af_packet",
                          "check its arguments and the limit on locked memory "
                          "(ulimit -l), and that librte-net-af-packet is installed"},
    [DEVICE_AF_XDP] = {"net_af_xdp", "it needs root, an interface with that many queues that no "
                                     "other program has bound, and librte-net-af-xdp"},
    [DEVICE_OTHER] = {NULL, "give a PCI address or a virtual device whose driver is installed, "
                            "such as net_af_packet0,iface=eth1"},
};

/* In a list of key=value with commas between, the value for the key that `key` starts with. */
static const char *find_value(const char *list, const char *key)
{
    size_t length = strcspn(key, "=,");
    for (; *list; list += strcspn(list, ","), list += *list == ',')
        if (strncmp(list, key, length) == 0 && list[length] == '=')
            return list + length + 1;
    return NULL;
}

bool device_argument(const struct device *device, const char *key, char value[DEVICE_VALUE_SIZE])
{
    const char *found = find_value(device->plan->device, key);
    if (found)
        snprintf(value, DEVICE_VALUE_SIZE, "%.*s", (int)strcspn(found, ","), found);
    return found != NULL;
}

static void add_arguments(char text[DEVICE_TEXT_SIZE], const char *list)
{
    while (*list) {
        size_t length = strcspn(list, ","), used = strlen(text);
        if (length && !find_value(text, list))
            snprintf(text + used, DEVICE_TEXT_SIZE - used, ",%.*s", (int)length, list);
        list += length + (list[length] == ',');
    }
}

void device_describe(const struct device *device, const char *forced, char text[DEVICE_TEXT_SIZE])
{
    const struct plan_port *plan = device->plan;
    char defaults[DEVICE_VALUE_SIZE] = "";
    /* An odd number of cache lines apart, memif's buffers do not compete for the same few sets. */
    size_t memif_buffer = round_up(plan->mtu + NET_FRAME_OVERHEAD, CACHE_LINE) | CACHE_LINE;
    if (device->kind == DEVICE_MEMIF)
        snprintf(defaults, sizeof defaults, "rsize=10,bsize=%zu", memif_buffer);
    else if (device->kind == DEVICE_AF_PACKET)
        snprintf(defaults, sizeof defaults, "qpairs=%u,framecnt=1024,framesz=%zu,blocksz=%zu",
                 plan->queues, device->frame_room, round_up(device->frame_room, getpagesize()));
    else if (device->kind == DEVICE_AF_XDP)
        snprintf(defaults, sizeof defaults, "queue_count=%u", plan->queues);

    snprintf(text, DEVICE_TEXT_SIZE, "%s", device->name);
    add_arguments(text, forced);
    add_arguments(text, plan->device + strcspn(plan->device, ","));
    add_arguments(text, defaults);
}

const char *device_remedy(const struct device *device)
{
    return kinds[device->kind].remedy;
}

static bool check_pci(const struct device *device, struct error *error)
{
    char path[PATH_MAX], driver[PATH_MAX] = "";
    snprintf(path, sizeof path, "/sys/bus/pci/devices/%s", device->name);
    if (access(path, F_OK) != 0)
        return error_set(error,
                         "there is no PCI device %s: `dpdk-devbind.py --status-dev net` lists the "
                         "network cards",
                         device->name);
    snprintf(path, sizeof path, "/sys/bus/pci/devices/%s/driver", device->name);
    /* Mellanox cards are shared with their kernel driver. */
    if (readlink(path, driver, sizeof driver - 1) > 0 &&
        (strstr(driver, "vfio") || strstr(driver, "uio") || strstr(driver, "mlx")))
        return true;
    return error_set(error,
                     "PCI device %s is not bound for DPDK: run `dpdk-devbind.py -b vfio-pci %s`",
                     device->name, device->name);
}

static bool check_interface(const struct device *device, int control, struct error *error)
{
    const char *name = device->interface;
    struct ifreq request = {0};
    memcpy(request.ifr_name, name, min_u64(strlen(name), IFNAMSIZ - 1));
    if (strlen(name) >= IFNAMSIZ || ioctl(control, SIOCGIFFLAGS, &request) != 0)
        return error_set(error, "%s: there is no interface %s: `ip link` lists those that exist",
                         device->name, name);
    if (!(request.ifr_flags & IFF_UP))
        return error_set(error, "%s: interface %s is down: run `ip link set %s up`", device->name,
                         name, name);
    if (ioctl(control, SIOCGIFMTU, &request) == 0 && request.ifr_mtu < device->plan->mtu)
        return error_set(error,
                         "%s: interface %s has an MTU of %d, below the port's %u: lower the port's "
                         "`mtu`, or raise the interface's",
                         device->name, name, request.ifr_mtu, device->plan->mtu);
    return true;
}

static bool port_has(const struct plan_port *plan, const struct sockaddr *socket_address,
                     struct ip_address *address)
{
    if (socket_address && socket_address->sa_family == AF_INET)
        *address =
            ip_from_v4((const uint8_t *)&((const struct sockaddr_in *)socket_address)->sin_addr);
    else if (socket_address && socket_address->sa_family == AF_INET6)
        memcpy(address, &((const struct sockaddr_in6 *)socket_address)->sin6_addr, sizeof *address);
    else
        return false;
    for (size_t i = 0; i < plan->address_count; i++)
        if (ip_equal(&plan->addresses[i].address, address))
            return true;
    return false;
}

/* The kernel sees the same frames, and would refuse the peers of an address that it also has. */
static bool check_kernel_addresses(const struct device *device, struct error *error)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return true;
    struct ip_address address;
    const struct ifaddrs *entry = all;
    while (entry && !port_has(device->plan, entry->ifa_addr, &address))
        entry = entry->ifa_next;
    char text[IP_TEXT_SIZE];
    bool fine = !entry || error_set(error,
                                    "%s: the kernel has %s on %s, and would answer in our place: "
                                    "remove it there, or give the port an address of its own",
                                    device->name, ip_format(&address, text), entry->ifa_name);
    freeifaddrs(all);
    return fine;
}

/* Nothing else stops two programs from serving one address on one interface. */
static bool claim_interface(struct device *device, struct error *error)
{
    char address[IP_TEXT_SIZE] = "";
    if (device->plan->address_count)
        ip_format(&device->plan->addresses[0].address, address);
    struct socket_name name = {.is_abstract = true};
    snprintf(name.path, sizeof name.path, "gsgw/%.15s/%s", device->interface, address);
    device->claim = socket_listen(&name);
    if (device->claim >= 0 || errno != EADDRINUSE)
        return true;
    return error_set(error,
                     "%s: another gsgw or gsgw-load already serves %s on %s: stop it, or use "
                     "another address",
                     device->name, address, device->interface);
}

static bool check_kernel_device(struct device *device, struct error *error)
{
    if (!device_argument(device, "iface", device->interface))
        return error_set(error, "%s names no interface: write %s,iface=NAME", device->name,
                         device->name);
    int control = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (control < 0)
        return error_set(error,
                         "%s: cannot open a packet socket: %s: run as root or with CAP_NET_RAW",
                         device->name, strerror(errno));
    bool usable = check_interface(device, control, error);
    close(control);
    device->interface_index = host_interface_index(device->interface);
    return usable && check_kernel_addresses(device, error) && claim_interface(device, error);
}

static size_t frame_room(const struct device *device)
{
    size_t room = device->plan->mtu + NET_FRAME_OVERHEAD + AF_PACKET_FRAME_HEADER;
    char value[DEVICE_VALUE_SIZE];
    if (device->kind == DEVICE_AF_PACKET && device_argument(device, "framesz", value))
        room = max_u64(room, min_u64(strtoul(value, NULL, 10), 1U << 15));
    size_t power = FRAME_ROOM_MIN;
    while (power < room)
        power *= 2;
    return power;
}

bool device_prepare(struct device *device, const struct plan_port *plan, struct error *error)
{
    *device = (struct device){.plan = plan, .kind = DEVICE_OTHER, .claim = -1};
    snprintf(device->name, sizeof device->name, "%.*s", (int)strcspn(plan->device, ","),
             plan->device);
    if (strlen(plan->device) > DEVICE_TEXT_SIZE / 2)
        return error_set(error, "%s: the device's arguments are longer than %d characters",
                         device->name, DEVICE_TEXT_SIZE / 2);
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
        if (kinds[kind].prefix &&
            strncmp(device->name, kinds[kind].prefix, strlen(kinds[kind].prefix)) == 0)
            device->kind = kind;
    device->frame_room = frame_room(device);

    struct rte_pci_addr address;
    if (rte_pci_addr_parse(device->name, &address) == 0) {
        device->kind = DEVICE_PCI;
        rte_pci_device_name(&address, device->name, sizeof device->name);
        return check_pci(device, error);
    }
    bool uses_kernel = device->kind == DEVICE_AF_PACKET || device->kind == DEVICE_AF_XDP;
    return !uses_kernel || check_kernel_device(device, error);
}

void device_release(struct device *device)
{
    if (device->claim >= 0)
        close(device->claim);
    device->claim = -1;
}
