/* The ends of an association that an SGSN reports (TS 29.018 clauses 5, 7 and 8 to 10). */
#include "gateway/subscriber/partitions.h"

/* The VLR could not tell the old SGSN from the new, and would end the new one's association. */
static bool finish_here(struct partitions *partitions, const struct subscriber *subscriber,
                        const struct message *indication)
{
    struct record record = subscriber->record;
    if (record.sgsn == indication->source || record.vlr != indication->target ||
        !look_alike(partitions->topology, record.sgsn, indication->source, indication->target) ||
        record_resolve(partitions, partitions->view, record).state == STATE_NULL)
        return false;
    bool from_gprs = indication->gs_type == GSGW_BSSAP_GPRS_DETACH_INDICATION;
    struct gsgw_bssap_message acknowledgement = {.type = from_gprs ? GSGW_BSSAP_GPRS_DETACH_ACK
                                                                   : GSGW_BSSAP_IMSI_DETACH_ACK,
                                                 .present = GSGW_IE_BIT(GSGW_IE_IMSI),
                                                 .imsi = indication->imsi};
    member_answer(partitions, indication, &acknowledgement);
    partitions_count(partitions, TRACKING_ANSWERED);
    partitions_note(partitions, indication, FATE_ANSWERED);
    return true;
}

SIDE_PATH void detach_pass(struct partitions *partitions, struct subscriber *subscriber,
                           const struct message *indication)
{
    const struct topology *topology = partitions->topology;
    struct record record = subscriber->record;
    if (record.state != STATE_NULL) {
        if (record.sgsn == indication->source && is_addressed(topology, indication, record.vlr)) {
            subscriber_end(partitions, subscriber);
        } else {
            partitions_count(partitions, TRACKING_LATE_DETACH);
            if (finish_here(partitions, subscriber, indication))
                return;
        }
    }
    if (shown_as_pool(topology, indication->source, indication->target))
        question_note(partitions, subscriber->imsi, ASKS_DETACH, indication->source);
    partitions_send(partitions, indication);
}

/*
 * After a spread the SGSN rejects pages until the subscriber's next update, and a healthy VLR would
 * mark it detached. Of a subscriber that the table has not seen update, only the cause can tell.
 */
static bool is_caused_by_spread(const struct partitions *partitions, struct record record,
                                const struct message *reject)
{
    if (reject->gs_type != GSGW_BSSAP_PAGING_REJECT || record.state == STATE_UPDATE_PENDING ||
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

/* A rejected page or alert. One that crosses a new update says nothing about that update. */
SIDE_PATH void detach_pass_reject(struct partitions *partitions, struct subscriber *subscriber,
                                  const struct message *reject)
{
    struct record record = subscriber->record;
    if (is_caused_by_spread(partitions, record, reject)) {
        partitions_count(partitions, TRACKING_SWALLOWED);
        partitions_note(partitions, reject, FATE_SWALLOWED);
        return;
    }
    if (record.state == STATE_ASSOCIATED && record.vlr == reject->target &&
        look_alike(partitions->topology, record.sgsn, reject->source, reject->target))
        subscriber_end(partitions, subscriber);
    partitions_send(partitions, reject);
}
