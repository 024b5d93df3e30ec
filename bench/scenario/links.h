/* The courier that carries a scenario's messages through the gateway, on the session's links. */
#pragma once

#include "bench/load/run.h"
#include "bench/scenario/play.h"
#include "gateway/capture/capture.h"

#define INBOX_MAX 8

struct link_courier {
    struct run *run;
    struct capture *capture; /* may be NULL */
    const struct cast *cast;
    struct pacer pacer;
    bool timed_out;

    struct letter inbox[INBOX_MAX];
    size_t waiting;
    char trouble[256]; /* something came that is no letter */

    /* A reset to a pool goes to every member, and its sender may hear from any number of them. */
    size_t members_to_reset; /* apart from the one that has a part */
    enum {
        ACK_UNWANTED,
        ACK_WANTED,
        ACK_HELD, /* until the member that has a part has sent its own */
        ACK_DUE,
    } pool_ack;
    struct letter held_ack;
};

/* Takes over the session's DATA until it is closed, and must not move meanwhile. */
struct courier link_courier_open(struct link_courier *links, struct run *run,
                                 struct capture *capture);
void link_courier_close(struct link_courier *links);

/* Before each scenario. `cast` must last until the next, or until it is closed. */
void link_courier_begin(struct link_courier *links, const struct cast *cast);

/* Gives what is still on its way a moment to come. False, and what it was, if anything did. */
bool link_courier_falls_silent(struct link_courier *links, struct error *error);
