#include "gateway/explain/story.h"

#include "gateway/topology/party.h"

#define FINDS_MAX 16384           /* of each kind, from one worker */
#define DOUBT_LASTS (60 * SECOND) /* SCTP's usual longest wait before it gives a link up */

struct find {
    struct event event;
    uint64_t order;
};

/* A ring for each worker and kind, so that a storm of resets pushes out none of the subscriber's.
 */
struct search {
    struct find *finds;
    size_t count;
    struct find *rings[2];
    uint64_t seen[2], order;
    size_t overwritten;
};

static void keep_find(void *context, const struct event *event)
{
    struct search *search = context;
    bool general = event->imsi == GSGW_DIGITS_EMPTY;
    search->overwritten += !general && search->seen[general] >= FINDS_MAX;
    search->rings[general][search->seen[general]++ % FINDS_MAX] =
        (struct find){*event, search->order++};
}

static nanos search_one(struct search *search, const struct history *history, gsgw_digits imsi)
{
    search->rings[0] = search->finds + search->count;
    search->rings[1] = search->rings[0] + FINDS_MAX;
    search->seen[0] = search->seen[1] = 0;
    nanos reach = history_search(history, imsi, keep_find, search);
    for (size_t kind = 0; kind < COUNT_OF(search->rings); kind++) {
        size_t kept = min_u64(search->seen[kind], FINDS_MAX);
        memmove(search->finds + search->count, search->rings[kind], kept * sizeof(struct find));
        search->count += kept;
    }
    return reach;
}

static int by_time(const void *a, const void *b)
{
    const struct find *first = a, *second = b;
    if (first->event.time != second->event.time)
        return first->event.time < second->event.time ? -1 : 1;
    return first->order < second->order ? -1 : 1;
}

static bool is_accept(const struct event *event)
{
    return event->type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT && event->fate == FATE_SENT &&
           event->why != WHY_RETURNED;
}

static bool same_pool(const struct topology *topology, node_id a, node_id b)
{
    return topology->nodes[a].pool != NO_POOL && topology->nodes[a].pool == topology->nodes[b].pool;
}

static bool is_reset_of(const struct topology *topology, const struct event *reset, node_id from,
                        node_id to)
{
    bool by_it =
        reset->source == from || (reset->flags & EVENT_OWN && shown_as_pool(topology, from, to) &&
                                  same_pool(topology, reset->source, from));
    return by_it && (reset->target == to ||
                     (reset->flags & EVENT_TO_POOL && same_pool(topology, reset->target, to)));
}

static bool casts_doubt(const struct event *failure, const struct find *first,
                        const struct find *end)
{
    for (; end-- > first && end->event.time + DOUBT_LASTS > failure->time;)
        if (end->event.target == failure->target &&
            (end->event.fate == FATE_SENT || end->event.fate == FATE_RELEASED))
            return true;
    return false;
}

/* Keeps the subscriber's own events, and those without an IMSI that touched it. */
static void sift(struct search *search, const struct topology *topology,
                 struct story_subject subject)
{
    /* Before its first ACCEPT here, the subscriber may have been with other nodes. */
    for (size_t i = 0; i < search->count; i++)
        if (is_accept(&search->finds[i].event))
            subject.sgsn = NO_NODE;
    struct find *kept = search->finds;
    for (const struct find *find = kept; find < search->finds + search->count; find++) {
        const struct event *event = &find->event;
        if (is_accept(event)) {
            subject.sgsn = event->target;
            subject.vlr = event->source;
        }
        bool belongs = true;
        if (event->fate == FATE_IN_DOUBT)
            belongs = casts_doubt(event, search->finds, kept);
        else if (event->fate == FATE_RESET)
            belongs = subject.sgsn != NO_NODE && subject.vlr != NO_NODE &&
                      (is_reset_of(topology, event, subject.sgsn, subject.vlr) ||
                       is_reset_of(topology, event, subject.vlr, subject.sgsn));
        if (belongs)
            *kept++ = *find;
    }
    search->count = kept - search->finds;
}

bool story_gather(struct story *story, const struct topology *topology,
                  const struct history *const *histories, size_t count,
                  struct story_subject subject)
{
    struct search search = {.finds = calloc(count * 2 * FINDS_MAX, sizeof(struct find))};
    if (!search.finds)
        return false;
    story->since = 0;
    for (size_t i = 0; i < count; i++)
        story->since = max_u64(story->since, search_one(&search, histories[i], subject.imsi));
    qsort(search.finds, search.count, sizeof *search.finds, by_time);
    sift(&search, topology, subject);

    story->count = min_u64(search.count, STORY_EVENTS_MAX);
    size_t first = search.count - story->count;
    story->left_out = search.overwritten + first;
    for (size_t i = 0; i < story->count; i++)
        story->events[i] = search.finds[first + i].event;
    if (story->left_out)
        story->since = max_u64(story->since, story->events[0].time);
    free(search.finds);
    return true;
}

static bool is_alike(const struct event *a, const struct event *b)
{
    return a->type == b->type && a->source == b->source && a->target == b->target;
}

/* Alike messages keep their order, so the last so many that were sent are those that stopped. */
bool story_was_stopped(const struct story *story, size_t index)
{
    const struct event *sent = &story->events[index];
    size_t newer = 0;
    bool waited = false;
    for (const struct event *later = sent + 1; later < story->events + story->count; later++) {
        if (!is_alike(sent, later))
            continue;
        /* After a wait, anything but another wait may be that message's second fate. */
        if (later->fate == FATE_RETRIEVED || (waited && later->fate != FATE_WAITING))
            break;
        if (later->fate == FATE_SENT)
            newer++;
        else if (later->flags & EVENT_WAY_OUT && later->fate != FATE_RELEASED && !newer--)
            return sent->fate == FATE_SENT;
        waited = later->fate == FATE_WAITING;
    }
    return false;
}
