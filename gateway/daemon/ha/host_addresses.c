/* getifaddrs needs a netlink socket, which the systemd unit's sandbox does not allow. */
#include "gateway/daemon/ha/host_addresses.h"

#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "dataplane/io/sockets/endpoint.h"

#define INTERFACES_MAX 256
#define LOOPBACK_NETWORK 127
#define IPV6_ROOM 4 /* that a host with many IPv4 addresses leaves for them */

/* Of an address in /proc/net/if_inet6, from linux/if_addr.h and net/ipv6.h. */
#define IPV6_TEMPORARY 0x01
#define IPV6_SCOPE_HOST 0x10
#define IPV6_SCOPE_LINK 0x20

static void add(struct host_addresses *found, size_t room, const struct ip_address *address)
{
    for (size_t i = 0; i < found->count; i++)
        if (ip_equal(&found->at[i], address))
            return;
    if (found->count < room)
        found->at[found->count++] = *address;
}

static void find_ipv4(struct host_addresses *found, size_t room)
{
    int descriptor = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return;
    struct ifreq interfaces[INTERFACES_MAX] = {0};
    struct ifconf list = {.ifc_len = sizeof interfaces, .ifc_req = interfaces};
    size_t count =
        ioctl(descriptor, SIOCGIFCONF, &list) == 0 ? (size_t)list.ifc_len / sizeof *interfaces : 0;
    close(descriptor);
    for (size_t i = 0; i < count; i++) {
        union endpoint endpoint = {.any = interfaces[i].ifr_addr};
        struct ip_address address = endpoint_address(&endpoint);
        if (ip_v4_octets(&address)[0] != LOOPBACK_NETWORK)
            add(found, room, &address);
    }
}

/* A line has the address, the device's index, the prefix, the scope and the flags, all in hex. */
static void add_line(struct host_addresses *found, char *line)
{
    struct ip_address address;
    if (strcspn(line, " ") != 2 * sizeof address.octets)
        return;
    for (size_t i = 0; i < sizeof address.octets; i++, line += 2)
        address.octets[i] = (uint8_t)strtoul((char[]){line[0], line[1], '\0'}, NULL, 16);
    unsigned long numbers[4];
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        numbers[i] = strtoul(line, &line, 16);
    if (!(numbers[2] & (IPV6_SCOPE_HOST | IPV6_SCOPE_LINK)) && !(numbers[3] & IPV6_TEMPORARY))
        add(found, CONTACT_ADDRESSES_MAX, &address);
}

static void find_ipv6(struct host_addresses *found)
{
    FILE *file = fopen("/proc/net/if_inet6", "re");
    if (!file)
        return;
    for (char line[128]; fgets(line, sizeof line, file);)
        add_line(found, line);
    fclose(file);
}

struct host_addresses host_addresses_find(void)
{
    struct host_addresses found = {0};
    find_ipv4(&found, CONTACT_ADDRESSES_MAX - IPV6_ROOM);
    find_ipv6(&found);
    if (found.count >= CONTACT_ADDRESSES_MAX - IPV6_ROOM)
        find_ipv4(&found, CONTACT_ADDRESSES_MAX);
    return found;
}
