#include "tests/simulator/network/lan.h"

#include "dataplane/base/cursor.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/story.h"

#define FRAMES_MAX 16384 /* on their way; more are lost, as at a switch that is full */
#define REORDERED_BY (30 * MILLISECOND)

/* Offsets in a frame. */
#define LAST_OF_DESTINATION 5
#define ETHERTYPE 12
#define PAYLOAD 14
#define IPV4_SOURCE_HOST 29
#define IPV4_DESTINATION_HOST 33
#define ARP_SENDER_HOST 31
#define ARP_TARGET_HOST 41
#define SCTP_CHECKSUM 42

struct lan_faults lan_faults;

static struct {
    struct lan_port ports[LANS_MAX][STATIONS_MAX];
    nanos latency[LANS_MAX];
    struct frame *free;
    size_t used;
} lans;

static struct frame frames[FRAMES_MAX];

void lan_begin(void)
{
    memset(&lans, 0, sizeof lans);
    lan_faults = (struct lan_faults){0};
    for (size_t lan = 0; lan < LANS_MAX; lan++)
        lans.latency[lan] = draw_span(10 * MICROSECOND, 4 * MILLISECOND);
}

struct lan_port *lan_attach(unsigned lan, unsigned station, unsigned queues)
{
    lans.ports[lan][station] = (struct lan_port){lan, station, queues, {{0}}};
    return &lans.ports[lan][station];
}

void lan_detach(unsigned station)
{
    for (size_t lan = 0; lan < LANS_MAX; lan++)
        lan_attach(lan, station, 0);
}

void lan_recycle(struct frame *frame)
{
    frame->next = lans.free;
    lans.free = frame;
}

static void enqueue(struct lan_queue *queue, const uint8_t *octets, size_t length, nanos arrival)
{
    struct frame *frame = lans.free;
    if (frame)
        lans.free = frame->next;
    else if (lans.used < FRAMES_MAX)
        frame = &frames[lans.used++];
    else
        return;
    frame->arrival = arrival;
    frame->length = length;
    memcpy(frame->octets, octets, length);

    /* ARP has no checksum but Ethernet's own, which makes a damaged frame a lost one. */
    unsigned corruption = lan_faults.weather[WEATHER_CORRUPTION];
    if (corruption && load_be16(octets + ETHERTYPE) == 0x0800 && draw_percent(corruption))
        frame->octets[draw_between(PAYLOAD, length - 1)] ^= draw_between(1, 255);

    bool is_last = queue->first && queue->last->arrival <= arrival;
    struct frame **place = is_last ? &queue->last->next : &queue->first;
    while (*place && (*place)->arrival <= arrival)
        place = &(*place)->next;
    frame->next = *place;
    *place = frame;
    if (!frame->next)
        queue->last = frame;
    if (queue->reader)
        wake_thread(queue->reader, queue->reader->stack, arrival);
}

static bool strikes(enum weather weather)
{
    return lan_faults.weather[weather] && draw_percent(lan_faults.weather[weather]);
}

static unsigned draw_arrivals(nanos due, nanos arrivals[2])
{
    if (strikes(WEATHER_LOSS))
        return 0;
    due += lan_faults.weather[WEATHER_DELAY] * MILLISECOND;
    arrivals[0] = due + (strikes(WEATHER_REORDERING) ? draw(REORDERED_BY) : 0);
    if (!strikes(WEATHER_DUPLICATION))
        return 1;
    arrivals[1] = due + draw_span(MICROSECOND, 10 * REORDERED_BY);
    return 2;
}

unsigned datagram_fate(nanos arrivals[2])
{
    return lan_faults.heartbeat_cut ? 0 : draw_arrivals(virtual_now + lans.latency[0], arrivals);
}

static bool is_connected(const struct lan_port *port)
{
    return !lan_faults.unplugged[port->station] && !lan_faults.pulled[port->lan][port->station];
}

void lan_send(const struct lan_port *from, const uint8_t *octets, size_t length)
{
    bool is_arp = load_be16(octets + ETHERTYPE) == 0x0806;
    unsigned source = octets[is_arp ? ARP_SENDER_HOST : IPV4_SOURCE_HOST] % HOSTS_MAX;
    unsigned destination = octets[is_arp ? ARP_TARGET_HOST : IPV4_DESTINATION_HOST] % HOSTS_MAX;
    story_digest(is_arp ? destination : load_be32(octets + SCTP_CHECKSUM));
    story_frame(from->lan, from->station, octets, length);
    if (!is_connected(from) || lan_faults.cut_from[from->lan][source] ||
        lan_faults.cut_to[from->lan][destination])
        return;

    nanos due = max_u64(lan_faults.stalled_until[source], lan_faults.stalled_until[destination]);
    due = max_u64(due, virtual_now) + lans.latency[from->lan];
    for (unsigned station = 0; station < STATIONS_MAX; station++) {
        struct lan_port *to = &lans.ports[from->lan][station];
        bool is_addressed = octets[0] & 1 ? to != from : octets[LAST_OF_DESTINATION] == station;
        if (!is_addressed || !to->queue_count || !is_connected(to))
            continue;
        nanos arrivals[2];
        for (unsigned i = draw_arrivals(due, arrivals); i--;)
            enqueue(&to->queues[is_arp ? 0 : source % to->queue_count], octets, length,
                    arrivals[i]);
    }
}

struct frame *lan_receive(struct lan_queue *queue)
{
    struct frame *frame = queue->first;
    queue->reader = running;
    if (!frame || frame->arrival > virtual_now) {
        queue->noticed_until = virtual_now;
        return NULL;
    }
    queue->first = frame->next;
    return frame;
}

/* A transport that is held reads nothing, so one frame must not end its sleeps for ever. */
static nanos next_arrival(struct lan_queue *queue)
{
    const struct frame *frame = queue->first;
    while (frame && frame->arrival <= queue->noticed_until)
        frame = frame->next;
    queue->noticed_until = virtual_now;
    return frame ? frame->arrival : NEVER;
}

nanos card_next_arrival(void)
{
    nanos next = NEVER;
    for (size_t lan = 0; lan < LANS_MAX; lan++) {
        for (size_t station = 0; station < STATIONS_MAX; station++) {
            struct lan_port *port = &lans.ports[lan][station];
            for (size_t i = 0; i < port->queue_count; i++)
                if (port->queues[i].reader == running)
                    next = min_u64(next, next_arrival(&port->queues[i]));
        }
    }
    return next;
}
