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

    bool is_unplugged; /* the trouble is with a cable that the service is sure to need */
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
    bool has_served;     /* by that interface */
    bool is_guess;       /* nothing on this host leads to that interface now */
    unsigned looks_down; /* in a row, at which it was set down while the address was to be here */
};

struct socket_addresses {
    struct socket_address at[CARRIER_ADDRESSES_MAX];
    size_t count;
};

/* Takes them from a plan, and keeps what was known of those that it had. It asks nothing. */
void socket_addresses_plan(struct socket_addresses *addresses, const struct plan *plan);

/*
 * Finds the interface of each. With `may_come`, our addresses need not be here yet, nor the routes
 * and interfaces that come with them. `likely` is then the name to try where nothing else tells.
 */
void socket_addresses_locate(struct socket_addresses *addresses, bool may_come, const char *likely);

/* The interface that all of them use, or "". */
const char *socket_addresses_interface(const struct socket_addresses *addresses);

struct carrier carrier_of_address(struct socket_address *address, bool may_come);
