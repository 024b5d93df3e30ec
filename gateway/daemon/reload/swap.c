/* The part of a reload for which traffic waits. */
#include <stdlib.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/replan.h"
#include "gateway/daemon/reload/followers.h"
#include "gateway/daemon/reload/reload.h"
#include "gateway/dialect/saved.h"
#include "gateway/link/saved.h"
#include "gateway/peers/saved.h"
#include "gateway/subscriber/succession.h"

#define NO_NAME "\x7f" /* that a file could give */

static bool is_whole(const struct archive *archive, struct error *error)
{
    return !archive->failed || error_set(error, "there is not enough memory to carry the state");
}

/* Saved links go by name, so for the moment each of the old has its heir's. */
static bool carry_links(struct reload *reload, struct archive *archive, nanos now,
                        struct error *error)
{
    struct topology *before = reload->before->topology;
    struct links *old[PLAN_WORKERS_MAX];
    for (unsigned i = 0; i < before->workers; i++)
        old[i] = reload->gateway->workers[i].links;
    for (size_t id = 0; id < before->link_count; id++) {
        link_id heir = reload->links.heirs[id];
        snprintf(before->links[id].name, sizeof before->links[id].name, "%s",
                 heir == NO_LINK ? NO_NAME : reload->after->topology->links[heir].name);
    }
    links_save(old, archive, now);
    bool carried = is_whole(archive, error) &&
                   links_restore(reload->layers, archive_reader(archive), now, error);
    if (carried)
        links_inherit_counters(reload->layers, old);
    for (size_t id = 0; id < before->link_count; id++)
        memcpy(before->links[id].name, reload->before->plan.links[id].name, PLAN_NAME_SIZE);
    return carried;
}

static bool carry_peers(struct reload *reload, struct archive *archive, nanos now,
                        struct error *error)
{
    const struct peers *old = reload->gateway->coordinator.peers;
    peers_save(old, PEERS_LIVE, archive, now);
    if (!is_whole(archive, error) ||
        !peers_restore(reload->peers, PEERS_LIVE, archive_reader(archive), now, error))
        return false;
    peers_succeed(reload->peers, old);
    return true;
}

static bool carry_interpreters(struct reload *reload, struct archive *archive, nanos now,
                               struct error *error)
{
    const struct gateway *gateway = reload->gateway;
    if (!reload->interpreters[0] || !gateway->workers[0].interpreter)
        return true;
    struct interpreter *old[PLAN_WORKERS_MAX];
    for (unsigned i = 0; i < gateway->topology->workers; i++) {
        old[i] = gateway->workers[i].interpreter;
        interpreter_inherit_counters(reload->interpreters[i], old[i]);
    }
    interpreters_save(old, gateway->topology, archive, now);
    return is_whole(archive, error) &&
           interpreters_restore(reload->interpreters, reload->after->topology,
                                archive_reader(archive), now, error);
}

/* It writes only to what was made for the new configuration. */
static bool carry(struct reload *reload, nanos now, struct error *error)
{
    static bool (*const steps[])(struct reload *, struct archive *, nanos,
                                 struct error *) = {carry_links, carry_peers, carry_interpreters};
    bool carried = true;
    struct archive archive = {0};
    for (size_t i = 0; carried && i < COUNT_OF(steps); i++) {
        archive.length = 0;
        carried = steps[i](reload, &archive, now, error);
    }
    archive_free(&archive);
    return carried;
}

static void swap_worker(struct reload *reload, struct worker *worker, const struct view *view)
{
    unsigned i = worker->index;
    worker->topology = reload->after->topology;
    worker->view = view;
    worker->adopted_version = 0;
    SWAP(worker->links, reload->layers[i]);
    SWAP(worker->interpreter, reload->interpreters[i]);
    SWAP(worker->inlets, reload->inlets[i]);
    SWAP(worker->paused, reload->paused[i]);
}

bool reload_swap(struct reload *reload, struct error *error)
{
    struct gateway *gateway = reload->gateway;
    struct coordinator *coordinator = &gateway->coordinator;
    nanos now = clock_now();
    if (!carry(reload, now, error))
        return false;

    gateway->config = reload->after;
    gateway->topology = reload->after->topology;
    SWAP(gateway->reloaded, reload->unused);
    SWAP(coordinator->peers, reload->peers);
    const struct view *view = peers_publish(coordinator->peers);
    coordinator->view = view;
    coordinator->tally_due = 0;
    replan_commit(reload->replan, now);
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        swap_worker(reload, &gateway->workers[i], view);
    followers_tell(gateway, &(struct reloaded){reload->before, reload->links.heirs});
    subscribers_succeed(reload->subscribers, view, reload->links.heirs);
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        links_resume(gateway->workers[i].links, gateway->workers[i].reports, now);

    /* Should this run out of time, the threads do the rest themselves. */
    gateway_settle(gateway, &(struct error){0});
    return true;
}
