#include "gateway/link/congestion.h"

#include "gateway/link/routes.h"

#define ABATEMENT_POLL (10 * MILLISECOND)
#define MEASURES_PER_QUEUE 64

/* In percent of the send queue. */
static const struct {
    unsigned onset, abatement;
} marks[CONGESTION_LEVEL_MAX + 1] = {[1] = {50, 25}, [2] = {70, 55}, [3] = {90, 75}};

static unsigned level_for(unsigned level, size_t percent)
{
    while (level < CONGESTION_LEVEL_MAX && percent >= marks[level + 1].onset)
        level++;
    while (level > 0 && percent < marks[level].abatement)
        level--;
    return level;
}

SIDE_PATH void congestion_measure(struct links *links, link_id link, nanos now)
{
    struct link_traffic *traffic = &links->traffic[link];
    struct set_state *set = traffic->set;
    size_t limit = links->topology->links[link].send_queue;
    size_t backlog = links->sender.backlog(links->sender.context, link);
    unsigned level = level_for(traffic->congestion, backlog * 100 / limit);
    traffic->credit = limit / MEASURES_PER_QUEUE;
    if (level && set->congestion_due == NEVER) {
        set->congestion_due = now + ABATEMENT_POLL;
        set_reschedule(links, set);
    }
    if (level == traffic->congestion)
        return;
    log_line(&links->host.log, level > traffic->congestion ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO,
             "link %s: congestion level %u, with %zu of %zu octets queued", link_name(links, link),
             level, backlog, limit);
    traffic->congestion = level;
    routes_review_set(links, set, now);
}

void congestion_step(struct links *links, struct set_state *set, nanos now)
{
    set->congestion_due = NEVER;
    for (unsigned i = 0; i < set->link_set->link_count; i++)
        if (links->traffic[set->link_set->first_link + i].congestion)
            congestion_measure(links, set->link_set->first_link + i, now);
}
