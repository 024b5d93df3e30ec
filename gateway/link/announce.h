/* What we tell peers of nodes and pools, by the published status (RFC 4666 4.5.1). */
#pragma once

#include "gateway/link/state.h"

/* Copies a publication, and tells the peers what changed: now, or with the next batch. */
void announce_adopt(struct links *links, const struct node_status *nodes, nanos now);

/* What peers must hear when a node's status changes, and a note of it for the next batch. */
uint8_t announce_changes(struct node_status old, struct node_status status);
void announce_later(struct links *links, node_id node, uint8_t changes);

/* Answers a DAUD. */
void announce_audited(struct links *links, link_id link, struct gsgw_octets daud,
                      struct gsgw_octets affected);

/* These answer a peer's DATA, at a limited rate. */
void announce_unreachable(struct links *links, link_id link, uint32_t point_code, nanos now);
void announce_no_user(struct links *links, link_id link, uint32_t point_code, uint8_t user,
                      nanos now);
void announce_congested(struct links *links, link_id link, node_id node, nanos now);
