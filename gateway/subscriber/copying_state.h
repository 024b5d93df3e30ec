/* The inside of copying.h. */
#pragma once

#include "gateway/subscriber/copying.h"

struct copying {
    struct journal *journal; /* NULL while changes are not reported */
    struct copy_line *line;  /* NULL without replication */

    /* The line's, as last obeyed. */
    bool following;
    uint64_t repair, rotation, recounts;

    unsigned uncounted;     /* its last partitions, which a recount has yet to reach */
    uint32_t recount_epoch; /* the view's, when that began */

    bool lost;              /* a change found no room */
    uint64_t owed;          /* snapshots, in parts of which PARTITION_COUNT make one */
    unsigned partition;     /* whose turn it is */
    struct table_part part; /* its next slice; `of` is 0 until its snapshot has begun */
};

static inline void copying_report(struct copying *copying, struct journal_entry entry)
{
    if (LIKELY(journal_put(copying->journal, entry)) || copying->lost)
        return;
    copying->lost = true;
    atomic_store(&copying->line->intact, 0);
}

/* copy_out.c and copy_in.c. Each returns when it is next due. */
nanos partitions_copy_out(struct partitions *partitions);
nanos partitions_copy_in(struct partitions *partitions);
