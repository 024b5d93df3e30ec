/*
 * Watches a transport's sender, to know which messages are meant when a link that fails gives only
 * the number of those in doubt.
 */
#pragma once

#include "dataplane/base/sender.h"
#include "tests/simulator/layout.h"

/* What has been queued on each link, by its number, newest first. A copy of it stays true. */
struct queued {
    const struct queued_message *newest[LINKS_MAX];
};

struct spy {
    const struct sender *real;
    struct sender sender;
    const struct topology *const *topology;
    struct queued *queued;
    unsigned site; /* at a node's end; NOBODY at the gateway's */

    const uint8_t *room;
    size_t length;
    uint32_t in_doubt; /* to be set before `retrieve` */
};

void spies_begin(void);

/* Returns the sender to use. `topology` is where the one that is in force is found. */
const struct sender *spy_on(struct spy *spy, const struct sender *real,
                            const struct topology *const *topology, struct queued *queued,
                            unsigned site);
