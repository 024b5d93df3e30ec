/*
 * Writes M3UA messages as SCTP packets, whatever carried them, so that Wireshark needs no option.
 * The addresses are the real ones; ports, tags, streams and sequence numbers are made up.
 */
#pragma once

#include <gsgw/octets.h>

#include "dataplane/base/address.h"
#include "dataplane/base/error.h"
#include "dataplane/base/sender.h"

struct capture_packet {
    uint64_t microseconds; /* since 1970; 0 for now */
    link_id link;
    struct ip_address peer, gateway; /* of one family */
    bool to_gateway;
    struct gsgw_octets message;
};

/* It holds IMSIs, so only its owner may read the file. `path` must outlive it. NULL on failure. */
struct capture *capture_open(const char *path, struct error *error);

/* These do nothing if `capture` is NULL. */
void capture_add(struct capture *capture, const struct capture_packet *packet);
bool capture_flush(struct capture *capture, struct error *error);
bool capture_close(struct capture *capture, struct error *error);
