/* The inside of subscribers.h, shared by the files of this folder. */
#pragma once

#include <stdalign.h>

#include "gateway/subscriber/pending.h"
#include "gateway/subscriber/subscribers.h"

struct partitions {
    alignas(CACHE_LINE) struct subscribers *all;
    const struct topology *topology;
    struct partitions_host host;
    unsigned first, end; /* its run of partitions */

    /* Those of the current call. */
    const struct view *view;
    nanos now;

    struct pending_updates pending;

    /* By SGSN and VLR: a pair's epoch in the high half, and in the low its associations since. */
    _Atomic uint64_t *pair_counts;

    struct {
        unsigned partition;
        uint32_t slot;
        unsigned partitions_left; /* until every record has been seen since one last became null */
        uint32_t epoch;           /* of the view that it has seen */
    } sweep;

    struct counter counters[TRACKING_COUNTER_COUNT];
};

struct subscribers {
    const struct topology *topology;
    struct subscriber_settings settings;
    struct partitions *shares;
    alignas(CACHE_LINE) _Atomic uint64_t records; /* the one word that all workers write */
    alignas(CACHE_LINE) struct table tables[PARTITION_COUNT];
};

/* The subscriber that a message is about, while it is being handled. */
struct subscriber {
    gsgw_digits imsi;
    struct table *table;
    struct slot *slot; /* NULL if it has no record */
    struct record record;
};

static inline void partitions_count(struct partitions *partitions, enum tracking_counter counter)
{
    counter_add(&partitions->counters[counter], 1);
}

/* association.c: a record's changes of state, with the counts and entries that follow them. */

struct subscriber subscriber_find(struct partitions *partitions, gsgw_digits imsi, uint64_t hash);

/* Whether the record says associated, and no reset of its pair has come since. */
bool association_stands(const struct view *view, struct record record);

/* NULL unless the record says update pending. A reset does not end it: the answer may yet come. */
const struct pending_update *subscriber_pending(const struct partitions *partitions,
                                                const struct subscriber *subscriber);

/* Each needs a record. */
void subscriber_store(struct partitions *partitions, struct subscriber *subscriber,
                      struct record record);
void subscriber_end(struct partitions *partitions, struct subscriber *subscriber);

/* Ends the oldest pending update, which must exist. No slot moves. */
void partitions_expire_oldest(struct partitions *partitions);

/* eviction.c: keeping within max_subscribers. */

/* Gives the subscriber a record if it has none. False if there is no room. */
bool subscriber_admit(struct partitions *partitions, struct subscriber *subscriber, bool may_evict);

/* Returns whether there is more to do. */
bool partitions_evict_some(struct partitions *partitions);

void partitions_restart_sweep(struct partitions *partitions);

/* A file for each procedure. The message's target is final. */

void update_requested(struct partitions *partitions, struct subscriber *subscriber,
                      const struct message *message);

/* False if the answer must not reach the SGSN. */
bool update_answered(struct partitions *partitions, struct subscriber *subscriber,
                     const struct message *message);

void detach_indicated(struct partitions *partitions, struct subscriber *subscriber,
                      const struct message *message);
void detach_implied(struct partitions *partitions, struct subscriber *subscriber,
                    const struct message *message);

/* vlr_pool.c. `subscriber` is NULL for a message without an IMSI. NO_NODE if none can take it. */
node_id vlr_pool_choose(const struct partitions *partitions, const struct subscriber *subscriber,
                        const struct message *message);
void vlr_pool_refuse(struct partitions *partitions, struct subscriber *subscriber,
                     const struct message *message);
