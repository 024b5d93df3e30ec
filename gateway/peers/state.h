/* The inside of peers.h, shared by the files of this folder. */
#pragma once

#include "gateway/peers/peers.h"

enum debt_state {
    DEBT_NONE,
    DEBT_OWED,
    DEBT_ACKNOWLEDGED,
    DEBT_GIVEN_UP,
};

/* A reset that a node is owed in a party's name. */
struct debt {
    struct debt *next;
    bool listed;
    enum debt_state state;
    node_id to;
    party_id from;
    uint8_t sent; /* since the node was last down */
    nanos due;
    const struct node_pool *pool; /* whose timers apply */
};

/* The passing on of resets from one party, `near`, to another. */
struct round {
    struct round *next;
    bool listed;
    party_id near, far;
    uint64_t waiting; /* by rank: the members of `near` that await an acknowledgement */
    bool deferred;    /* a spread is due at `not_before` */
    nanos not_before;
};

struct relation {
    struct debt debt;
    struct round round;
};

/* What is known of a node and not published. */
struct watch {
    struct tally tally;  /* when it last answered */
    nanos unanswered_at; /* when enough updates had gone unanswered, or 0 */
    nanos up_since;      /* 0 if it never was */
    bool flapped;
    bool drain_is_newest; /* a command or a handover has set or lifted it, and not a stored copy */
    bool *visited;        /* by node: the SGSNs that have had their turn in its evacuation */
    nanos next_turn;
};

struct peers {
    const struct topology *topology;
    struct peers_host host;

    struct pair *zero_row; /* of every SGSN that has had no reset */
    struct view *draft;    /* takes the changes */
    struct view *newest;   /* NULL before the first publication */
    struct view *previous;
    bool changed, draft_has_reset;

    struct relation **relations; /* by party and party; a row is made when it is first needed */
    struct debt *debts;          /* all that are owed, and some that were */
    struct round *rounds;        /* likewise, all with something left to do */
    struct watch *watches;       /* by node */
};

/* views.c */

void views_init(struct peers *peers);
void views_destroy(struct peers *peers);

/* The draft, for changing. */
struct view *views_edit(struct peers *peers);

/* The nodes are of different roles, in either order. */
struct pair *views_edit_pair(struct peers *peers, node_id a, node_id b);

/* As if no pair had ever been reset. */
void views_clear_pairs(struct peers *peers);

/* The epoch of the next publication, which what arrives after it is stamped with. */
uint32_t views_new_epoch(struct peers *peers);

/* Ends the associations between a node and each member of a party. */
void views_end_pairs(struct peers *peers, node_id node, party_id party, bool spread);

/* Until it acknowledges, the VLR of each is about to forget even the updates that it has just
 * accepted. */
void views_wipe_pairs(struct peers *peers, node_id node, party_id party);

/* debts.c: each owed reset is sent and repeated by itself. */

struct relation *relation_of(struct peers *peers, party_id a, party_id b);
void debt_owe(struct peers *peers, node_id to, party_id from, const struct node_pool *pool,
              nanos not_before);
void debt_acknowledged(struct peers *peers, node_id by, party_id from);
nanos debts_step(struct peers *peers, nanos now);

/* rounds.c: who is owed what when a reset comes in, and when its sender is acknowledged. */

struct round *round_of(struct peers *peers, party_id near, party_id far);
void round_take_reset(struct peers *peers, node_id sender, party_id addressed, nanos now);

/* Spreads a reset that nobody sent. Returns 0, or else the time to try again. */
nanos round_spread(struct peers *peers, party_id pool, party_id far, nanos now);

nanos rounds_step(struct peers *peers, nanos now);

/* service.c */

/* To lift a drain also ends the evacuation. */
void service_drain(struct peers *peers, node_id member, bool draining);

void service_report(struct peers *peers, node_id node, struct node_status status, nanos now);
void service_tally(struct peers *peers, node_id node, struct tally tally, nanos now);

/* evacuation.c */

void evacuation_start(struct peers *peers, node_id member, nanos interval, nanos now);
void evacuation_mark_visited(struct peers *peers, node_id member, node_id sgsn);
nanos evacuations_step(struct peers *peers, nanos now);
