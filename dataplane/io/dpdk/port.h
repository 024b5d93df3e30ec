/* A DPDK port with its queues. Each queue, with its pool of mbufs, belongs to one worker. */
#pragma once

#include "dataplane/io/dpdk/counters.h"
#include "dataplane/io/dpdk/device.h"
#include "dataplane/io/dpdk/offload.h"
#include "dataplane/net/interfaces.h"

#define QUEUE_BURST 32
#define QUEUE_RECEIVED_MAX 256 /* frames in one turn */
#define QUEUE_UNSENT_MAX 256   /* frames that wait for room in the device */

struct queue {
    _Alignas(CACHE_LINE) atomic_bool in_device; /* see port_shut */
    struct port *port;
    struct rte_mempool *pool;
    struct counter *counters; /* its worker's */
    uint16_t id, worker;
    bool adds_checksums, verifies_sctp; /* of the port's offloads */

    /* Of `received`, the first `taken` have been handed out. */
    uint16_t received_count, taken, spare_count, unsent_count;
    nanos stuck_since; /* 0 while the device accepts frames */
    struct rte_mbuf *received[QUEUE_RECEIVED_MAX], *spare[QUEUE_BURST], *unsent[QUEUE_UNSENT_MAX];
};

struct port {
    struct device device;
    uint16_t index; /* in the plan */
    uint16_t id;    /* DPDK's */
    bool is_probed, is_promiscuous, has_link_event;
    struct offloads offloads;
    struct mac mac;
    struct queue *queues;

    /* Written off the workers. */
    atomic_bool is_open;
    atomic_uint ups;
    _Atomic(const char *) trouble; /* why it is not open, as a static phrase; or NULL */

    bool lacked_carrier; /* when it was last polled */

    _Atomic uint64_t rival; /* the MAC address that last claimed one of its addresses, or 0 */
};

/* port.c: for the thread that opens and closes the network, and the memif keeper. */

/* The most that the port's pools take of the EAL's memory. */
size_t port_memory(const struct port *port);

/* Makes the device, with `forced` as in device_describe, and sets up its queues. */
bool port_set_up(struct port *port, const char *forced, struct error *error);
bool port_start(struct port *port, struct error *error);
void port_close(struct port *port);

/* Lets the workers use the device, and has them announce its addresses. */
void port_open(struct port *port);

/* Returns once no worker is inside the device's driver; none enters until port_open. */
void port_shut(struct port *port, const char *trouble);

/* Why it has no link, as a static phrase, or NULL. Not for memif. Any one thread but a worker. */
const char *port_link_trouble(const struct port *port);

/* Frames that the device itself has dropped. Any thread. */
uint64_t port_missed(const struct port *port);

/* queue.c: for the queue's worker. */

/* The next frame, or NULL. It is the same one until queue_take, and stays until queue_release. */
const uint8_t *queue_peek(struct queue *queue, size_t *length);
void queue_release(struct queue *queue);

static inline void queue_take(struct queue *queue)
{
    queue->taken++;
}

/* Whether the device has verified the CRC32c of the frame taken last. */
static inline bool queue_is_verified(struct queue *queue)
{
    if (LIKELY(!queue->verifies_sctp) || !offload_is_verified(queue->received[queue->taken - 1]))
        return false;
    counter_add(&queue->counters[DPDK_VERIFIED], 1);
    return true;
}

/* As in struct net_host. */
uint8_t *queue_buffer(struct queue *queue);
void queue_send(struct queue *queue, size_t length);

void queue_drop_unsent(struct queue *queue);

/* Hands the device what it will take. The rest waits, unless the device has long been stuck. */
void queue_flush(struct queue *queue, nanos now);
