/* Two elections and the lease's rules, on a virtual clock. */
#pragma once

#include "gateway/replica/election.h"
#include "tests/unit/unit.h"

#define TICK (5 * MILLISECOND)
#define TAKEOVER (600 * MILLISECOND)

enum heartbeat_kind {
    NO_HEARTBEAT,
    CONFIGURED,
    FOUND, /* it arrives, though the settings do not promise it */
};

struct world {
    nanos now;
    uint64_t runs;
    struct election_settings settings;
    bool has_heartbeat, heartbeat_cut, lan_cut;
    bool b_has_higher_mac;
    nanos both_served;
    struct instance {
        struct election election;
        bool runs, store_cut, is_unranked, is_deaf;
        bool hangs; /* so its kernel still answers a connect */
        nanos heard_stamp, served, probed_at;
    } at[2];
    struct store {
        uint64_t holder, term;
        nanos expires;
        const struct instance *taker;
        bool is_foreign, is_in_use;
        struct report reports[2];
        nanos reported_at[2];
    } store;
};

extern struct world world;
extern struct instance *const a, *const b;

void boot(struct instance *instance);
bool serves(const struct instance *instance);
struct lease_answer ask_store(const struct instance *by, const struct lease_request *request);
void turn(struct instance *own, struct instance *other);
void pass(nanos time);
void make_world(enum heartbeat_kind heartbeat, bool store, enum probe_kind probe);
void begin_with(enum heartbeat_kind heartbeat, bool store, enum probe_kind probe);
void begin(bool heartbeat, bool store);
void flush(void);
