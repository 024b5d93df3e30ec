/*
 * What the kernel says of its interfaces and addresses. It is asked by ioctl and /proc, since the
 * service may open no netlink socket. A call can wait for the kernel, so no worker makes one.
 */
#pragma once

#include <net/if.h>

#include "dataplane/base/address.h"

/* Two of the phrases below, which may be compared by address. */
extern const char host_interface_gone[], host_interface_set_down[];

/* Why the interface carries nothing, as a static phrase. NULL if it does, or if nothing is known.
 */
const char *host_interface_trouble(const char *interface);

/* 0 if there is no such interface. One that has been deleted and made again has another. */
unsigned host_interface_index(const char *interface);

/* Finds the one that has the address, or else the narrowest subnet around it. */
bool host_find_interface(const struct ip_address *address, char interface[IF_NAMESIZE]);

/* Whether a socket would be refused it. */
bool host_lacks_address(const struct ip_address *address);

enum host_route {
    HOST_ROUTE_FOUND,
    HOST_ROUTE_NONE,
    HOST_ROUTE_UNKNOWN,
};

/* The address from which the kernel would send to `remote`. Nothing is sent. */
enum host_route host_find_source(const struct ip_address *remote, struct ip_address *source);

/* A mark by which processes can tell that they share their ports. It lasts until it is closed. */
int host_set_mark(uint64_t number);
bool host_has_mark(uint64_t number);
