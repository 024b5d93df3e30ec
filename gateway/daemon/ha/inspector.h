/*
 * A thread that watches the carrier, and whether a standby could open its listeners. The kernel or
 * a card may be slow to answer, so neither a worker nor the main thread asks them. A gateway
 * without a standby has it too.
 */
#pragma once

#include "dataplane/io/carrier.h"

#define INSPECTION_FAULTS_MAX 32
#define INSPECTION_PORTS_MAX 64

struct gateway;

struct inspection {
    unsigned addresses, with_carrier; /* as the other instance would count its own */
    bool is_cut_off;                  /* it has ports, and none of them carries anything now */
    bool is_unplugged;                /* and each is sure to lack its cable */
    char interface[IF_NAMESIZE];      /* of all its sockets while it serves, or empty */

    struct carrier faults[INSPECTION_FAULTS_MAX]; /* each name once */
    size_t fault_count;
    uint64_t ports_down;   /* a bit for each of the first DPDK ports */
    bool has_node_cut_off; /* some ports are down, and a node has no path by the rest */

    struct error obstacle; /* to opening the listeners at a takeover, or empty */
};

/* Sets `gateway->inspector`, and makes the first inspection. After role_open. */
bool inspector_start(struct gateway *gateway, struct error *error);
void inspector_stop(struct gateway *gateway);

/* The latest. Any thread but a worker. */
struct inspection inspector_result(const struct gateway *gateway);
