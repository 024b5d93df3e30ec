/* The network that a seed picks, and the gateway's configuration files for it. */
#pragma once

#include "gateway/config/config.h"

#define NODES_MAX 6
#define LINKS_MAX 16
#define MOBILES_MAX 48
#define INSTANCES_MAX 2
#define FIRST_LINK_HOST 10 /* link N is named LN, and its peer is host 10 + N */
#define NOBODY 99
#define FIRST_NODE_CODE 100 /* the point code of node N is 100 + N */
#define OWN_LAI ((struct gsgw_lai){{.mcc = 999, .mnc = 99}, 9999})

/* The gateway's and the nodes' timers are about a tenth of the real ones, to keep runs short. */
#define T6_1 SECOND
#define RESET_TIMEOUT (300 * MILLISECOND)
#define RESET_INTERVAL (500 * MILLISECOND)
#define TAKEOVER_AFTER (600 * MILLISECOND)
#define REDIS_TIMEOUT (500 * MILLISECOND)

struct layout_set {
    unsigned first_link, link_count;
    const char *m3ua; /* the gateway's role */
    bool dials, has_context;
};

/* A node's index is its id in the whole topology, and its index in the emulation. */
struct layout_node {
    char name[16];
    bool is_vlr, is_pooled, has_rate;
    bool misses_pool;      /* an SGSN that the VLR pool is not shown to */
    uint16_t nri;          /* of a VLR */
    struct layout_set own; /* without links behind the STPs */
};

/* What a reload can change. Zero, with NOBODY absent, is the whole network. */
struct edition {
    unsigned absent_node, absent_link;
    unsigned rotation; /* of the nodes, and so of the links' ids and the members' hash ranges */
    unsigned max_subscribers;
    nanos t_r;
};

struct layout {
    struct layout_node nodes[NODES_MAX];
    struct layout_set stps[2];
    unsigned node_count, stp_count, link_count, mobile_count;
    unsigned paths; /* LANs at each site */
    unsigned mtu;
    uint32_t send_queue; /* far below what a file may give, so that a small run fills it */
    bool pool_has_point_code, addresses_by_point_code;

    enum reset_policy reset_policy; /* of both pools */
    nanos evacuate_after;
    unsigned nri_bits;
    bool has_own_lai; /* the file gives OWN_LAI as the VLR pool's non_broadcast_lai */

    unsigned instances, sites; /* two sites mean own addresses */
    bool has_disk, has_store;
    bool has_heartbeat; /* in the files; a pair without finds its own */
    bool has_firewall;  /* which lets none of that one's datagrams through */
    unsigned workers[INSTANCES_MAX], queues[INSTANCES_MAX];

    struct edition edition; /* as the files now stand */
};

extern struct layout layout;

void layout_draw(void);
bool layout_shows_pool_to_all(void);

static inline bool layout_has_room_for_all(void)
{
    return layout.edition.max_subscribers >= layout.mobile_count;
}

/* With every node and link, and room for every subscriber. */
struct edition layout_whole_edition(void);

/* An instance's file. `running` is as for config_parse_next. */
struct config *layout_config(unsigned instance, const struct edition *edition,
                             struct predecessor running_one, struct error *error);

/* A node's index in the layout, from its id in any edition. */
static inline node_id node_number(const struct topology *topology, node_id node)
{
    return topology->nodes[node].point_code - FIRST_NODE_CODE;
}

/* The number in a link's name. */
static inline unsigned link_number(const struct topology *topology, link_id link)
{
    const char *digits = topology->links[link].name + 1;
    return digits[1] ? 10 + digits[1] - '0' : digits[0] - '0';
}
