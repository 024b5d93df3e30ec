/* Giving an endpoint another plan, between two turns. */
#pragma once

#include "dataplane/sctp/sctp.h"

struct sctp_association;

/* Room for a plan's links, for free(). NULL if out of memory. It reads nothing of the endpoint. */
struct sctp_association *sctp_prepare_links(struct sctp_endpoint *endpoint,
                                            const struct plan *plan);

/*
 * Takes that room, and returns the old for free(). `kept` is as in the transport's replan_prepare;
 * an association whose link is not kept is forgotten without a word.
 */
struct sctp_association *sctp_replan(struct sctp_endpoint *endpoint, const struct plan *plan,
                                     struct sctp_association *room, const link_id *kept);

/* As sctp_shut_down for one link, which takes no new association until it is called with false. */
void sctp_close_link(struct sctp_endpoint *endpoint, link_id link, bool closed, nanos now);
