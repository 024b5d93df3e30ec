/*
 * Writes M3UA messages as SCTP packets, whatever carried them. The links' addresses are the real
 * ones; the nodes' ports, the tags and the sequence numbers are made up.
 */
#pragma once

#include <gsgw/octets.h>

#include "dataplane/base/error.h"
#include "dataplane/base/plan.h"
#include "dataplane/base/sender.h"

/* `plan` is that of the played nodes, and must outlive it. NULL, with the cause, on failure. */
struct capture *capture_open(const char *path, const struct plan *plan, struct error *error);

/* These two do nothing if `capture` is NULL. */
void capture_add(struct capture *capture, link_id link, bool to_gateway,
                 struct gsgw_octets message);
bool capture_close(struct capture *capture, struct error *error);
