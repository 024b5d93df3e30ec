#include <rte_ethdev.h>

#include "dataplane/io/dpdk/port.h"

/* Longer than a busy peer waits for a core, and shorter than SCTP waits for an answer. */
#define STUCK_AFTER (250 * MILLISECOND)

static void leave_device(struct queue *queue)
{
    atomic_store_explicit(&queue->in_device, false, memory_order_release);
}

/* We write our flag and read the port's; port_shut does the reverse. One of us sees the other. */
static bool enter_device(struct queue *queue)
{
    atomic_store(&queue->in_device, true);
    if (LIKELY(atomic_load(&queue->port->is_open)))
        return true;
    leave_device(queue);
    return false;
}

static bool receive_burst(struct queue *queue)
{
    if (queue->received_count + QUEUE_BURST > QUEUE_RECEIVED_MAX || !enter_device(queue))
        return false;
    struct rte_mbuf **burst = queue->received + queue->received_count;
    uint16_t count = rte_eth_rx_burst(queue->port->id, queue->id, burst, QUEUE_BURST);
    leave_device(queue);

    for (uint16_t i = 0; i < count; i++)
        rte_prefetch0(rte_pktmbuf_mtod(burst[i], void *));
    queue->received_count += count;
    counter_add(&queue->counters[DPDK_RECEIVED], count);
    return count > 0;
}

const uint8_t *queue_peek(struct queue *queue, size_t *length)
{
    while (queue->taken < queue->received_count || receive_burst(queue)) {
        struct rte_mbuf *mbuf = queue->received[queue->taken];
        if (LIKELY(mbuf->nb_segs == 1)) {
            *length = mbuf->data_len;
            return rte_pktmbuf_mtod(mbuf, const uint8_t *);
        }
        counter_add(&queue->counters[DPDK_OVERSIZE], 1);
        queue_take(queue);
    }
    return NULL;
}

static void remove_first(struct rte_mbuf **mbufs, uint16_t *count, uint16_t removed)
{
    *count -= removed;
    memmove(mbufs, mbufs + removed, *count * sizeof(struct rte_mbuf *));
}

void queue_release(struct queue *queue)
{
    if (!queue->taken)
        return;
    rte_pktmbuf_free_bulk(queue->received, queue->taken);
    remove_first(queue->received, &queue->received_count, queue->taken);
    queue->taken = 0;
}

void queue_drop_unsent(struct queue *queue)
{
    counter_add(&queue->counters[DPDK_TRANSMIT_DROPS], queue->unsent_count);
    rte_pktmbuf_free_bulk(queue->unsent, queue->unsent_count);
    queue->unsent_count = 0;
}

static void transmit(struct queue *queue)
{
    if (!enter_device(queue)) {
        queue_drop_unsent(queue);
        queue->stuck_since = 0;
        return;
    }
    uint16_t sent =
        rte_eth_tx_burst(queue->port->id, queue->id, queue->unsent, queue->unsent_count);
    leave_device(queue);
    if (!sent)
        return;
    counter_add(&queue->counters[DPDK_SENT], sent);
    remove_first(queue->unsent, &queue->unsent_count, sent);
    queue->stuck_since = 0;
}

uint8_t *queue_buffer(struct queue *queue)
{
    if (UNLIKELY(queue->unsent_count == QUEUE_UNSENT_MAX))
        return NULL;
    if (UNLIKELY(!queue->spare_count)) {
        if (rte_pktmbuf_alloc_bulk(queue->pool, queue->spare, QUEUE_BURST) != 0)
            return NULL;
        queue->spare_count = QUEUE_BURST;
    }
    return rte_pktmbuf_mtod(queue->spare[queue->spare_count - 1], uint8_t *);
}

static void leave_checksums(struct queue *queue, struct rte_mbuf *mbuf)
{
    if (!offload_request(queue->port->offloads, mbuf))
        return;
    if (LIKELY(rte_eth_tx_prepare(queue->port->id, queue->id, &mbuf, 1)))
        counter_add(&queue->counters[DPDK_OFFLOADED], 1);
    else
        offload_withdraw(mbuf);
}

void queue_send(struct queue *queue, size_t length)
{
    struct rte_mbuf *mbuf = queue->spare[--queue->spare_count];
    mbuf->pkt_len = mbuf->data_len = length;
    if (UNLIKELY(queue->adds_checksums))
        leave_checksums(queue, mbuf);
    queue->unsent[queue->unsent_count++] = mbuf;
    if (queue->unsent_count % QUEUE_BURST == 0)
        transmit(queue);
}

void queue_flush(struct queue *queue, nanos now)
{
    if (queue->unsent_count)
        transmit(queue);
    if (LIKELY(!queue->unsent_count))
        return;
    if (!queue->stuck_since)
        queue->stuck_since = now;
    else if (now - queue->stuck_since >= STUCK_AFTER)
        queue_drop_unsent(queue);
}
