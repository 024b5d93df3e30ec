/* Everything that a seed can have go wrong, or have the operator do. */
#pragma once

#include "dataplane/base/util.h"

enum fault_need {
    NEEDS_NOTHING,
    NEEDS_STORE,
    NEEDS_PAIR,
};

/* X(function, name, weight, need) */
#define FAULTS(X)                                                      \
    X(fault_loss, "loss", 4, NEEDS_NOTHING)                            \
    X(fault_delay, "delay", 2, NEEDS_NOTHING)                          \
    X(fault_duplication, "duplication", 2, NEEDS_NOTHING)              \
    X(fault_reordering, "reordering", 3, NEEDS_NOTHING)                \
    X(fault_corruption, "corruption", 2, NEEDS_NOTHING)                \
    X(fault_cut_path, "cut path", 5, NEEDS_NOTHING)                    \
    X(fault_pulled_cable, "pulled cable", 5, NEEDS_NOTHING)            \
    X(fault_stalled_peer, "stalled peer", 3, NEEDS_NOTHING)            \
    X(fault_slow_vlr, "slow VLR", 2, NEEDS_NOTHING)                    \
    X(fault_sick_vlr, "sick VLR", 3, NEEDS_NOTHING)                    \
    X(fault_flood, "flood", 2, NEEDS_NOTHING)                          \
    X(fault_node_restart, "node restart", 7, NEEDS_NOTHING)            \
    X(fault_all_vlrs_restart, "all VLRs restart", 2, NEEDS_NOTHING)    \
    X(fault_dead_vlr, "dead VLR", 2, NEEDS_NOTHING)                    \
    X(fault_drain, "drain", 3, NEEDS_NOTHING)                          \
    X(fault_evacuation, "evacuation", 3, NEEDS_NOTHING)                \
    X(fault_block, "blocked link", 3, NEEDS_NOTHING)                   \
    X(fault_reload, "reload", 5, NEEDS_NOTHING)                        \
    X(fault_full_table, "full table", 2, NEEDS_NOTHING)                \
    X(fault_crash, "crash", 4, NEEDS_NOTHING)                          \
    X(fault_stop, "stop", 2, NEEDS_NOTHING)                            \
    X(fault_pause, "paused instance", 2, NEEDS_NOTHING)                \
    X(fault_stuck_thread, "stuck thread", 2, NEEDS_NOTHING)            \
    X(fault_bad_disk, "disk full or slow", 2, NEEDS_NOTHING)           \
    X(fault_power_cut, "power cut", 2, NEEDS_NOTHING)                  \
    X(fault_blank_promotion, "blank instance promoted", 2, NEEDS_PAIR) \
    X(fault_switchover, "switchover", 14, NEEDS_PAIR)                  \
    X(fault_promotion, "forced promotion", 1, NEEDS_PAIR)              \
    X(fault_partition, "partition", 6, NEEDS_PAIR)                     \
    X(fault_standby_reboot, "standby and store reboot", 3, NEEDS_PAIR) \
    X(fault_old_dump, "old dump, quick restart", 2, NEEDS_PAIR)        \
    X(fault_stale_lease, "dump with clock behind", 2, NEEDS_PAIR)      \
    X(fault_power_up, "site powers up", 1, NEEDS_PAIR)                 \
    X(fault_store_cut, "active cut from store", 1, NEEDS_PAIR)         \
    X(fault_store_clock, "store's clock steps", 2, NEEDS_STORE)        \
    X(fault_store_loading, "store is loading", 2, NEEDS_STORE)         \
    X(fault_lost_writes, "store loses writes", 5, NEEDS_STORE)         \
    X(fault_store_outage, "store down or full", 4, NEEDS_STORE)

/* Each begins the fault, waits, and mends it. False if it found nothing to strike. */
#define FAULT_DECLARATION(function, name, weight, need) bool function(void);
FAULTS(FAULT_DECLARATION)

#define FAULT_ENUM(function, name, weight, need) ID_OF_##function,
enum {
    FAULTS(FAULT_ENUM) FAULT_COUNT
};

extern const struct fault {
    bool (*strike)(void);
    const char *name;
    unsigned weight;
    enum fault_need need;
} faults[FAULT_COUNT];

/* Has a few strike within that time, each on a thread of its own; and waits until all are mended.
 */
void faults_start(nanos span);
void faults_join(void);

/* Whether the faults that overlap are over. */
extern bool fault_is_alone;

/* Has one fault of faults_store.c strike a pair at rest, and checks which instance then serves. */
void fault_strike_alone(void);

/* How long a fault lasts. */
nanos fault_draw_length(void);

/* Counts itself into `count` for that long. */
void fault_hold(unsigned *count, nanos length);

/* A node's own links are aborted, and stay down until it rejoins. */
void fault_sever(unsigned node);
void fault_rejoin(unsigned node);

/* Puts the whole network back into the files, and unblocks the links. */
void operator_mend_files(void);

/* Ends the drains that are not sure to stand. One instance must serve. */
void operator_mend_pool(void);
