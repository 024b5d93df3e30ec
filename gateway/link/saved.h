/*
 * The link layers of all workers, for a switchover or for another topology: ASP and AS states,
 * registrations, blocks, timers, what peers have reported and been told, and the messages that
 * wait.
 *
 * `layers` has one for each of its topology's workers, and none of those may be running.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/base/error.h"
#include "gateway/link/links.h"

/* Changes nothing, so the layers can go on. */
void links_save(struct links *const *layers, struct archive *archive, nanos now);

/*
 * Fills layers that are fresh from links_create. It calls neither their senders nor their hosts, so
 * destroying them undoes it; after a failure, that is all that they are good for.
 *
 * What their topology lacks is left out, and held messages that lose a party are counted as
 * dropped. What it adds starts as after links_create. A link keeps its state if it keeps its name,
 * its link set and its terms: M3UA role, traffic mode, network appearance, registration, ASP
 * identifier, who dials, and one of the routing contexts that it was active for. Any other link of
 * the same name keeps only its blocking, and its connection is aborted by links_resume.
 */
bool links_restore(struct links *const *layers, struct reader saved, nanos now,
                   struct error *error);

/*
 * Puts a restored layer to work, once its sender has the connections that were saved with it. It
 * tells the peers and the host what the new topology changes; the coordinator is taken to have each
 * node's status as it was saved. `reports` is how many this worker has made so far. Call
 * links_adopt next, even if nothing new is published.
 */
void links_resume(struct links *links, uint64_t reports, nanos now);

/* Counters and standing by belong to a process and are not saved. This takes them over. */
void links_inherit_counters(struct links *const *layers, struct links *const *replaced);
