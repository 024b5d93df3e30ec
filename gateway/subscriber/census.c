/* What other threads read of the partitions. No worker is asked, and none waits. */
#include "gateway/subscriber/partitions.h"

#define FOR_EACH_SHARE(share, subscribers)                         \
    for (const struct partitions *(share) = (subscribers)->shares; \
         (share) < (subscribers)->shares + (subscribers)->topology->workers; (share)++)

struct record record_resolve(const struct partitions *share, const struct view *view,
                             struct record record)
{
    record = record_without_holes(share->topology, record);
    if (record.state == STATE_UPDATE_PENDING) {
        const struct pending_update *pending = aged_at(&share->pending, record.pending);
        record.epoch = atomic_load_explicit(&pending->epoch, memory_order_acquire);
    }
    if (record.state != STATE_NULL &&
        record.epoch < view_pair(view, record.sgsn, record.vlr)->epoch)
        record.state = STATE_NULL;
    return record;
}

struct record subscribers_look_up(const struct subscribers *subscribers, const struct view *view,
                                  gsgw_digits imsi)
{
    unsigned partition = partition_of(mix64(imsi));
    const struct table *table = &subscribers->tables[partition];
    const struct partitions *share =
        &subscribers->shares[partition_worker(partition, subscribers->topology->workers)];
    for (;;) {
        uint32_t sequence = table_read_begin(table);
        struct record record = record_resolve(share, view, table_read(table, sequence, imsi));
        if (table_read_valid(table, sequence))
            return record;
    }
}

uint64_t subscribers_of_pair(const struct subscribers *subscribers, const struct view *view,
                             node_id sgsn, node_id vlr)
{
    const struct node *nodes = subscribers->topology->nodes;
    if (node_is_hole(&nodes[sgsn]) || node_is_hole(&nodes[vlr]))
        return 0;
    uint64_t total = 0;
    FOR_EACH_SHARE (share, subscribers) {
        uint64_t word = atomic_load_explicit(
            &share->pair_counts[sgsn * share->topology->node_count + vlr], memory_order_relaxed);
        if (word >> 32 >= view_pair(view, sgsn, vlr)->epoch)
            total += (uint32_t)word;
    }
    return total;
}

uint64_t subscribers_associations(const struct subscribers *subscribers, const struct view *view,
                                  uint64_t *by_node)
{
    const struct topology *topology = subscribers->topology;
    node_id vlrs[TOPOLOGY_NODES_MAX];
    size_t vlr_count = 0;
    for (size_t node = 0; node < topology->node_count; node++)
        if (topology->nodes[node].role == ROLE_VLR)
            vlrs[vlr_count++] = node;

    uint64_t total = 0;
    for (size_t sgsn = 0; sgsn < topology->node_count; sgsn++) {
        if (topology->nodes[sgsn].role != ROLE_SGSN)
            continue;
        for (size_t i = 0; i < vlr_count; i++) {
            node_id vlr = vlrs[i];
            uint64_t count = subscribers_of_pair(subscribers, view, sgsn, vlr);
            total += count;
            if (by_node) {
                by_node[sgsn] += count;
                by_node[vlr] += count;
            }
        }
    }
    return total;
}

uint64_t subscribers_hints(const struct subscribers *subscribers, node_id vlr)
{
    uint64_t total = 0;
    FOR_EACH_SHARE (share, subscribers)
        total += counter_read(&share->gates[vlr].hints);
    return total;
}

uint64_t subscribers_misplaced(const struct subscribers *subscribers, pool_id pool,
                               unsigned percent)
{
    uint64_t total = 0;
    FOR_EACH_SHARE (share, subscribers)
        for (unsigned lot = 0; lot < percent && lot < COUNT_OF(share->pools->misplaced); lot++)
            total += counter_read(&share->pools[pool].misplaced[lot]);
    return total;
}

struct tally subscribers_tally(const struct subscribers *subscribers, node_id vlr)
{
    struct tally tally = {0};
    FOR_EACH_SHARE (share, subscribers) {
        tally.updates += counter_read(&share->gates[vlr].updates);
        tally.answers += counter_read(&share->gates[vlr].answers);
    }
    return tally;
}

uint64_t subscribers_records(const struct subscribers *subscribers)
{
    return atomic_load_explicit(&subscribers->records, memory_order_relaxed);
}

uint64_t subscribers_counter(const struct subscribers *subscribers, enum tracking_counter counter)
{
    uint64_t total = 0;
    FOR_EACH_SHARE (share, subscribers)
        total += counter_read(&share->counters[counter]);
    return total;
}
