/*
 * Between workers. Whoever polls a queue passes each packet to the worker that owns its link, and a
 * worker that has no queue on a port passes its frames to one that has. A lone worker has no rings.
 */
#include <stdlib.h>
#include <sys/mman.h>

#include "dataplane/io/dpdk/worker.h"

#define OVERFLOW_MAX (16U << 20) /* octets for one worker; SCTP's windows keep it far lower */

static struct ring *make_ring(void)
{
    struct ring *ring =
        mmap(NULL, sizeof *ring, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return ring == MAP_FAILED ? NULL : ring;
}

static void free_ring(struct ring *ring)
{
    if (ring)
        munmap(ring, sizeof *ring);
}

static void deal_queues(struct dpdk_backend *backend)
{
    unsigned next = 0;
    for (struct port *port = backend->ports; port < backend->ports + backend->port_count; port++) {
        for (uint16_t i = 0; i < port->device.plan->queues; i++) {
            struct dpdk_worker *worker = backend->workers[next];
            next = next + 1 < backend->plan->workers ? next + 1 : 0;
            struct queue *queue = &port->queues[i];
            queue->worker = worker->index;
            queue->counters = worker->counters;
            worker->queues[worker->queue_count++] = queue;
            if (!worker->outlets[port->index].queue)
                worker->outlets[port->index].queue = queue;
        }
    }
}

static bool connect_worker(struct dpdk_worker *worker)
{
    struct dpdk_backend *backend = worker->backend;
    for (struct port *port = backend->ports; port < backend->ports + backend->port_count; port++) {
        struct outlet *outlet = &worker->outlets[port->index];
        if (outlet->queue)
            continue;
        *outlet =
            (struct outlet){&port->queues[worker->index % port->device.plan->queues], make_ring()};
        if (!outlet->ring)
            return false;
        struct dpdk_worker *sender = backend->workers[outlet->queue->worker];
        sender->inlets[sender->inlet_count++] = (struct inlet){outlet->queue, outlet->ring};
    }
    for (unsigned i = 0; worker->queue_count && i < backend->plan->workers; i++) {
        struct dpdk_worker *other = backend->workers[i];
        if (other == worker)
            continue;
        worker->steering[i].ring = make_ring();
        if (!worker->steering[i].ring)
            return false;
        other->steered_in[other->steered_in_count++] = worker->steering[i].ring;
    }
    return true;
}

bool steering_connect(struct dpdk_backend *backend)
{
    size_t queues = 0, ports = backend->port_count, workers = backend->plan->workers;
    for (size_t i = 0; i < ports; i++)
        queues += backend->plan->ports[i].queues;
    for (size_t i = 0; i < workers; i++) {
        struct dpdk_worker *worker = backend->workers[i];
        pool_init(&worker->overflow_blocks, STEERED_MAX + FIFO_OVERHEAD);
        worker->queues = calloc(queues + 1, sizeof(struct queue *));
        worker->outlets = calloc(ports + 1, sizeof *worker->outlets);
        worker->inlets = calloc(ports * workers + 1, sizeof *worker->inlets);
        if (!worker->queues || !worker->outlets || !worker->inlets)
            return false;
    }
    deal_queues(backend);
    for (size_t i = 0; i < workers; i++)
        if (!connect_worker(backend->workers[i]))
            return false;
    return true;
}

void steering_free(struct dpdk_worker *worker)
{
    for (size_t i = 0; i < PLAN_WORKERS_MAX; i++)
        free_ring(worker->steering[i].ring);
    for (size_t i = 0; i < worker->inlet_count; i++)
        free_ring(worker->inlets[i].ring);
    pool_destroy(&worker->overflow_blocks);
    free(worker->queues);
    free(worker->outlets);
    free(worker->inlets);
}

/* A record for the caller to fill before the next steering_publish, or NULL. */
static struct steered *add_record(struct dpdk_worker *worker, struct steering *steering,
                                  size_t payload_length)
{
    size_t length = sizeof(struct steered) + payload_length;
    struct steered *record = steering->overflow.count ? NULL : ring_reserve(steering->ring, length);
    if (LIKELY(record))
        ring_commit(steering->ring, length);
    else if (steering->overflow.bytes < OVERFLOW_MAX)
        record = fifo_push(&steering->overflow, &worker->overflow_blocks, length);
    if (!record)
        counter_add(&worker->counters[DPDK_STEERING_DROPS], 1);
    return record;
}

void steer_packet(struct dpdk_worker *worker, link_id link, const struct net_packet *packet)
{
    struct steering *steering = &worker->steering[worker->backend->link_workers[link]];
    struct steered *record = add_record(worker, steering, packet->length);
    if (!record)
        return;
    *record = (struct steered){.link = link, .packet = *packet};
    memcpy(record + 1, packet->payload, packet->length);
    counter_add(&worker->counters[DPDK_STEERED], 1);
}

void steer_binding(struct dpdk_worker *worker, const struct net_binding *binding)
{
    for (unsigned i = 0; i < worker->backend->plan->workers; i++) {
        struct steering *steering = &worker->steering[i];
        struct steered *record = steering->ring ? add_record(worker, steering, 0) : NULL;
        if (record)
            *record = (struct steered){.link = NO_LINK, .binding = *binding};
    }
}

static void move_overflow(struct dpdk_worker *worker, struct steering *steering)
{
    size_t length;
    for (const void *record; (record = fifo_front(&steering->overflow, &length));) {
        void *room = ring_reserve(steering->ring, length);
        if (!room) {
            worker->is_waiting = true;
            return;
        }
        memcpy(room, record, length);
        ring_commit(steering->ring, length);
        fifo_pop(&steering->overflow, &worker->overflow_blocks);
    }
}

static void publish(struct dpdk_worker *worker, struct ring *ring, unsigned consumer)
{
    if (!ring_publish(ring))
        return;
    worker->handed_over++;
    network_wake(worker->backend->network, consumer);
}

void steering_publish(struct dpdk_worker *worker)
{
    for (unsigned i = 0; i < worker->backend->plan->workers; i++) {
        struct steering *steering = &worker->steering[i];
        if (!steering->ring)
            continue;
        if (UNLIKELY(steering->overflow.count))
            move_overflow(worker, steering);
        publish(worker, steering->ring, i);
    }
}

void steering_receive(struct dpdk_worker *worker, nanos now)
{
    for (size_t i = 0; i < worker->steered_in_count; i++) {
        struct ring *ring = worker->steered_in[(worker->turns + i) % worker->steered_in_count];
        size_t length;
        for (const struct steered *record;
             (record = ring_front(ring, &length)) && worker_has_room(worker, length);) {
            ring_pop(ring);
            worker->handed_over++;
            if (UNLIKELY(record->link == NO_LINK)) {
                net_learn(worker->net, &record->binding);
                continue;
            }
            if (UNLIKELY(record->link == STEERED_ASTRAY))
                continue;
            struct net_packet packet = record->packet;
            packet.payload = (const uint8_t *)(record + 1);
            worker_take_packet(worker, record->link, &packet, now);
        }
    }
}

void steering_release(struct dpdk_worker *worker)
{
    for (size_t i = 0; i < worker->steered_in_count; i++)
        ring_release(worker->steered_in[i]);
}

static void drain_inlet(struct dpdk_worker *worker, const struct inlet *inlet)
{
    size_t length;
    for (const void *frame; (frame = ring_front(inlet->ring, &length));) {
        uint8_t *room = queue_buffer(inlet->queue);
        if (!room) {
            worker->is_waiting = true;
            break;
        }
        memcpy(room, frame, length);
        queue_send(inlet->queue, length);
        ring_pop(inlet->ring);
    }
    ring_release(inlet->ring);
}

void steering_exchange_frames(struct dpdk_worker *worker)
{
    for (size_t port = 0; port < worker->backend->port_count; port++) {
        const struct outlet *outlet = &worker->outlets[port];
        if (outlet->ring)
            publish(worker, outlet->ring, outlet->queue->worker);
    }
    for (size_t i = 0; i < worker->inlet_count; i++)
        drain_inlet(worker, &worker->inlets[(worker->turns + i) % worker->inlet_count]);
}

void steering_drop_frames(struct dpdk_worker *worker)
{
    for (size_t i = 0; i < worker->inlet_count; i++) {
        struct ring *ring = worker->inlets[i].ring;
        for (size_t length; ring_front(ring, &length);)
            ring_pop(ring);
        ring_release(ring);
    }
    for (size_t i = 0; i < worker->queue_count; i++)
        queue_drop_unsent(worker->queues[i]);
}

static void renumber(struct steered *record, const link_id *staying)
{
    if (record->link < STEERED_ASTRAY)
        record->link = staying[record->link] == NO_LINK ? STEERED_ASTRAY : staying[record->link];
}

void steering_renumber(struct dpdk_worker *worker, const link_id *staying)
{
    for (unsigned i = 0; i < worker->backend->plan->workers; i++) {
        struct ring *ring = worker->steering[i].ring;
        if (!ring)
            continue;
        ring_publish(ring);
        size_t read = ring->read, length;
        for (struct steered *record; (record = ring_front(ring, &length)); ring_pop(ring))
            renumber(record, staying);
        ring->read = read;
        struct fifo_cursor overflow = fifo_start(&worker->steering[i].overflow);
        for (const void *record; (record = fifo_next(&overflow));)
            renumber((struct steered *)record, staying);
    }
}
