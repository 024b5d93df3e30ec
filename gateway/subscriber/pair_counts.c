#include "gateway/subscriber/pair_counts.h"

#include <stdlib.h>

#include "gateway/peers/renumbering.h"

bool pair_counts_init(struct pair_counts *counts, size_t nodes)
{
    *counts = (struct pair_counts){.words = calloc(2 * nodes * nodes, sizeof *counts->words),
                                   .nodes = nodes,
                                   .list = calloc(2 * nodes * nodes, sizeof *counts->list)};
    return counts->words && counts->list;
}

void pair_counts_destroy(struct pair_counts *counts)
{
    free(counts->words);
    free(counts->list);
}

SIDE_PATH void pair_counts_list(struct pair_counts *counts, struct node_pair pair)
{
    size_t listed = atomic_load_explicit(&counts->listed, memory_order_relaxed);
    counts->list[listed] = pair;
    atomic_store_explicit(&counts->listed, listed + 1, memory_order_release);
}

uint32_t pair_counts_read(const struct pair_counts *counts, struct node_pair pair, uint32_t epoch)
{
    uint64_t word = atomic_load_explicit(pair_counts_word(counts, pair), memory_order_relaxed);
    return (uint32_t)(word >> 1) >= epoch ? word >> PAIR_COUNT_SHIFT : 0;
}

void pair_counts_renumber(struct pair_counts *counts, const struct renumbering *renumbering)
{
    for (size_t i = 0; i < counts->listed; i++) {
        _Atomic uint64_t *word = pair_counts_word(counts, counts->list[i]);
        uint64_t epoch = renumbered(renumbering, (uint32_t)(*word >> 1));
        *word = *word >> PAIR_COUNT_SHIFT << PAIR_COUNT_SHIFT | epoch << 1 | PAIR_LISTED;
    }
}

void pair_counts_clear(struct pair_counts *counts)
{
    for (size_t i = 0, listed = counts->listed; i < listed; i++)
        atomic_store_explicit(pair_counts_word(counts, counts->list[i]), PAIR_LISTED,
                              memory_order_relaxed);
}

static bool is_taken(const struct topology *before, const struct topology *after, node_id node)
{
    return node_is_hole(&before->nodes[node]) && !node_is_hole(&after->nodes[node]);
}

void pair_counts_carry(struct pair_counts *counts, struct pair_counts *larger,
                       const struct topology *before, const struct topology *after)
{
    struct pair_counts *heir = larger ? larger : counts;
    size_t listed = atomic_exchange(&counts->listed, 0);
    for (size_t i = 0; i < listed; i++) {
        struct node_pair pair = counts->list[i];
        uint64_t word = atomic_exchange(pair_counts_word(counts, pair), 0);
        if (is_taken(before, after, pair.sgsn) || is_taken(before, after, pair.vlr))
            continue;
        atomic_store_explicit(pair_counts_word(heir, pair), word, memory_order_relaxed);
        pair_counts_list(heir, pair);
    }
    if (larger)
        SWAP(*counts, *larger);
}
