/*
 * What a device does for us: spreading packets over its queues, and checksums.
 *
 * Only a plain SCTP packet is ever left to it: one IP header without options, no fragment, and no
 * padding behind. Drivers differ on all the rest, so that is done in software.
 */
#pragma once

#include "dataplane/base/plan.h"

struct rte_eth_conf;
struct rte_eth_dev_info;
struct rte_mbuf;

struct offloads {
    bool spreads; /* by RSS */
    bool adds_ipv4, adds_sctp, verifies_sctp;
};

/* Takes what the device offers and the plan allows, and asks for it in `settings`. */
struct offloads offload_choose(const struct plan_port *plan, const struct rte_eth_dev_info *info,
                               struct rte_eth_conf *settings);

/* Whether the frame holds a plain SCTP packet whose CRC32c the device has found good. */
bool offload_is_verified(const struct rte_mbuf *mbuf);

/*
 * Asks the device for the checksums of a frame that is about to leave. The CRC32c is asked for
 * where its field is zero, so the wish needs no flag to follow a frame from worker to worker; if
 * zero is the true value, the device finds it again. False if nothing was asked for.
 */
bool offload_request(struct offloads offloads, struct rte_mbuf *mbuf);

/* Does in software what offload_request has asked for. */
void offload_withdraw(struct rte_mbuf *mbuf);
