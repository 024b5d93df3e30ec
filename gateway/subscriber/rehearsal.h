/*
 * What a partition would do with a message, for `gsgwctl route`: the worker copies out all that
 * bears on one subscriber, and the message is then run through a table that holds only that copy.
 */
#pragma once

#include "gateway/subscriber/subscribers.h"

struct situation;

size_t situation_size(const struct topology *topology);

/* On the worker that owns the IMSI. It changes nothing. */
void situation_take(struct partitions *partitions, gsgw_digits imsi, struct situation *situation);

/* As gsgw_bssap_update_lai gives it. False if no update is pending. */
bool situation_pending_lai(const struct situation *situation, uint64_t *lai);

/*
 * Any thread. Tells `host` what partitions_step does with the message; `host.memory` is not used.
 * False if there is no memory.
 */
bool situation_rehearse(const struct situation *situation, const struct topology *topology,
                        const struct view *view, struct partitions_host host,
                        struct message message, nanos now);
