/* What the link layer would do with a message, for `gsgwctl route`. Nothing is sent or changed. */
#pragma once

#include "gateway/link/links.h"

/*
 * Runs the way in of a link layer made for the purpose, as if `link` were active and `nodes` had
 * been published. Any thread. True if the message passes; a drop is told to `host->note`, and if
 * there is none, memory has run out.
 */
bool links_rehearse(const struct topology *topology, const struct node_status *nodes,
                    const struct links_host *host, link_id link, const struct gsgw_m3ua_data *data,
                    struct message *message);

struct forecast {
    enum fate fate; /* sent, waiting or dropped */
    link_id link;   /* NO_LINK unless it is sent */
    bool broadcast; /* on every active link of that link's set */
};

/* What links_send would do now. On the worker of `message->target`. */
struct forecast links_foresee(const struct links *links, const struct message *message);
