#include "dataplane/sctp/replan.h"

#include <stdlib.h>

#include "dataplane/sctp/inbox.h"
#include "dataplane/sctp/shutdown.h"
#include "dataplane/sctp/succession.h"

struct sctp_association *sctp_prepare_links(struct sctp_endpoint *endpoint, const struct plan *plan)
{
    struct sctp_association *associations =
        zeroed_lines((plan->link_count + 1) * sizeof *associations);
    for (size_t link = 0; associations && link < plan->link_count; link++) {
        associations[link].endpoint = endpoint;
        associations[link].plan = &plan->links[link];
        associations[link].link = associations[link].serial = link;
    }
    return associations;
}

/* The timer wheel and the endpoint's queues hold an association by its address. */
static void move(struct sctp_association *heir, struct sctp_association *old)
{
    struct sctp_endpoint *endpoint = heir->endpoint;
    nanos due = old->timer.running ? old->timer.when : NEVER;
    timer_set(&endpoint->timers, &old->timer, NEVER);
    old->plan = heir->plan;
    old->link = heir->link;
    *heir = *old;
    timer_set(&endpoint->timers, &heir->timer, due);
    if (heir->flushing)
        STAILQ_INSERT_TAIL(&endpoint->flushing, heir, next_flushing);
    if (heir->pressing)
        STAILQ_INSERT_TAIL(&endpoint->pressing, heir, next_pressing);
    if (heir->stalled)
        STAILQ_INSERT_TAIL(&endpoint->stalled, heir, next_stalled);
}

struct sctp_association *sctp_replan(struct sctp_endpoint *endpoint, const struct plan *plan,
                                     struct sctp_association *room, const link_id *kept)
{
    struct sctp_association *old = endpoint->associations;
    STAILQ_INIT(&endpoint->flushing);
    STAILQ_INIT(&endpoint->pressing);
    STAILQ_INIT(&endpoint->stalled);
    for (size_t link = 0; link < endpoint->plan->link_count; link++) {
        if (kept[link] != NO_LINK)
            move(&room[kept[link]], &old[link]);
        else
            sctp_forget(endpoint, link);
    }
    endpoint->plan = plan;
    endpoint->associations = room;
    return old;
}

void sctp_close_link(struct sctp_endpoint *endpoint, link_id link, bool closed, nanos now)
{
    struct sctp_association *association = &endpoint->associations[link];
    endpoint->now = now;
    association->closed = closed;
    if (closed && sctp_is_up(association))
        sctp_shutdown_begin(association);
    else if (closed)
        sctp_abort(endpoint, link, "shutting down");
}
