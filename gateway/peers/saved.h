/* The coordinator's state, for a standby, a switchover or another topology. */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/base/error.h"
#include "gateway/peers/peers.h"

enum peers_scope {
    /* What outlasts the links: epochs, drains, evacuations, rebalances and owed resets. */
    PEERS_LASTING,
    /* Also what holds while they stay up: reachability, slow start, resets already sent. */
    PEERS_LIVE,
};

void peers_save(const struct peers *peers, enum peers_scope scope, struct archive *archive,
                nanos now);

/*
 * Replaces the state of that scope, for the next publication, or changes nothing and says why.
 * What concerns a node or a pool that this topology lacks is left out. The view's `version`,
 * `reports` and `resets` are this process's own, and stay. PEERS_LASTING reads either scope.
 */
bool peers_restore(struct peers *peers, enum peers_scope scope, struct reader saved, nanos now,
                   struct error *error);

/*
 * For one that already serves: takes only which members are draining, and not where a command or
 * PEERS_LIVE has said so since the last PEERS_LASTING. What is corrupt changes nothing.
 */
void peers_merge_drains(struct peers *peers, struct reader saved);

/* Whether peers_restore would succeed. */
bool peers_check_saved(const struct peers *peers, struct reader saved, struct error *error);

/*
 * For one that replaces `old` in the same process: its views' versions and the workers' numbers of
 * reports go on from there, and so do the VLRs' tallies. Each link's count of resets starts at 0.
 */
void peers_succeed(struct peers *peers, const struct peers *old);
