/* What the files of a pair must agree on, each as one number. The order in a file does not count.
 */
#pragma once

#include "gateway/topology/topology.h"

/* The nodes' names, roles, numbers and point codes. Releases compare it, so it never changes. */
uint64_t digest_nodes(const struct topology *topology);

/* All else that decides where a message goes, and how it is addressed. */
uint64_t digest_routing(const struct topology *topology);
