/* What the files of a pair must agree on, each as one number. The order in a file does not count.
 */
#pragma once

#include "dataplane/base/plan.h"
#include "gateway/text/text.h"
#include "gateway/topology/topology.h"

/* The nodes' names, roles, numbers and point codes. Releases compare it, so it never changes. */
uint64_t digest_nodes(const struct topology *topology);

/*
 * All that decides where a message goes, and how it is addressed. Instances that share an address
 * must also have the same routes, listeners and peers; others have their own, and give no `shared`.
 */
uint64_t digest_routing(const struct topology *topology, const struct plan *shared);

/* The kinds of setting in which two unequal results of digest_routing differ, as a list. */
struct phrase digest_difference(uint64_t one, uint64_t other);
