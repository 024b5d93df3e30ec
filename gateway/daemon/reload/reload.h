/* Reading the configuration file again, and going on with it. All on the main thread. */
#pragma once

#include <jansson.h>

#include "gateway/config/difference.h"
#include "gateway/daemon/gateway.h"

/* One attempt. Zero it, with `gateway` set, and free it whatever happens. */
struct reload {
    struct gateway *gateway;
    const struct config *before;
    struct config *after;
    struct link_succession links;
    struct difference difference;

    /* Made for `after`; once that is in force, they hold what it has replaced. */
    struct replan *replan;
    struct subscribers_succession *subscribers;
    struct peers *peers;
    struct links *layers[PLAN_WORKERS_MAX];
    struct interpreter *interpreters[PLAN_WORKERS_MAX];
    struct inlet *inlets[PLAN_WORKERS_MAX];
    link_id *paused[PLAN_WORKERS_MAX];
    struct config *unused; /* `after` until then; afterwards an earlier reload's, or NULL */

    nanos pause; /* for which traffic stood still */
};

/* reload.c. RCU-offline. */

/* Reads and checks the file, and takes all that it needs. Traffic notices nothing. */
bool reload_prepare(struct reload *reload, struct error *error);

/* After a failure the old configuration stands, and a link that was closed may come back. */
bool reload_apply(struct reload *reload, struct error *error);

/* Now and then: what made a reload fail may also have kept it from opening those links again. */
void reload_attend(struct gateway *gateway);

void reload_free(struct reload *reload);

/* closing.c: the links whose connections the new configuration does not keep. */

/* RCU-offline. Waits until they have delivered what they had, but not for long. */
bool closing_begin(const struct reload *reload, struct error *error);

/* Frozen. Aborts those that are left, and lets the workers take back what they had not sent. */
bool closing_finish(const struct reload *reload, struct error *error);

/* RCU-offline. Lets every link connect again, whichever reload closed it. */
bool closing_undo(const struct reload *reload, struct error *error);

/* swap.c. Frozen: carries the state over and puts `after` in force, or changes nothing. */
bool reload_swap(struct reload *reload, struct error *error);

/* request.c. RCU-offline. The outcome goes to the log. */
void reload_on_signal(struct gateway *gateway);
