/* The played nodes on their transport, and the one loop that drives them. */
#pragma once

#include "bench/load/far_ends.h"
#include "bench/load/options.h"
#include "bench/load/pacer.h"
#include "bench/load/probes.h"
#include "bench/load/traffic.h"

/* What a turn may start. */
struct offer {
    uint64_t window;    /* procedures in flight; 0 starts none */
    struct pacer pacer; /* a rate of 0 starts one whenever the window has room */
};

struct session {
    struct population population;
    struct script script;
    struct access access;
    struct probes probes;
    struct traffic traffic;
    struct far_ends ends;
    struct network *network;
    struct transport *transport;
    const struct plan *plan;
    const bool *played_links; /* as in the options */

    /* If set, it sees every event first, and returns true for one that it has taken. */
    bool (*divert)(void *context, const struct transport_event *event);
    void *divert_context;

    bool polls;   /* never sleeps */
    bool loading; /* DATA is checked, and a link that goes down is a failure */
    bool failed;
    struct error failure;
    char complaint[256]; /* the latest warning of the transport or of M3UA */

    nanos now;
    nanos worked_at; /* the last turn that had something to do */
    nanos heard_at;  /* the last turn in which an awaited message came, or none was in flight */
    nanos busy;      /* the sum of the turns that had something to do */
    bool working;    /* the current turn has */
};

/* Prepares the messages. It must not move afterwards. Close it whatever these two return. */
bool session_init(struct session *session, const struct topology *topology,
                  const struct options *options, struct error *error);

/* Opens the devices and sockets. The plan must outlive the session. */
bool session_open(struct session *session, const struct plan *plan, struct error *error);

void session_close(struct session *session);

/* Receives, checks, answers, starts what `offer` allows, and sends. It may sleep for a moment. */
void session_turn(struct session *session, struct offer *offer);

static inline bool session_is_data(const struct transport_event *event)
{
    return event->kind == TRANSPORT_MESSAGE && event->length >= GSGW_M3UA_HEADER_LENGTH &&
           load_be16(event->message + 2) == GSGW_M3UA_DATA;
}

/* Keeps the first reason. Returns false. */
bool session_fail(struct session *session, const char *format, ...) PRINTF_LIKE(2, 3);
