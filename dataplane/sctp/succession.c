#include "dataplane/sctp/succession.h"

#include "dataplane/sctp/acknowledge.h"
#include "dataplane/sctp/inbox.h"
#include "dataplane/sctp/packet.h"

#define ALL_PATHS 0xff
#define FOREIGN_COOKIES_FOR (60 * SECOND) /* Valid.Cookie.Life of RFC 9260 section 16 */

void sctp_drop(struct sctp_endpoint *endpoint, link_id link, const char *cause)
{
    if (endpoint->associations[link].tcb.state != SCTP_STATE_CLOSED)
        sctp_association_close(&endpoint->associations[link], cause);
}

void sctp_forget(struct sctp_endpoint *endpoint, link_id link)
{
    struct sctp_association *association = &endpoint->associations[link];
    association->tcb.state = SCTP_STATE_CLOSED;
    timer_set(&endpoint->timers, &association->timer, NEVER);
    sctp_store_give(&endpoint->store, association->cookie_echo);
    association->cookie_echo = NULL;
    sctp_inbox_clear(association);
    sctp_queue_clear(&association->queue, &endpoint->blocks);
}

void sctp_succeed(struct sctp_endpoint *endpoint, nanos now)
{
    endpoint->now = now;
    endpoint->foreign_cookies_until = now + FOREIGN_COOKIES_FOR;
    for (size_t link = 0; link < endpoint->plan->link_count; link++) {
        struct sctp_association *association = &endpoint->associations[link];
        if (!sctp_is_sending(association))
            continue;
        association->tcb.sack_due |= association->tcb.received_data;
        sctp_resend_flight(association, ALL_PATHS);
    }
}

struct sctp_tagged sctp_tagged_of(const struct sctp_endpoint *endpoint, link_id link)
{
    const struct sctp_tcb *tcb = &endpoint->associations[link].tcb;
    if (tcb->state == SCTP_STATE_CLOSED)
        return (struct sctp_tagged){0};
    struct sctp_tagged tagged = {.peer_tag =
                                     sctp_is_up(&endpoint->associations[link]) ? tcb->peer_tag : 0,
                                 .local_port = tcb->local_port,
                                 .remote_port = tcb->remote_port,
                                 .flow_count = tcb->path_count};
    for (size_t i = 0; i < tcb->path_count; i++)
        tagged.flows[i] = tcb->paths[i].flow;
    return tagged;
}

void sctp_abort_tagged(struct sctp_endpoint *endpoint, const struct sctp_tagged *tagged)
{
    static const char reason[] = "the standby has taken over";
    for (size_t i = 0; i < tagged->flow_count; i++) {
        struct sctp_envelope envelope = {endpoint, &tagged->flows[i], tagged->local_port,
                                         tagged->remote_port, tagged->peer_tag};
        sctp_send_chunk(&envelope, SCTP_CHUNK_ABORT, 0,
                        &(struct sctp_cause){SCTP_CAUSE_USER_ABORT, reason, sizeof reason - 1});
    }
}
