/* The paths of an association: which to use, their timeouts and MTUs (RFC 9260 6.3, 6.4, 8.2). */
#pragma once

#include "dataplane/sctp/association.h"

#define SCTP_NO_PATH IP_LIST_MAX

/*
 * Makes a path to each of the link's remote addresses that is in `addresses` and can be reached,
 * in the plan's order. `known`, if not NULL, is a flow that has been seen to work.
 */
void sctp_paths_set_up(struct sctp_association *association, uint8_t addresses, uint8_t confirmed,
                       const struct sctp_flow *known);

static inline uint8_t sctp_path_find(const struct sctp_tcb *tcb, const struct ip_address *remote)
{
    for (uint8_t i = 0; i < tcb->path_count; i++)
        if (ip_equal(&tcb->paths[i].flow.remote, remote))
            return i;
    return SCTP_NO_PATH;
}

/* The octets of chunks that one packet carries. */
static inline uint32_t sctp_path_capacity(const struct sctp_path *path)
{
    return path->packet_size - SCTP_COMMON_HEADER_SIZE;
}

/* The path on which to answer a packet of the association that arrived on `flow`. */
uint8_t sctp_path_for_answer(struct sctp_association *association, const struct sctp_flow *flow);

/* The next active path after this one, else the best that there is. */
uint8_t sctp_path_alternate(const struct sctp_tcb *tcb, uint8_t index);

void sctp_path_measure(struct sctp_path *path, const struct sctp_tuning *tuning, nanos round_trip);
void sctp_path_back_off(struct sctp_path *path, const struct sctp_tuning *tuning);

/* Something sent on the path went unanswered, or was answered. */
void sctp_path_strike(struct sctp_association *association, uint8_t index);
void sctp_path_answered(struct sctp_association *association, uint8_t index);

/* Within what IP guarantees and the interface allows. A lowered MTU is raised again later. */
void sctp_path_set_mtu(struct sctp_association *association, uint8_t index, uint32_t mtu);

/* Fits a path that another endpoint has set up to the interface that it has here. */
void sctp_path_refit(const struct sctp_association *association, struct sctp_path *path);

/* Sets the size at which messages are cut, so that any path can carry each fragment. */
void sctp_paths_size_fragments(struct sctp_association *association);
