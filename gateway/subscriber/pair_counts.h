/*
 * One worker's counts of associations, by SGSN and VLR, and by whether the SGSN has the VLR's own
 * number. Any thread may read them.
 *
 * There is a place for every pair, so that a message finds its own at once. Only those that have
 * had a subscriber are listed and ever touched, so the rest cost neither memory nor a reader's
 * time.
 */
#pragma once

#include <stdatomic.h>

#include "gateway/topology/topology.h"

struct renumbering;

struct node_pair {
    node_id sgsn, vlr;
    bool own_number;
};

struct pair_counts {
    _Atomic uint64_t *words; /* the count, above the pair's epoch, above a bit that says listed */
    size_t nodes;
    struct node_pair *list;
    _Atomic size_t listed;
};

#define PAIR_COUNT_SHIFT 33
#define PAIR_LISTED 1U

bool pair_counts_init(struct pair_counts *counts, size_t nodes);
void pair_counts_destroy(struct pair_counts *counts);

static inline _Atomic uint64_t *pair_counts_word(const struct pair_counts *counts,
                                                 struct node_pair pair)
{
    /* By VLR, since those are the fewer: the words in use then lie on few pages. */
    return &counts->words[2 * (pair.vlr * counts->nodes + pair.sgsn) + pair.own_number];
}

void pair_counts_list(struct pair_counts *counts, struct node_pair pair);

/* A count from before the pair's last reset is worth nothing, so a reset need not visit it. */
static inline void pair_counts_add(struct pair_counts *counts, struct node_pair pair,
                                   uint32_t epoch, int change)
{
    _Atomic uint64_t *place = pair_counts_word(counts, pair);
    uint64_t word = atomic_load_explicit(place, memory_order_relaxed);
    uint64_t none = (uint64_t)epoch << 1 | PAIR_LISTED;
    if (UNLIKELY(word % (1ULL << PAIR_COUNT_SHIFT) != none)) {
        if (!word)
            pair_counts_list(counts, pair);
        word = none;
    }
    atomic_store_explicit(place, word + ((uint64_t)change << PAIR_COUNT_SHIFT),
                          memory_order_relaxed);
}

/* `epoch` is that of the pair's last reset. */
uint32_t pair_counts_read(const struct pair_counts *counts, struct node_pair pair, uint32_t epoch);

/* While no worker runs. */
void pair_counts_renumber(struct pair_counts *counts, const struct renumbering *renumbering);

/* Every count becomes 0. */
void pair_counts_clear(struct pair_counts *counts);

/*
 * While nobody reads: forgets the pairs of each hole that a node has taken, and moves the rest into
 * `larger` unless that is NULL. The two then change places.
 */
void pair_counts_carry(struct pair_counts *counts, struct pair_counts *larger,
                       const struct topology *before, const struct topology *after);
