#include "dataplane/io/sockets/endpoint.h"

#include <errno.h>
#include <unistd.h>

socklen_t endpoint_from(union endpoint *endpoint, const struct ip_address *address, uint16_t port)
{
    if (ip_is_v4(address)) {
        endpoint->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&endpoint->v4.sin_addr, ip_v4_octets(address), sizeof endpoint->v4.sin_addr);
        return sizeof endpoint->v4;
    }
    endpoint->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
    memcpy(&endpoint->v6.sin6_addr, address->octets, sizeof address->octets);
    return sizeof endpoint->v6;
}

struct ip_address endpoint_address(const union endpoint *endpoint)
{
    if (endpoint->any.sa_family == AF_INET)
        return ip_from_v4((const uint8_t *)&endpoint->v4.sin_addr);
    struct ip_address address;
    memcpy(address.octets, &endpoint->v6.sin6_addr, sizeof address.octets);
    return address;
}

uint16_t endpoint_port(const union endpoint *endpoint)
{
    return ntohs(endpoint->any.sa_family == AF_INET ? endpoint->v4.sin_port
                                                    : endpoint->v6.sin6_port);
}

struct ip_address any_address_for(const struct ip_list *remote)
{
    for (size_t i = 0; i < remote->count; i++)
        if (!ip_is_v4(&remote->at[i]))
            return (struct ip_address){0};
    return ip_from_v4((const uint8_t[4]){0});
}

static size_t count_v4(const struct ip_list *list)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += ip_is_v4(&list->at[i]);
    return count;
}

int socket_open(int protocol, const struct ip_list *local, const struct ip_list *remote)
{
    size_t v4 = count_v4(local) + count_v4(remote);
    int family = v4 == (size_t)local->count + remote->count ? AF_INET : AF_INET6;
    int descriptor = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
    if (descriptor < 0)
        return -1;
    if (family == AF_INET6)
        socket_set(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, v4 == 0);
    socket_set(descriptor, SOL_SOCKET, SO_REUSEADDR, true);
    return descriptor;
}

bool socket_set(int descriptor, int level, int option, int value)
{
    return setsockopt(descriptor, level, option, &value, sizeof value) == 0;
}

union endpoint socket_local(int descriptor)
{
    union endpoint local = {.v6 = {0}};
    getsockname(descriptor, &local.any, &(socklen_t){sizeof local});
    return local;
}

union endpoint socket_remote(int descriptor)
{
    union endpoint remote = {.v6 = {0}};
    getpeername(descriptor, &remote.any, &(socklen_t){sizeof remote});
    return remote;
}

int socket_error(int descriptor)
{
    int error = 0;
    socklen_t size = sizeof error;
    return getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

void socket_abort(int descriptor)
{
    struct linger at_once = {.l_onoff = true, .l_linger = 0};
    setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(descriptor);
}

const char *socket_explain(int error)
{
    switch (error) {
    case EADDRINUSE:
        return "the port is already in use; stop the program that has it, or choose another port";
    case EADDRNOTAVAIL:
        return "this host does not have the local address, or has no port free on it; add the "
               "address to an interface, or correct it";
    case EACCES:
        return "permission denied; a port below 1024 needs CAP_NET_BIND_SERVICE";
    case EAFNOSUPPORT:
        return "this kernel has no IPv6; enable it, or use IPv4 addresses";
    case EPROTONOSUPPORT:
    case ESOCKTNOSUPPORT:
        return "this kernel has no SCTP; load it with 'modprobe sctp', or use transport dpdk or "
               "tcp";
    case EMFILE:
    case ENFILE:
        return "too many open files; raise the limit (ulimit -n, or LimitNOFILE under systemd)";
    default:
        return strerrordesc_np(error);
    }
}
