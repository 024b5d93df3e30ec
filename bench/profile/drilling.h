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
    bool attached;         /* so the mobiles must be switched off, even after an obstacle */
    struct error obstacle; /* set by a drill that turns out not to be applicable */
};

/* Whether the drill can be done to this node. */
typedef bool drill_fit(const struct drilling *drilling, const struct node *node);

/* It returns as a phase does. */
typedef bool drill_play(struct drilling *drilling);

drill_fit fits_sgsn_before_pool, fits_vlr_before_pool, fits_plain_sgsn, fits_plain_vlr,
    fits_standard_vlr, fits_spreading_vlr, fits_absorbing_vlr, fits_sgsn_member, fits_mortal_vlr,
    fits_shared_pool, fits_shared_sgsn_pool, fits_protected_vlr, fits_unprotected_vlr;

drill_play play_restart, play_death, play_evacuation, play_rebalance, play_storm,
    play_restart_under_calls, play_death_for_good, play_sickness;

void drilling_note(struct drilling *drilling, const char *figure, uint64_t value);

/* Messages a second, of the load that goes on meanwhile. */
uint64_t drilling_rate(const struct drilling *drilling);

/* The subject's. */
const struct node_pool *drilling_pool(const struct drilling *drilling);

/* Attaches every mobile. It is an obstacle if fewer than `least` end up at the subject. */
bool drilling_attach(struct drilling *drilling, uint32_t least);

/* Whether the mobile has its record at the subject. At a VLR, its SGSN must see the pool too. */
bool drilling_holds(struct drilling *drilling, uint32_t mobile);
uint32_t drilling_held(struct drilling *drilling);

/* Whether it is at a member of a pool that does not own its hash. */
bool drilling_is_displaced(struct drilling *drilling, uint32_t mobile);

/* After the periodic update: no reset went astray, the nodes agree, and a page reaches each. */
bool drilling_judge(struct drilling *drilling);

/* A command's result, or NULL with `error`. It takes `options`, which may be NULL. */
json_t *drilling_command(const struct drilling *drilling, const char *command, const char *argument,
                         json_t *options, struct error *error);

/* What `pools` says of the subject's, for the caller to release; or NULL with `error`. */
json_t *drilling_pool_report(const struct drilling *drilling, struct error *error);

/* drill_operations.c. Anything else is an obstacle. */
bool drilling_pool_is_at_rest(struct drilling *drilling);

/* drill_failures.c */

/* The subject's links go inactive, and it neither hears nor sends until it is revived. */
void drilling_kill(struct drilling *drilling);
bool drilling_revive(struct drilling *drilling);

bool drilling_resets_were_acknowledged(struct drilling *drilling);

/* drill_calls.c */

/* It is an obstacle if a VLR pages over A as well, since the answer then says nothing of Gs. */
bool drilling_pages_over_gs(struct drilling *drilling);

/* From now on, the rig watches the calls to the mobiles that the subject does not hold, or all. */
bool drilling_watch_calls(struct drilling *drilling, bool own_too);
bool drilling_missed_no_page(struct drilling *drilling, uint64_t missed, const char *whose);

/* Calls for a moment, and then during one periodic update of each mobile. It settles. */
bool drilling_update_under_calls(struct drilling *drilling, activity *call);
