/* Redis as replication uses it, in memory, with the ways in which it fails. */
#pragma once

#include "gateway/replica/ends.h"

struct model_batch {
    struct position position;
    struct archive octets;
};

/* What one reader was last given: copies, which outlive any trimming and the others' reads. */
struct model_reader {
    struct model_reader *next;
    const struct stored_batch *batches; /* its own array, by which it is known */
    struct archive given[BATCHES_PER_CALL];
};

struct model_store {
    struct replica_store calls;
    struct model_batch *batches;
    size_t count, octets, most_octets;
    struct archive receipt;
    uint64_t term; /* the highest that has written */

    bool down, is_starting;
    size_t room; /* octets, or 0 for any number; beyond it, it is full or else `evicts` */
    bool evicts;
    bool loses_replies; /* it appends, and the writer hears of a failure */
    bool disturbed;     /* the next append is told so */

    struct model_reader *readers;
    struct archive given_receipt;
};

void model_store_init(struct model_store *store);
void model_store_init_offer(struct model_store *store);
void model_store_destroy(struct model_store *store);

/* As a trim, a flush or a failover would. */
void model_store_lose(struct model_store *store, size_t first, size_t count);

/* As a dump that is saved, or loaded. */
void model_store_copy(struct model_store *to, const struct model_store *from);
