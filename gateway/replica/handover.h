/*
 * What the active hands to the standby, as one sealed string of octets:
 *
 *   "GSHO", the format's number, the `ha.mode`, a section for each part, a CRC32c of all that
 *
 * Each part has a format number of its own, which its reader checks.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/base/error.h"

#define HANDOVER_FORMAT 1

/* A part's section has its number, plus one, as its tag. */
enum handover_part {
    HANDOVER_PEERS,
    HANDOVER_PENDING,
    HANDOVER_INTERPRETERS,
    HANDOVER_LINKS,
    HANDOVER_NETWORK, /* empty with own addresses */
    HANDOVER_PART_COUNT,
};

/* Into an empty archive. End each part with archive_end. */
void handover_begin(struct archive *archive, bool own_addresses);
size_t handover_begin_part(struct archive *archive, enum handover_part part);
bool handover_seal(struct archive *archive, struct error *error);

/* Views into the octets. */
struct handover {
    bool own_addresses;
    struct reader parts[HANDOVER_PART_COUNT];
};

bool handover_open(struct handover *handover, struct reader octets, struct error *error);
