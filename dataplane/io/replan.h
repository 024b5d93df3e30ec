/*
 * Giving an open network another plan, with the same workers and DPDK ports. The plan that it was
 * opened with must outlive it all the same, since the ports keep to that one.
 *
 *     replan_prepare;  transport_close_link for each link that is not kept;  turn until those are
 *     down;  park the workers with network_is_settled;  replan_commit;  replan_free
 */
#pragma once

#include "dataplane/io/saved.h"

struct replan;

/*
 * Does all that can fail, such as binding the new listeners, while the workers run. No transport
 * may begin or cease to serve until replan_free. `kept` gives, by the id of each running link, the
 * link of `plan` that takes over its connection, or NO_LINK; it is not copied. `log` is the
 * caller's own.
 */
struct replan *replan_prepare(struct network *network, const struct plan *plan, const link_id *kept,
                              const struct log *log, struct error *error);

/*
 * A connection follows its link to its new id and worker without an event, and takes the new
 * timers. One that cannot be moved for want of memory is reported down.
 */
void replan_commit(struct replan *replan, nanos now);

/* With or without a commit, and while the workers run. NULL is ignored. */
void replan_free(struct replan *replan);

/*
 * For the link's worker: as transport_shut_down, for one link. It neither dials nor is accepted
 * until this is called again with false.
 */
void transport_close_link(struct transport *transport, link_id link, bool closed, nanos now);

/* Whether the worker has yet to be told that the link's connection has ended. */
bool transport_link_is_open(const struct transport *transport, link_id link);
