/* What an endpoint does when its addresses pass from one instance to another. */
#pragma once

#include "dataplane/sctp/sctp.h"

/* As sctp_abort, but the peer is not told. */
void sctp_drop(struct sctp_endpoint *endpoint, link_id link, const char *cause);

/* Frees the link's association, if it has one. Neither the peer nor the host is told. */
void sctp_forget(struct sctp_endpoint *endpoint, link_id link);

/*
 * This endpoint now speaks for the addresses. What resumed associations have in flight is sent
 * again, since the answers may have gone to the predecessor. A peer that echoes one of the
 * predecessor's cookies is aborted, so that it starts over instead of repeating it for minutes.
 */
void sctp_succeed(struct sctp_endpoint *endpoint, nanos now);

/* What it takes to abort an association that is another endpoint's. */
struct sctp_tagged {
    uint32_t peer_tag;
    uint16_t local_port, remote_port;
    uint32_t flow_count;
    struct sctp_flow flows[IP_LIST_MAX];
};

/* Zero if the link is idle; without the tag while its handshake lasts. */
struct sctp_tagged sctp_tagged_of(const struct sctp_endpoint *endpoint, link_id link);

/* Sends ABORT on each path. */
void sctp_abort_tagged(struct sctp_endpoint *endpoint, const struct sctp_tagged *tagged);
