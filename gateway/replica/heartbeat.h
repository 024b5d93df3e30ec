/*
 * The datagrams between the two instances:
 *
 *   format (1) | stamp (8) | echoed run (8) | echoed stamp (8) | report | HMAC-SHA-256 (32)
 *
 * A stamp is the sender's own clock, and grows with each datagram. A run of the other instance is
 * believed only once it has echoed a recent stamp of this run, and from then on only while its
 * stamps grow. So no recording is of use, whichever end has restarted, and no clocks need agree.
 */
#pragma once

#include "gateway/replica/report.h"

#define HEARTBEAT_FORMAT 1
#define HEARTBEAT_MAC_SIZE 32
#define HEARTBEAT_SIZE_MAX (25 + REPORT_SIZE_MAX + HEARTBEAT_MAC_SIZE)

struct stamp {
    uint64_t run;
    nanos time;
};

struct heartbeat {
    uint8_t key[HEARTBEAT_MAC_SIZE], former_key[HEARTBEAT_MAC_SIZE];
    bool has_former_key; /* until the other instance is heard under `key` */
    nanos window;        /* within which an echo is recent */
    struct stamp sent, accepted;
    nanos echoed; /* the newest of our stamps that has come back */
};

enum heartbeat_verdict {
    HEARTBEAT_ACCEPTED,
    HEARTBEAT_UNPROVEN, /* of a run not yet believed: answer it, so that a live one can prove itself
                         */
    HEARTBEAT_OVERTAKEN, /* by a recent one: a replay, or a copy that came by a slower path */
    HEARTBEAT_REPLAYED,
    HEARTBEAT_FORGED,
    HEARTBEAT_UNREADABLE, /* authentic, but of another format */
};

struct beat {
    struct report report;
    struct stamp stamp;
    nanos written_after; /* by our clock */
};

/* The key depends on the prefix too, so that pairs which share a secret ignore each other. */
bool heartbeat_init(struct heartbeat *heartbeat, uint64_t run, const char *secret,
                    const char *prefix, nanos window);

/* The other instance may learn of the new secret much later, so the old one holds until then. */
bool heartbeat_change_secret(struct heartbeat *heartbeat, const char *secret, const char *prefix);

/* Echoes `answered`, or with NULL the last that was accepted. Returns the length. */
size_t heartbeat_write(struct heartbeat *heartbeat, const struct report *report,
                       const struct stamp *answered, nanos now, uint8_t octets[HEARTBEAT_SIZE_MAX]);

/* Turns what heartbeat_write gave into its copy under the former key. False if there is none. */
bool heartbeat_sign_as_before(const struct heartbeat *heartbeat, uint8_t *octets, size_t length);

enum heartbeat_verdict heartbeat_read(struct heartbeat *heartbeat, const uint8_t *octets,
                                      size_t length, nanos now, struct beat *beat);
