/*
 * BSSAP+ to and from the gateway: the SCCP and M3UA around it, and what the rules of routing make
 * of them on the way. Everything is addressed by global title.
 */
#pragma once

#include <gsgw/bssap.h>

#include "bench/load/access.h"

/* A node, or a pool that stands for its members. Pools follow the nodes. */
typedef uint16_t name_id;
#define NO_NAME UINT16_MAX

struct name {
    const char *text;
    gsgw_digits number;
    uint32_t point_code; /* to which its messages are sent, and from which they seem to come */
    const struct node_pool *pool; /* NULL for a node */
    const node_id *members;       /* a node is its own only member */
    size_t member_count;
    uint8_t address[GSGW_SCCP_ADDRESS_MAX], address_length;
};

struct wire {
    const struct topology *topology;
    const struct access *access;
    struct name *names;
};

/* Destroy it whatever this returns. */
bool wire_init(struct wire *wire, const struct topology *topology, const struct access *access);
void wire_destroy(struct wire *wire);

/* The name by which `viewer` knows `node`. */
static inline name_id wire_seen(const struct wire *wire, node_id node, node_id viewer)
{
    const struct topology *topology = wire->topology;
    pool_id pool = topology->nodes[node].pool;
    if (pool == NO_POOL)
        return node;
    const bool *shown_to = topology->pools[pool].shown_to;
    return !shown_to || shown_to[viewer] ? topology->node_count + pool : node;
}

/* False for a member's own name, if `viewer` knows that member as its pool. */
static inline bool wire_is_usual_name(const struct wire *wire, name_id name, node_id viewer)
{
    return wire->names[name].pool || wire_seen(wire, name, viewer) == name;
}

/* What `number` means to `viewer`, or NO_NAME. */
name_id wire_named(const struct wire *wire, gsgw_digits number, node_id viewer);

/* One IMSI always takes the same link and stream. False if the link has no room. */
bool wire_send(const struct wire *wire, node_id source, name_id to, gsgw_digits imsi,
               struct gsgw_octets bssap);

struct delivery {
    struct gsgw_m3ua_data data;
    struct gsgw_sccp_message unitdata;
    link_id link;
    node_id
        receiver; /* by DPC; NO_NODE unless it came on a route, and with a context, of that one */
    name_id from; /* NO_NAME if the calling party is nobody in the file */
    gsgw_digits imsi; /* or 0 */
};

enum wire_reading {
    WIRE_BSSAP,
    WIRE_MANAGEMENT, /* of SCCP */
    WIRE_UNREADABLE,
};

enum wire_reading wire_read(const struct wire *wire, link_id link, struct gsgw_octets m3ua,
                            struct delivery *delivery);

/* Whether label and SCCP are, octet for octet, those of `bssap` from the name `from`. */
bool wire_carries(const struct wire *wire, const struct delivery *delivery, name_id from,
                  struct gsgw_octets bssap);

/* `bssap` with its sender's number IE as `viewer` must see it. It may lie in `buffer`. */
#define WIRE_BSSAP_SIZE (GSGW_SCCP_DATA_MAX + sizeof(gsgw_digits))
struct gsgw_octets wire_as_seen(const struct wire *wire, node_id source, node_id viewer,
                                struct gsgw_octets bssap, uint8_t buffer[WIRE_BSSAP_SIZE]);
