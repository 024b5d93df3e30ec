/* A procedure that is under way: its timer, its retry counter, and what it must remember. */
#pragma once

#include "bench/emulation/records.h"
#include "dataplane/base/timer_wheel.h"

/* Mere waits. They follow enum emulation_procedure, and have no outcome. */
enum {
    WAIT_SHORT_RETRY = EMULATED_PROCEDURES,
    WAIT_LONG_RETRY,
    WAIT_RECOVERY,
    WAIT_VLR_IMPLICIT,
    WAIT_CANCEL_LOCATION,
    WAIT_ACTIVITY_REPORT,
    WAIT_MS_INFORMATION,
    WAIT_CALL, /* these three only in the 1997 draft */
    WAIT_SGSN_GUARD,
    WAIT_VLR_GUARD,
    PROCEDURE_KINDS,
};

struct procedure {
    struct timer timer;
    struct procedure *next; /* of its mobile; of its node, if it is about none */
    uint32_t mobile, epoch;
    uint16_t node; /* that runs it, or EMULATION_PARTY_MOBILE */
    peer_id peer;
    uint8_t kind, repeats;

    /* The rest is the procedure's own. */
    uint8_t type, cause;
    union {
        struct gsgw_lai lai;
        struct {
            uint32_t old_ptmsi;
            uint16_t area;
            uint8_t detail, flags;
        };
    };
};

/* `mobile` is NULL for a reset. When `expire` runs, the procedure has ended, and this is a copy. */
typedef void procedure_step(struct emulation *emulation, struct mobile *mobile,
                            const struct procedure *procedure);

#define NO_TIMER EMULATION_TIMERS

struct procedure_kind {
    enum emulation_timer timer;
    procedure_step *transmit; /* at the start, and at each expiry while repeats are left */
    procedure_step *expire;   /* after the last */
};

/* Copies it, starts its timer, and sends its first message. */
void procedure_start(struct emulation *emulation, struct mobile *mobile,
                     struct procedure procedure);

/* The same for one that has no timer of the standards, and counts its own outcome. */
void procedure_start_until(struct emulation *emulation, struct mobile *mobile,
                           struct procedure procedure, nanos when);

/* NULL if none runs, or `mobile` is NULL. A `node` of EMULATION_NONE matches any. */
struct procedure *procedure_find(struct emulation *emulation, const struct mobile *mobile,
                                 uint16_t node, uint8_t kind);

/* Returns what it was. */
struct procedure procedure_end(struct emulation *emulation, struct procedure *procedure,
                               enum emulation_outcome outcome);

/* Ends it if it runs, and tells whether it did. */
bool procedure_stop(struct emulation *emulation, struct mobile *mobile, uint16_t node, uint8_t kind,
                    enum emulation_outcome outcome);

/* Abandons all that the node or party runs for the mobile, apart from detaches over Gs. */
void procedures_abandon(struct emulation *emulation, struct mobile *mobile, uint16_t node);

/* Runs one timer that is due. False if there is none. */
bool procedures_expire_one(struct emulation *emulation);
