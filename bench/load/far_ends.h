/* M3UA management at the far end of each of the gateway's link sets. DATA does not come here. */
#pragma once

#include "bench/load/access.h"
#include "dataplane/io/transport.h"
#include "gateway/link/aspm.h"

struct far_ends {
    const struct topology *topology;
    const bool *played;  /* by link; NULL for all */
    struct aspm **sets;  /* by link set */
    uint16_t *streams;   /* by link */
    link_mask *in_use;   /* by server: the links that far_ends_open found active */
    server_id disturbed; /* a server that has since lost one of them */
    bool is_disturbed;
    link_set_id withdrawn; /* by far_ends_withdraw, at some time; its links may come and go */
    nanos deadline;
};

/* It must not move afterwards. Destroy it whatever this returns. */
bool far_ends_init(struct far_ends *ends, const struct topology *topology, const bool *played,
                   const struct sender *sender, struct log log, struct error *error);
void far_ends_destroy(struct far_ends *ends);

/* Takes any event of the transport. */
void far_ends_handle(struct far_ends *ends, const struct transport_event *event, nanos now);

/* Runs what is due; cheap otherwise. */
void far_ends_step(struct far_ends *ends, nanos now);

/* A link that ought to be active and is not yet, or NO_LINK. */
link_id far_ends_awaited(const struct far_ends *ends);

enum link_state far_ends_state(const struct far_ends *ends, link_id link);

/* Gives the nodes the links that are active now. Call it once. */
void far_ends_open(struct far_ends *ends, struct access *access);

/* Takes the links of a set out of traffic, or brings them back. That is no disturbance. */
void far_ends_withdraw(struct far_ends *ends, link_set_id id, bool withdrawn, nanos now);
