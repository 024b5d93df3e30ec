/*
 * Which of two tables is the later, and whether one has all that the other has. It goes by time in
 * service, which is copied and stored with the table, since the clocks of two hosts may be apart,
 * or wrong after a reboot.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "gateway/topology/topology.h"

/* A store that has not been written for so long is not loaded, and Redis deletes it. */
#define STORE_AGE_MAX (72 * 60 * MINUTE)

#define ROOT_UNKNOWN 1 /* of a table that commit 9b15dde wrote, which has no version */

struct table_version {
    uint64_t root;   /* drawn when a table that was empty is first served; 0 until then */
    uint64_t merged; /* the last other root whose table it has taken in, or 0 */
    uint64_t spell;  /* drawn whenever an instance begins to serve it */
    nanos inherited; /* `served` at the start of that spell, or of a later table that it took in */
    nanos served;    /* for how long actives have kept it up to date */
    uint64_t term;
    nanos date; /* since 1970: when it was last known to be up to date */
    struct network_name network;
};

void version_write(const struct table_version *version, struct archive *archive);
bool version_read(struct reader reader, struct table_version *version);

/* An instance begins to serve it. `spell` is random, and above ROOT_UNKNOWN. */
void version_begin_spell(struct table_version *version, uint64_t spell);

/* It has been given the records that it lacked from the other. */
void version_take_in(struct table_version *version, const struct table_version *other);

/* Whether `version` has the other's root, or has taken a table of that root in. */
bool version_knows_root(const struct table_version *version, const struct table_version *other);

/* Whether `version` is of the other's spell, or of one that began with all that the other has. */
bool version_continues(const struct table_version *version, const struct table_version *other);
