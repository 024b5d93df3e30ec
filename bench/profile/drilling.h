/* The inside of a drill. */
#pragma once

#include "bench/profile/drill.h"
#include "bench/profile/phases.h"

struct drilling {
    struct rig rig;
    const struct topology *topology;
    const char *control_socket;
    const struct node *subject;   /* to which it is done */
    bool due[TOPOLOGY_NODES_MAX]; /* by node: it must get a reset, and no other may */
    json_t *figures;
    struct error obstacle; /* set by a drill that turns out not to be applicable */
};

/* Whether the drill can be done to this node. */
typedef bool drill_fit(const struct drilling *drilling, const struct node *node);

/* It returns as a phase does. */
typedef bool drill_play(struct drilling *drilling);

drill_fit fits_sgsn_before_pool, fits_vlr_before_pool, fits_plain_sgsn, fits_plain_vlr,
    fits_spreading_vlr, fits_absorbing_vlr, fits_sgsn_member, fits_mortal_vlr, fits_shared_pool,
    fits_protected_vlr, fits_unprotected_vlr;

drill_play play_restart, play_death, play_evacuation, play_rebalance, play_storm;

void drilling_note(struct drilling *drilling, const char *figure, uint64_t value);

/* Messages a second, of the load that goes on meanwhile. */
uint64_t drilling_rate(const struct drilling *drilling);

/* How many mobiles have their record at the subject, among the SGSNs that see its pool. */
uint32_t drilling_held(struct drilling *drilling);

/* Whether it is at a member of a pool that does not own its hash. */
bool drilling_is_displaced(struct drilling *drilling, uint32_t mobile);

/* After the periodic update: no reset went astray, the nodes agree, and a page reaches each. */
bool drilling_judge(struct drilling *drilling);

/* A command's result, or NULL with `error`. It takes `options`, which may be NULL. */
json_t *drilling_command(const struct drilling *drilling, const char *command, const char *argument,
                         json_t *options, struct error *error);
