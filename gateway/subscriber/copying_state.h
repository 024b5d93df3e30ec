/* The inside of copying.h. */
#pragma once

#include "gateway/subscriber/copying.h"

/* The worker's end of an outlet. */
struct reporting {
    struct copy_outlet *outlet; /* NULL while changes are not reported */
    uint64_t repair, rotation;  /* the outlet's, as last obeyed */

    bool lost;              /* a change found no room */
    uint64_t owed;          /* snapshots, in parts of which PARTITION_COUNT make one */
    unsigned partition;     /* whose turn it is */
    struct table_part part; /* its next slice; `of` is 0 until its snapshot has begun */
};

struct copying {
    struct copy_line *line; /* NULL if the table is copied nowhere */
    struct reporting reportings[COPY_STORES];

    /* The line's, as last obeyed. */
    bool following;
    uint64_t recounts;

    unsigned uncounted;     /* its last partitions, which a recount has yet to reach */
    uint32_t recount_epoch; /* the view's, when that began */
};

static inline void reporting_put(struct reporting *reporting, struct journal_entry entry)
{
    if (LIKELY(journal_put(&reporting->outlet->journal, entry)) || reporting->lost)
        return;
    reporting->lost = true;
    atomic_store(&reporting->outlet->intact, 0);
}

static inline void copying_report(struct copying *copying, struct journal_entry entry)
{
    for (size_t store = 0; store < COPY_STORES; store++)
        if (copying->reportings[store].outlet)
            reporting_put(&copying->reportings[store], entry);
}

/* copy_out.c and copy_in.c. Each returns when it is next due. */
nanos partitions_copy_out(struct partitions *partitions);
nanos partitions_copy_in(struct partitions *partitions);
