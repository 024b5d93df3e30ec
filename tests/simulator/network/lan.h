/* The LANs between the gateway's ports and the nodes', and what goes wrong on them. */
#pragma once

#include "tests/simulator/machine/machine.h"

/* An address is 10.LAN.0.HOST. A station is a machine, with a port on each LAN of its site. */
#define LANS_MAX 4
#define HOSTS_MAX 64
#define STATIONS_MAX 4
#define GATEWAY_HOST 1
#define LAN_QUEUES_MAX 3
#define FRAME_SIZE 1536

enum weather {
    WEATHER_LOSS,
    WEATHER_DELAY,
    WEATHER_DUPLICATION,
    WEATHER_REORDERING,
    WEATHER_CORRUPTION,
    WEATHERS,
};

/* Faults overlap, so each counts itself in and out. */
struct lan_faults {
    unsigned weather[WEATHERS]; /* in percent of the frames; the delay in ms, for all */
    unsigned cut_to[LANS_MAX][HOSTS_MAX], cut_from[LANS_MAX][HOSTS_MAX];
    unsigned unplugged[STATIONS_MAX];        /* beyond its switch, so that it keeps its carrier */
    unsigned pulled[LANS_MAX][STATIONS_MAX]; /* the cable of one port */
    unsigned heartbeat_cut;
    nanos stalled_until[HOSTS_MAX]; /* its frames wait, both ways */
};

extern struct lan_faults lan_faults;

struct frame {
    struct frame *next;
    nanos arrival;
    size_t length;
    uint8_t octets[FRAME_SIZE];
};

/* A receive queue of a port. */
struct lan_queue {
    struct frame *first, *last; /* by arrival */
    struct thread *reader;
    nanos noticed_until;
};

struct lan_port {
    unsigned lan, station;
    unsigned queue_count; /* 0 while no process has it */
    struct lan_queue queues[LAN_QUEUES_MAX];
};

void lan_begin(void);

/* Its MAC address is 02:00:00:00:LAN:STATION. */
struct lan_port *lan_attach(unsigned lan, unsigned station, unsigned queues);
void lan_detach(unsigned station);

void lan_send(const struct lan_port *from, const uint8_t *octets, size_t length);

/* The next that has arrived, or NULL. It is for lan_recycle. */
struct frame *lan_receive(struct lan_queue *queue);
void lan_recycle(struct frame *frame);
