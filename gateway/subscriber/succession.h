/*
 * Carrying the subscribers into a topology in which every surviving node has kept its id. The
 * tables stay where they are. What must be done to each record follows in partitions_sweep.
 */
#pragma once

#include "gateway/subscriber/subscribers.h"

struct subscribers_succession;

/* While the workers run. The seed of `settings` is not used. NULL if there is no memory. */
struct subscribers_succession *subscribers_prepare(struct subscribers *subscribers,
                                                   const struct topology *topology,
                                                   const struct subscriber_settings *settings);

/*
 * While no worker runs, and the old topology still exists. `links` gives each old link's new id or
 * NO_LINK. A held update that has nowhere left to go is dropped and counted.
 */
void subscribers_succeed(struct subscribers_succession *succession, const struct view *view,
                         const link_id *links);

/* Whether or not it was used. NULL is ignored. */
void subscribers_succession_free(struct subscribers_succession *succession);

/*
 * Any thread. Until this holds, a record may name a hole, and subscribers_misplaced counts only
 * some.
 */
bool subscribers_are_reviewed(const struct subscribers *subscribers);
