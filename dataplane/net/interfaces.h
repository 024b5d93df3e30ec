/*
 * The addresses of all ports, and the routes that follow from them. Immutable once built, so every
 * worker shares one.
 */
#pragma once

#include "dataplane/base/plan.h"

#define MAC_SIZE 6

struct mac {
    uint8_t octets[MAC_SIZE];
};

/* Ports are numbered as in the plan. */
struct interface_port {
    struct mac mac;
    uint16_t mtu;
    bool adds_sctp_checksum; /* to a whole, unpadded packet in which that field is zero */
    const struct interface *interfaces;
    size_t interface_count;
};

/* One of our addresses. */
struct interface {
    struct plan_address plan;
    uint16_t port;
};

struct interfaces {
    struct interface_port *ports;
    size_t port_count;
    struct interface *all;
    size_t count;
    const struct interface **slots; /* open addressing, at most a quarter full */
    size_t slot_mask;
};

/* The caller then fills in each port's MAC address. NULL if out of memory. */
struct interfaces *interfaces_create(const struct plan_port *ports, size_t port_count);
void interfaces_destroy(struct interfaces *interfaces);

static inline bool mac_equal(const struct mac *a, const struct mac *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline uint64_t ip_hash(const struct ip_address *address, uint64_t seed)
{
    uint64_t halves[2];
    memcpy(halves, address, sizeof halves);
    return mix64((halves[0] ^ seed) * 0x9e3779b97f4a7c15 + halves[1]);
}

/* NULL if the address is not ours. */
static inline const struct interface *interfaces_find(const struct interfaces *interfaces,
                                                      const struct ip_address *address)
{
    for (size_t slot = ip_hash(address, 0);; slot++) {
        const struct interface *interface = interfaces->slots[slot & interfaces->slot_mask];
        if (!interface || ip_equal(&interface->plan.address, address))
            return interface;
    }
}

/* How a packet leaves: on the port and VLAN of `interface`, for `neighbour` to receive. */
struct next_hop {
    const struct interface *interface;
    struct ip_address neighbour;
};

/*
 * The way from `source` to `remote`: directly if that is in the source's subnet; else through the
 * source's next hop; else directly from another interface whose subnet has it. False if none.
 */
bool interfaces_next_hop(const struct interfaces *interfaces, const struct interface *source,
                         const struct ip_address *remote, struct next_hop *hop);

/*
 * The source for packets to `remote`, out of `candidates` or, if that is empty, out of all: the one
 * with the best way, in the order above. Of equals, the first from position `preferred` on wins,
 * which lets the paths of an association leave through different routers. NULL if none has a way.
 */
const struct interface *interfaces_choose_source(const struct interfaces *interfaces,
                                                 const struct ip_list *candidates, size_t preferred,
                                                 const struct ip_address *remote);
