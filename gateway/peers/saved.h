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
    /* Only to restore: as PEERS_LASTING, but the pairs that it does not name stay as they are. */
    PEERS_CHANGES,
};

void peers_save(const struct peers *peers, enum peers_scope scope, struct archive *archive,
                nanos now);

/*
 * As PEERS_LASTING, but with no legend, and with only the pairs that have changed `since`
 * peers_edit_count gave that. That takes peers_know_changes, which is false if too many have.
 */
void peers_save_changes(const struct peers *peers, uint64_t since, struct archive *archive,
                        nanos now);
uint64_t peers_edit_count(const struct peers *peers);
bool peers_know_changes(const struct peers *peers, uint64_t since);

/* Makes saved state of such changes, and of the legend of the last whole state before them. */
void peers_add_legend(struct reader changes, struct reader legend, struct archive *archive);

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
void peers_merge_drains(struct peers *peers, struct reader saved, bool may_lift);

/* Whether peers_restore would succeed. */
bool peers_check_saved(const struct peers *peers, struct reader saved, struct error *error);

/*
 * For one that replaces `old` in the same process: its views' versions and the workers' numbers of
 * reports go on from there, and so do the VLRs' tallies. Each link's count of resets starts at 0.
 */
void peers_succeed(struct peers *peers, const struct peers *old);
