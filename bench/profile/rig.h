/* The full emulation on a session's links, with every message accounted for. */
#pragma once

#include "bench/load/run.h"
#include "bench/profile/cast.h"
#include "bench/profile/ledger.h"

struct rig_mobiles {
    uint32_t count;
    uint64_t first;           /* of the ten digits after 001-01; a multiple of 10,000 */
    const gsgw_digits *imsis; /* instead, unless NULL */
};

struct heard {
    uint64_t resets, updates;
    uint64_t own_number_resets; /* from a member of a pool; they are not among `resets` */
    uint64_t updates_sent;
};

/* The calls to some of the mobiles, and how many of them a page over Gs got answered. */
struct watch {
    bool *mobiles; /* NULL for none */
    uint64_t calls, answered;
    uint64_t overtaken; /* the page came unanswered, after another VLR had accepted the mobile */
};

struct rig {
    struct run *run;
    struct session *session;
    struct wire wire;
    struct cast cast;
    struct ledger ledger;
    struct emulation *emulation;
    uint32_t mobiles;
    bool whole; /* every node of the file is emulated */

    node_id dead;        /* it neither hears nor sends; or NO_NODE */
    bool reviving;       /* its links are coming up, and it lives from the first message on them */
    name_id focus;       /* mobiles keep to the regions of these VLRs; or NO_NAME */
    struct heard *heard; /* by node */
    struct watch watch;
    uint64_t sent, arrivals, draws;
    nanos heard_at; /* the last arrival, or when nothing was last awaited */
    nanos due;      /* of what is being started in an open loop, for its latency; else 0 */
    struct pacer pacer;

    bool (*displaced)(void *context, const struct transport_event *event);
    void *displaced_context;
};

/* It must not move afterwards. Destroy it whatever this returns. */
bool rig_init(struct rig *rig, struct run *run, struct rig_mobiles mobiles, struct error *error);
void rig_destroy(struct rig *rig);

/* Gives the nodes the choices of --conduct, over any others. rig_init has done so once. */
void rig_apply_conduct(struct rig *rig);

/* From when the links are up, until rig_stop, it takes all DATA. That closes the ledger. */
void rig_start(struct rig *rig);
void rig_stop(struct rig *rig);

/* Receives, runs the nodes' timers, and sends. It may sleep for a moment. */
void rig_turn(struct rig *rig);

/* False after a failure or an interrupt. */
bool rig_goes_on(const struct rig *rig);

static inline size_t rig_in_flight(const struct rig *rig)
{
    return max_u64(rig->ledger.awaited, emulation_in_progress(rig->emulation));
}

static inline bool rig_watches(const struct rig *rig, uint32_t mobile)
{
    return UNLIKELY(rig->watch.mobiles) && mobile != EMULATION_NO_MOBILE &&
           rig->watch.mobiles[mobile];
}

/* Below `bound`. Every run draws the same sequence. */
static inline uint32_t rig_draw(struct rig *rig, uint32_t bound)
{
    return scale_u32(mix64(rig->draws += 0x9e3779b97f4a7c15) >> 32, bound);
}
