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

#define PAST_SPELLS 8

/* A spell lasts from when an instance begins to serve a table until it ceases to. */
struct spell {
    uint64_t id;  /* drawn at its start */
    nanos served; /* for how long actives had kept the table up to date, as of its end or now */
};

struct table_version {
    uint64_t root;   /* drawn when a table that was empty is first served; 0 until then */
    uint64_t merged; /* the last other root whose table it has taken in, or 0 */
    struct spell spell;
    nanos inherited; /* `served` at that spell's start */
    uint64_t term;
    uint64_t unversioned_term; /* the last in which commit 9b15dde served it, or 0 */
    nanos date;                /* since 1970: when it was last known to be up to date */
    struct network_name network;
    struct spell past[PAST_SPELLS]; /* as far as it has their changes; the latest first */
};

/* How the records and the drains of another table go into one that is being served. */
struct merge_rule {
    bool overrides; /* the records that no traffic has touched in this spell; else it fills gaps */
    enum drains_rule {
        DRAINS_TAKEN,
        DRAINS_ADDED,
        DRAINS_IGNORED,
    } drains;
};

void version_write(const struct table_version *version, struct archive *archive);
bool version_read(struct reader reader, struct table_version *version);

/* An instance begins to serve it. `spell` is random, and above ROOT_UNKNOWN. */
void version_begin_spell(struct table_version *version, uint64_t spell);

/* It has been given the records that it lacked from the other. */
void version_take_in(struct table_version *version, const struct table_version *other);

/* Whether `version` has the other's root, or has taken a table of that root in. */
bool version_knows_root(const struct table_version *version, const struct table_version *other);

/* Whether `version` is of the other's spell, or of one that has all that the other has. */
bool version_continues(const struct table_version *version, const struct table_version *other);

/* `base` is the version with which the table that is being served began its spell. */
struct merge_rule version_merge_rule(const struct table_version *base,
                                     const struct table_version *other);
