/*
 * The far ends of the links of one device queue: the least ARP, IPv4 and SCTP that the gateway will
 * talk to. Memory loses nothing, so nothing is kept or sent again. All on that queue's worker.
 */
#pragma once

#include "dataplane/base/plan.h"

#define WIRE_STREAMS 17
#define WIRE_FRAMES 4096 /* a power of two */

struct rte_mbuf;
struct rte_mempool;

struct association {
    bool is_ours; /* its link is served by this queue */
    bool owes_sack;
    uint32_t address, tag;
    uint32_t next_tsn, cumulative_tsn;
    uint16_t sequences[WIRE_STREAMS];
    struct rte_mbuf *open; /* chunks that wait for more */
};

struct wire_host {
    void *context;
    void (*established)(void *context, link_id link);
    void (*deliver)(void *context, link_id link, const uint8_t *message, size_t length);
};

struct wire {
    const struct plan *plan;
    struct wire_host host;
    struct rte_mempool *pool;
    uint8_t gateway_mac[6];
    uint32_t gateway_address;
    struct association *associations; /* by link */
    struct rte_mbuf *ready[WIRE_FRAMES];
    uint32_t ready_first, ready_count;
};

/* The plan has one port, and links with one IPv4 address each, in a row. Exits on failure. */
void wire_init(struct wire *wire, const struct plan *plan, uint16_t queue, struct wire_host host);

void wire_connect(struct wire *wire);

/* Room for a message whose length is a multiple of 4. Fill it before any other call. */
uint8_t *wire_message(struct wire *wire, link_id link, uint16_t stream, size_t length);

/* Makes frames of all that waits for more, and of the SACKs that are owed. */
void wire_flush(struct wire *wire);

/* Frames for the gateway, which frees them. */
uint16_t wire_take(struct wire *wire, struct rte_mbuf **frames, uint16_t most);

/* A frame from the gateway. */
void wire_see(struct wire *wire, const struct rte_mbuf *frame);
