/* Puts IPv4 and IPv6 fragments together, in a fixed amount of memory. */
#pragma once

#include "dataplane/net/net.h"

#define REASSEMBLY_SLOTS 64
#define REASSEMBLY_TIMEOUT (2 * SECOND) /* SCTP has sent the contents again by then */

struct fragment_key {
    struct ip_address source, destination;
    uint32_t identification;
    uint32_t protocol; /* part of the key on IPv4 only */
};

struct fragment {
    struct fragment_key key;
    const uint8_t *octets;
    uint32_t offset, length;
    bool more;
    uint8_t protocol;
};

struct datagram {
    enum {
        DATAGRAM_FREE,
        DATAGRAM_GATHERING,
        DATAGRAM_LENT,
    } state;
    struct fragment_key key;
    nanos started;
    uint32_t length;   /* 0 until the last fragment has come */
    uint32_t received; /* octets */
    uint32_t furthest; /* the end of the fragment that reaches furthest */
    uint8_t protocol;
    uint8_t present[NET_DATAGRAM_MAX / 64]; /* a bit for every 8 octets */
};

/* Zeroed, with `failures` set, it is ready. */
struct reassembly {
    struct counter *failures;
    size_t busy;
    struct datagram datagrams[REASSEMBLY_SLOTS];
    uint8_t octets[REASSEMBLY_SLOTS][NET_DATAGRAM_MAX];
};

/*
 * True if this fragment completes a datagram: `fragment` then describes the whole, whose octets
 * stay in place until the next reassembly_poll. When all slots are busy, the oldest gives way.
 */
bool reassembly_add(struct reassembly *reassembly, struct fragment *fragment, nanos now);

void reassembly_poll(struct reassembly *reassembly, nanos now);
