#include "dataplane/io/host.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/un.h>
#include <unistd.h>

#include "dataplane/io/sockets/endpoint.h"

#define DISCARD_PORT 9
#define WHOLE_ADDRESS 129 /* a closer match than any prefix */

const char host_interface_gone[] = "the interface no longer exists";
const char host_interface_set_down[] = "the interface has been set down";

static int open_datagram(int family)
{
    return socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
}

/* Returns 0 or an errno. */
static int ask(unsigned long question, const char *interface, struct ifreq *request)
{
    snprintf(request->ifr_name, sizeof request->ifr_name, "%s", interface);
    int control = open_datagram(AF_INET);
    int failure = control < 0 || ioctl(control, question, request) != 0 ? errno : 0;
    if (control >= 0)
        close(control);
    return failure;
}

/* IFF_RUNNING can follow a loss of carrier by a second, so the driver is asked too. */
const char *host_interface_trouble(const char *interface)
{
    struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
    struct ifreq request = {.ifr_data = (void *)&link};
    bool has_lost_link = ask(SIOCETHTOOL, interface, &request) == 0 && !link.data;
    int failure = ask(SIOCGIFFLAGS, interface, &request);
    if (failure)
        return failure == ENODEV ? host_interface_gone : NULL;
    if (!(request.ifr_flags & IFF_UP))
        return host_interface_set_down;
    return has_lost_link || !(request.ifr_flags & IFF_RUNNING) ? "no carrier" : NULL;
}

unsigned host_interface_index(const char *interface)
{
    struct ifreq request = {0};
    return ask(SIOCGIFINDEX, interface, &request) == 0 ? request.ifr_ifindex : 0;
}

struct search {
    const struct ip_address *wanted;
    unsigned closeness;
    char interface[IF_NAMESIZE];
};

/* A label such as eth0:1 stands for its interface. */
static void consider(struct search *search, const struct ip_address *own, unsigned prefix,
                     const char *label)
{
    unsigned closeness = ip_equal(own, search->wanted)                 ? WHOLE_ADDRESS
                         : ip_same_subnet(own, search->wanted, prefix) ? prefix
                                                                       : 0;
    if (closeness <= search->closeness)
        return;
    search->closeness = closeness;
    snprintf(search->interface, IF_NAMESIZE, "%.*s", (int)strcspn(label, ":"), label);
}

static void search_ipv4(struct search *search, int control)
{
    struct ifconf list = {0};
    if (ioctl(control, SIOCGIFCONF, &list) != 0) /* without a buffer, it gives the size */
        return;
    list.ifc_req = calloc(1, list.ifc_len + sizeof *list.ifc_req);
    bool listed = list.ifc_req && ioctl(control, SIOCGIFCONF, &list) == 0;
    for (size_t i = 0; listed && i < list.ifc_len / sizeof *list.ifc_req; i++) {
        struct ifreq *entry = &list.ifc_req[i];
        union endpoint own = {.any = entry->ifr_addr};
        struct ip_address address = endpoint_address(&own);
        if (ioctl(control, SIOCGIFNETMASK, entry) != 0)
            continue;
        union endpoint mask = {.any = entry->ifr_netmask};
        consider(search, &address, __builtin_popcount(mask.v4.sin_addr.s_addr), entry->ifr_name);
    }
    free(list.ifc_req);
}

/* Each line has the address, an index, the prefix, a scope and flags in hex, and then the name. */
static void search_ipv6(struct search *search)
{
    FILE *table = fopen("/proc/net/if_inet6", "re");
    if (!table)
        return;
    char digits[33], prefix[3], name[IF_NAMESIZE];
    while (fscanf(table, "%32s %*s %2s %*s %*s %15s", digits, prefix, name) == 3 &&
           strlen(digits) == 32) {
        struct ip_address address;
        for (size_t i = 0; i < sizeof address.octets; i++)
            address.octets[i] = strtoul((char[]){digits[2 * i], digits[2 * i + 1], 0}, NULL, 16);
        consider(search, &address, strtoul(prefix, NULL, 16), name);
    }
    fclose(table);
}

bool host_find_interface(const struct ip_address *address, char interface[IF_NAMESIZE])
{
    struct search search = {.wanted = address};
    int control = ip_is_v4(address) ? open_datagram(AF_INET) : -1;
    if (control >= 0) {
        search_ipv4(&search, control);
        close(control);
    } else if (!ip_is_v4(address)) {
        search_ipv6(&search);
    }
    if (search.closeness)
        memcpy(interface, search.interface, IF_NAMESIZE);
    return search.closeness;
}

bool host_lacks_address(const struct ip_address *address)
{
    union endpoint local;
    socklen_t size = endpoint_from(&local, address, 0);
    int trial = open_datagram(local.any.sa_family);
    if (trial < 0)
        return errno == EAFNOSUPPORT;
    bool lacks = bind(trial, &local.any, size) != 0 && errno == EADDRNOTAVAIL;
    close(trial);
    return lacks;
}

enum host_route host_find_source(const struct ip_address *remote, struct ip_address *source)
{
    union endpoint far;
    socklen_t size = endpoint_from(&far, remote, DISCARD_PORT);
    int trial = open_datagram(far.any.sa_family);
    if (trial < 0)
        return HOST_ROUTE_UNKNOWN;
    int failure = connect(trial, &far.any, size) == 0 ? 0 : errno;
    union endpoint near = socket_local(trial);
    close(trial);
    *source = endpoint_address(&near);
    if (!failure)
        return HOST_ROUTE_FOUND;
    return failure == ENETUNREACH || failure == EHOSTUNREACH ? HOST_ROUTE_NONE : HOST_ROUTE_UNKNOWN;
}

/* The names of abstract sockets belong to a network namespace, as its ports do. */
static struct sockaddr_un mark_of(uint64_t number)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    snprintf(name.sun_path + 1, sizeof name.sun_path - 1, "gsgw/run/%016" PRIx64, number);
    return name;
}

int host_set_mark(uint64_t number)
{
    struct sockaddr_un name = mark_of(number);
    int mark = open_datagram(AF_UNIX);
    if (mark < 0 ||
        (bind(mark, (struct sockaddr *)&name, sizeof name) == 0 && shutdown(mark, SHUT_RD) == 0))
        return mark;
    close(mark);
    return -1;
}

bool host_has_mark(uint64_t number)
{
    struct sockaddr_un name = mark_of(number);
    int trial = open_datagram(AF_UNIX);
    if (trial < 0)
        return false;
    bool found = connect(trial, (struct sockaddr *)&name, sizeof name) == 0;
    close(trial);
    return found;
}
