/*
 * In place of DPDK itself: port.c, queue.c, eal.c and memif.c of the DPDK driver. The rest of the
 * driver runs as it is. A device is "net_simN,lan=LAN,station=STATION".
 */

#include "dataplane/io/dpdk/eal.h"
#include "dataplane/io/dpdk/memif.h"
#include "dataplane/io/dpdk/port.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/network/lan.h"

/* A queue's `pool` is its LAN port, and its mbufs are frames. */
static struct lan_port *lan_port_of(const struct queue *queue)
{
    return (struct lan_port *)queue->pool;
}

static unsigned argument(const struct port *port, const char *key)
{
    char value[DEVICE_VALUE_SIZE] = "";
    device_argument(&port->device, key, value);
    return strtoul(value, NULL, 10);
}

bool port_set_up(struct port *port, const char *forced UNUSED, struct error *error UNUSED)
{
    unsigned lan = argument(port, "lan"), station = argument(port, "station");
    struct lan_port *attached = lan_attach(lan, station, port->device.plan->queues);
    port->mac = (struct mac){{2, 0, 0, 0, lan, station}};
    for (size_t i = 0; i < attached->queue_count; i++)
        port->queues[i].pool = (struct rte_mempool *)attached;
    return true;
}

bool port_start(struct port *port UNUSED, struct error *error UNUSED)
{
    return true;
}

void port_open(struct port *port)
{
    port->is_open = true;
    port->ups++;
}

void port_close(struct port *port UNUSED)
{
}

const char *port_link_trouble(const struct port *port)
{
    const struct lan_port *attached = lan_port_of(&port->queues[0]);
    return lan_faults.pulled[attached->lan][attached->station] ? "no carrier" : NULL;
}

uint64_t port_missed(const struct port *port UNUSED)
{
    return 0;
}

const uint8_t *queue_peek(struct queue *queue, size_t *length)
{
    if (queue->taken == queue->received_count) {
        bool has_room = queue->received_count + QUEUE_BURST <= QUEUE_RECEIVED_MAX;
        struct frame *next = has_room ? lan_receive(&lan_port_of(queue)->queues[queue->id]) : NULL;
        if (!next)
            return NULL;
        queue->received[queue->received_count++] = (struct rte_mbuf *)next;
        counter_add(&queue->counters[DPDK_RECEIVED], 1);
    }
    const struct frame *frame = (const struct frame *)queue->received[queue->taken];
    *length = frame->length;
    return frame->octets;
}

void queue_release(struct queue *queue)
{
    for (size_t i = 0; i < queue->taken; i++)
        lan_recycle((struct frame *)queue->received[i]);
    queue->received_count -= queue->taken;
    queue->received[0] = queue->received[queue->taken]; /* at most one was only peeked at */
    queue->taken = 0;
}

/* No thread is preempted between these two, so all can share the room. */
static uint8_t room[FRAME_SIZE];

uint8_t *queue_buffer(struct queue *queue UNUSED)
{
    return room;
}

void queue_send(struct queue *queue, size_t length)
{
    counter_add(&queue->counters[DPDK_SENT], 1);
    lan_send(lan_port_of(queue), room, length);
}

void queue_drop_unsent(struct queue *queue UNUSED)
{
}

void queue_flush(struct queue *queue UNUSED, nanos now UNUSED)
{
}

int rte_thread_register(void);

int rte_thread_register(void)
{
    return 0;
}

bool eal_start(const struct plan *plan UNUSED, const struct port *ports UNUSED,
               struct error *error UNUSED)
{
    return true;
}

void eal_end_start(void)
{
}

void eal_stop(const struct plan *plan UNUSED)
{
}

/* No port is a memif, so the keeper has nothing to keep. */

struct memif_keeper *memif_keeper_create(struct port *ports, size_t count UNUSED,
                                         bool wanted UNUSED, struct error *error UNUSED)
{
    return (struct memif_keeper *)ports;
}

void memif_keeper_want(struct memif_keeper *keeper UNUSED, bool wanted UNUSED)
{
}

bool memif_keeper_can_probe(const struct memif_keeper *keeper UNUSED)
{
    return false;
}

bool memif_keeper_has_rival(const struct memif_keeper *keeper UNUSED)
{
    return false;
}

const char *memif_keeper_arguments(const struct memif_keeper *keeper UNUSED,
                                   const struct port *port UNUSED)
{
    return "";
}

bool memif_keeper_start(struct memif_keeper *keeper UNUSED, struct error *error UNUSED)
{
    return true;
}

void memif_keeper_destroy(struct memif_keeper *keeper UNUSED)
{
}
