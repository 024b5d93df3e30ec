/*
 * Whether a network's cables are in: those of its DPDK ports, and of the kernel's interfaces that
 * its sockets use. Devices are polled, since some have no event. For one thread that is no worker.
 */
#pragma once

#include "dataplane/io/host.h"
#include "dataplane/io/transport.h"

#define CARRIER_NAME_SIZE 64
#define CARRIER_ADDRESSES_MAX 64 /* on sockets; the listeners' come first */

struct carrier {
    char name[CARRIER_NAME_SIZE]; /* of the port or the interface, or else the address */
    const char *trouble; /* a static phrase; NULL while it has carrier or nothing is known */
    unsigned addresses;  /* of ours that depend on it */

    /* A memif is closed while the network is silent, and its `trouble` means nothing then. */
    bool is_only_for_service;
};

/* dpdk/carrier.c. When carrier returns, the port announces its addresses. */
struct carrier carrier_of_port(struct network *network, size_t index);

/* sockets/carrier.c */

struct socket_address {
    struct ip_address address;
    bool is_remote; /* a peer's, which stands for ours where the kernel chooses that */
    bool is_absent; /* from this host; or, for a peer's, there is no route */

    /* The last that was found, since an address may leave with the role or with the carrier. */
    char interface[IF_NAMESIZE];
};

struct socket_addresses {
    struct socket_address at[CARRIER_ADDRESSES_MAX];
    size_t count;
};

/* Takes them from a plan, and keeps what was known of those that it had. It asks nothing. */
void socket_addresses_plan(struct socket_addresses *addresses, const struct plan *plan);

/* Finds the interface of each. */
void socket_addresses_locate(struct socket_addresses *addresses);

/* With `may_come`, an address of ours need not be here yet. */
struct carrier carrier_of_address(const struct socket_address *address, bool may_come);
