/*
 * A link that is to go is closed while the old configuration still stands. So what it brings until
 * then is routed, and what it could not take changes over, as when a peer closes a link.
 */
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/replan.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/reload/reload.h"
#include "gateway/daemon/role.h"

#define CLOSE_FOR SECOND /* the main thread serves nobody meanwhile */

struct closing {
    bool closed;
    size_t count, open;
    link_id links[];
};

static void close_links(struct worker *worker, void *data)
{
    struct closing *closing = data;
    for (const link_id *link = closing->links; link < closing->links + closing->count; link++) {
        transport_close_link(worker->transport, *link, closing->closed, worker->now);
        closing->open += transport_link_is_open(worker->transport, *link);
    }
}

static bool ask_worker(const struct reload *reload, struct worker *worker, bool closed,
                       size_t *open, struct error *error)
{
    size_t link_count = reload->before->plan.link_count;
    struct closing *closing =
        errand_prepare(worker, sizeof *closing + link_count * sizeof(link_id), error);
    if (!closing)
        return false;
    *closing = (struct closing){.closed = closed};
    for (size_t link = 0; link < link_count; link++)
        if (reload->before->plan.links[link].worker == worker->index &&
            (!closed || reload->links.kept[link] == NO_LINK))
            closing->links[closing->count++] = link;
    if (closing->count && !errand_run(worker, close_links, error))
        return false;
    *open += closing->open;
    return true;
}

/* When it opens them again, a worker that does not answer keeps no other from it. */
static bool ask_all(const struct reload *reload, bool closed, size_t *open, struct error *error)
{
    bool answered = true;
    *open = 0;
    rcu_online();
    for (unsigned i = 0; i < reload->before->plan.workers && (answered || !closed); i++)
        answered &= ask_worker(reload, &reload->gateway->workers[i], closed, open, error);
    rcu_offline();
    return answered;
}

/* It cannot be carried out in the midst of a reload, which has prepared for the present role. */
static bool role_is_changing(const struct gateway *gateway, bool was_active)
{
    struct role_status role = role_status(gateway);
    return role.paired && role.elected != was_active;
}

bool closing_begin(const struct reload *reload, struct error *error)
{
    nanos deadline = clock_now() + CLOSE_FOR;
    bool was_active = role_status(reload->gateway).active;
    for (size_t open; ask_all(reload, true, &open, error); usleep(1000))
        if (!open || clock_now() > deadline || role_is_changing(reload->gateway, was_active))
            return true;
    return false;
}

bool closing_finish(const struct reload *reload, struct error *error)
{
    const struct plan *plan = &reload->before->plan;
    for (size_t link = 0; link < plan->link_count; link++) {
        const struct sender *sender =
            network_sender(reload->gateway->network, plan->links[link].worker);
        if (reload->links.kept[link] == NO_LINK)
            sender->abort(sender->context, link);
    }
    return gateway_settle(reload->gateway, error);
}

bool closing_undo(const struct reload *reload, struct error *error)
{
    size_t open;
    return ask_all(reload, false, &open, error);
}
