/* SCCP and M3UA around any BSSAP+ message of a played node. */
#pragma once

#include "bench/load/arrival.h"

#define ENVELOPE_MAX 384

struct envelope {
    link_id link;
    uint16_t stream;
    size_t length;
    uint8_t octets[ENVELOPE_MAX];
};

/*
 * For the node or pool whose number is `to`. One IMSI always takes the same link and stream. False
 * if nobody has that number, or the node has no link.
 */
bool envelope_seal(const struct access *access, enum addressing addressing, node_id source,
                   gsgw_digits to, gsgw_digits imsi, struct gsgw_octets message,
                   struct envelope *envelope);

/* False if the link has no room. */
bool envelope_send(const struct access *access, const struct envelope *envelope);

enum contents_kind {
    CONTENTS_GS,
    CONTENTS_MANAGEMENT, /* of SCCP */
    CONTENTS_RETURNED,   /* a UDTS or XUDTS */
    CONTENTS_MISROUTED,  /* not by a route of the node that it names, or not for its subsystem */
    CONTENTS_MALFORMED,
};

struct contents {
    node_id node;
    gsgw_digits from; /* the calling party's title, or the number of its point code's owner */
    struct gsgw_octets message;
    uint8_t return_cause;
};

enum contents_kind envelope_open(const struct access *access, const struct arrival *arrival,
                                 struct contents *contents);
