/*
 * Pages and their failure (TS 29.018 clauses 5 and 7.2.3). A VLR obeys a PAGING-REJECT only while
 * its T5 runs, and so does the table.
 *
 * Pages are too many for an entry each, so one small slot stands for all that fall on it. Where two
 * meet, any may be running there.
 */
#include "gateway/subscriber/partitions.h"

#define TICK_SHIFT 30 /* about a second */
#define T5_TICKS ((T5_MAX >> TICK_SHIFT) + 1)

/* A page's own tag is odd. */
#define TAG_NONE 0
#define TAG_SEVERAL 2

static struct page *slot_of(const struct partitions *partitions, const struct message *message)
{
    return &partitions->pages[(message->flow >> 16) % PAGES_MAX];
}

static uint16_t tag_of(const struct message *message, node_id vlr)
{
    return ((message->flow >> 32) + 2 * (uint64_t)vlr) | 1;
}

static bool is_running(const struct partitions *partitions, struct page page)
{
    return (uint16_t)((partitions->now >> TICK_SHIFT) - page.began) <= T5_TICKS &&
           page.tag != TAG_NONE;
}

/* The SGSN has had a reset in the pool's name since, which ought to have left it the association.
 */
static bool has_outlived_a_reset(const struct partitions *partitions, struct record record)
{
    return association_stands(partitions->view, record) &&
           record.epoch < view_pair(partitions->view, record.sgsn, record.vlr)->unreliable;
}

/* Those of newer associations count too, or in time only the stale ones would be judged. */
static void count_page(struct partitions *partitions, struct record record)
{
    if (UNLIKELY(view_pair(partitions->view, record.sgsn, record.vlr)->unreliable) &&
        association_stands(partitions->view, record))
        counter_add(&partitions->gates[record.sgsn].pages, 1);
}

void paging_begin(struct partitions *partitions, const struct subscriber *subscriber,
                  const struct message *request)
{
    struct page *slot = slot_of(partitions, request);
    uint16_t tag = tag_of(request, request->source);
    bool meets_another = is_running(partitions, *slot) & (slot->tag != tag);
    *slot = (struct page){meets_another ? TAG_SEVERAL : tag, partitions->now >> TICK_SHIFT};
    if (subscriber->record.state == STATE_ASSOCIATED && subscriber->record.vlr == request->source)
        count_page(partitions, subscriber->record);
}

SIDE_PATH bool paging_end(struct partitions *partitions, const struct message *answer)
{
    struct page *slot = slot_of(partitions, answer);
    bool runs = is_running(partitions, *slot);
    if (runs && slot->tag == tag_of(answer, answer->target)) {
        slot->tag = TAG_NONE;
        return true;
    }
    return (runs && slot->tag == TAG_SEVERAL) || partitions->now < partitions->pages_unknown_until;
}

/*
 * After a spread the SGSN rejects pages until the subscriber's next update, and a healthy VLR would
 * mark it detached. Of a subscriber that the table has not seen update, only the cause can tell.
 */
static bool is_caused_by_spread(const struct partitions *partitions, struct record record,
                                const struct message *reject)
{
    if (record.state == STATE_UPDATE_PENDING ||
        record.epoch >= view_pair(partitions->view, reject->source, reject->target)->spread)
        return false;
    return record.state == STATE_ASSOCIATED || !says_imsi_unknown(reject);
}

bool says_imsi_unknown(const struct message *reject)
{
    struct gsgw_octets bssap = bssap_of(reject), cause;
    return gsgw_bssap_find(bssap.at, bssap.length, GSGW_IE_GS_CAUSE, &cause) && cause.length &&
           cause.at[0] == GSGW_GS_IMSI_UNKNOWN;
}

/* One that crosses a new update says nothing about that update. */
SIDE_PATH void paging_pass_reject(struct partitions *partitions, struct subscriber *subscriber,
                                  const struct message *reject)
{
    struct record record = subscriber->record;
    bool of_page = reject->gs_type == GSGW_BSSAP_PAGING_REJECT;
    if (of_page && is_caused_by_spread(partitions, record, reject)) {
        partitions_count(partitions, TRACKING_SWALLOWED);
        partitions_note(partitions, reject, FATE_SWALLOWED);
        return;
    }
    bool is_obeyed = !of_page || paging_end(partitions, reject);
    if (is_obeyed && record.state == STATE_ASSOCIATED && record.vlr == reject->target &&
        look_alike(partitions->topology, record.sgsn, reject->source, reject->target)) {
        if (of_page && has_outlived_a_reset(partitions, record))
            counter_add(&partitions->gates[record.sgsn].paging_rejects, 1);
        subscriber_end(partitions, subscriber);
    }
    partitions_send(partitions, reject);
}
