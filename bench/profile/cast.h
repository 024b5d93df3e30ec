/* The nodes, areas and mobiles that are emulated for a gateway's file. */
#pragma once

#include "bench/emulation/emulation.h"
#include "bench/profile/wire.h"

/*
 * Where an emulated SGSN meets a pool of VLRs, or a lone one. A region has two location areas of
 * two routing areas each, so bit 0 of an area's index is its routing area and bit 1 its location
 * area.
 */
#define REGION_AREAS 4
#define OTHER_ROUTING_AREA 1
#define OTHER_LOCATION_AREA 2

struct region {
    node_id sgsn;
    name_id vlrs; /* a pool even if it is not shown to this SGSN, which then hashes by itself */
};

struct cast {
    struct emulation_node *nodes;
    node_id *node_of;   /* by the emulation's index */
    uint16_t *index_of; /* by node; EMULATION_NONE for real equipment */
    size_t node_count;

    struct region *regions;
    struct emulation_area *areas;
    size_t region_count;

    gsgw_digits *peers;                           /* a VLR's SGSNs, by region */
    gsgw_digits (*members)[TOPOLOGY_MEMBERS_MAX]; /* by pool */
    uint8_t (*ranks)[EMULATION_HASH_VALUES];
};

/* `played` is by node, or NULL for all. Destroy it whatever this returns. */
bool cast_init(struct cast *cast, const struct wire *wire, const bool *played, struct error *error);
void cast_destroy(struct cast *cast);

/* The pool of a VLR, or else the VLR. */
name_id cast_group_of(const struct wire *wire, node_id vlr);

/*
 * Writes `count` IMSIs of the test network from 001-01 `first` on, which is a multiple of 10,000.
 * So that a few already spread over a pool, the hash value changes fastest.
 */
void cast_spread_imsis(gsgw_digits *imsis, uint32_t count, uint64_t first);
