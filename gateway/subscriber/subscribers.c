/* The table as a whole: its making, and what other threads read of it. */
#include "gateway/subscriber/partitions.h"

#include <stdlib.h>
#include <string.h>

/* For each worker. Past it the oldest counts as expired: at T6-1's 10 s, 100,000 a second. */
#define PENDING_UPDATES_MAX (1U << 20)

const struct counter_info tracking_counter_info[] = {TRACKING_COUNTERS(COUNTER_INFO)};

static void *allocate_aligned(size_t size)
{
    void *memory = aligned_alloc(CACHE_LINE, size);
    return memory ? memset(memory, 0, size) : NULL;
}

static bool share_init(struct subscribers *all, unsigned worker, const struct partitions_host *host)
{
    const struct topology *topology = all->topology;
    struct partitions *share = &all->shares[worker];
    share->all = all;
    share->topology = topology;
    share->host = *host;
    while (partition_worker(share->first, topology->workers) < worker)
        share->first++;
    while (partition_worker(share->end, topology->workers) <= worker)
        share->end++;
    share->sweep.partition = share->first;
    share->pair_counts =
        calloc(topology->node_count * topology->node_count + 1, sizeof *share->pair_counts);
    return share->pair_counts &&
           pending_init(&share->pending,
                        min_u64(all->settings.max_subscribers, PENDING_UPDATES_MAX));
}

struct subscribers *subscribers_create(const struct topology *topology,
                                       const struct subscriber_settings *settings,
                                       const struct partitions_host *hosts)
{
    struct subscribers *all = allocate_aligned(sizeof *all);
    if (!all)
        return NULL;
    all->topology = topology;
    all->settings = *settings;
    for (unsigned i = 0; i < PARTITION_COUNT; i++)
        all->tables[i].seed = settings->seed;
    all->shares = allocate_aligned(topology->workers * sizeof *all->shares);
    bool made = all->shares;
    for (unsigned worker = 0; made && worker < topology->workers; worker++)
        made = share_init(all, worker, &hosts[worker]);
    if (made)
        return all;
    subscribers_destroy(all);
    return NULL;
}

void subscribers_destroy(struct subscribers *subscribers)
{
    if (!subscribers)
        return;
    for (unsigned i = 0; subscribers->shares && i < subscribers->topology->workers; i++) {
        struct partitions *share = &subscribers->shares[i];
        for (unsigned partition = share->first; partition < share->end; partition++)
            table_clear(&subscribers->tables[partition], &share->host.memory);
        pending_destroy(&share->pending);
        free(share->pair_counts);
    }
    free(subscribers->shares);
    free(subscribers);
}

struct partitions *subscribers_share(struct subscribers *subscribers, unsigned worker)
{
    return &subscribers->shares[worker];
}

struct record subscribers_look_up(const struct subscribers *subscribers, const struct view *view,
                                  gsgw_digits imsi)
{
    unsigned partition = partition_of(mix64(imsi));
    const struct table *table = &subscribers->tables[partition];
    const struct partitions *share =
        &subscribers->shares[partition_worker(partition, subscribers->topology->workers)];
    struct record record;
    uint32_t sequence;
    do {
        sequence = table_read_begin(table);
        record = table_read(table, sequence, imsi);
        if (record.state == STATE_UPDATE_PENDING)
            record.epoch = atomic_load_explicit(&share->pending.entries[record.pending].epoch,
                                                memory_order_acquire);
    } while (!table_read_valid(table, sequence));
    if (record.state != STATE_NULL && record.epoch < view_pair_epoch(view, record.sgsn, record.vlr))
        record.state = STATE_NULL;
    return record;
}

static uint64_t pair_associations(const struct subscribers *subscribers, const struct view *view,
                                  node_id sgsn, node_id vlr)
{
    const struct topology *topology = subscribers->topology;
    uint64_t total = 0;
    for (unsigned worker = 0; worker < topology->workers; worker++) {
        uint64_t word = atomic_load_explicit(
            &subscribers->shares[worker].pair_counts[sgsn * topology->node_count + vlr],
            memory_order_relaxed);
        if (word >> 32 >= view_pair_epoch(view, sgsn, vlr))
            total += (uint32_t)word;
    }
    return total;
}

uint64_t subscribers_associations(const struct subscribers *subscribers, const struct view *view,
                                  uint64_t *by_node)
{
    const struct topology *topology = subscribers->topology;
    uint64_t total = 0;
    for (size_t sgsn = 0; sgsn < topology->node_count; sgsn++) {
        if (topology->nodes[sgsn].role != ROLE_SGSN)
            continue;
        for (size_t vlr = 0; vlr < topology->node_count; vlr++) {
            uint64_t count = pair_associations(subscribers, view, sgsn, vlr);
            total += count;
            if (by_node) {
                by_node[sgsn] += count;
                by_node[vlr] += count;
            }
        }
    }
    return total;
}

uint64_t subscribers_records(const struct subscribers *subscribers)
{
    return atomic_load_explicit(&subscribers->records, memory_order_relaxed);
}

uint64_t subscribers_counter(const struct subscribers *subscribers, enum tracking_counter counter)
{
    uint64_t total = 0;
    for (unsigned worker = 0; worker < subscribers->topology->workers; worker++)
        total += counter_read(&subscribers->shares[worker].counters[counter]);
    return total;
}
