/* The timers and retry counters of the emulated nodes and mobiles. */
#pragma once

#include "dataplane/base/util.h"

/* X(ID, name, default in seconds, default repeats). Two repeats are three transmissions. */
#define EMULATION_TIMER_LIST(X)                                                                   \
    X(T5, "T5", 10, 0)                  /* VLR: paging */                                         \
    X(T6_1, "T6-1", 10, 0)              /* SGSN: location update */                               \
    X(T6_2, "T6-2", 40, 0)              /* VLR: TMSI reallocation */                              \
    X(T7, "T7", 4, 2)                   /* VLR: alert, with N7 */                                 \
    X(T8, "T8", 4, 2)                   /* SGSN: GPRS detach, with N8 */                          \
    X(T9, "T9", 4, 2)                   /* SGSN: explicit IMSI detach, with N9 */                 \
    X(T10, "T10", 4, 2)                 /* SGSN: implicit IMSI detach, with N10 */                \
    X(T11, "T11", 4, 2)                 /* VLR: reset, with N11 */                                \
    X(T12_1, "T12-1", 3248, 0)          /* SGSN: life of the flag SGSN-Reset */                   \
    X(T12_2, "T12-2", 4, 2)             /* SGSN: reset, with N12 */                               \
    X(T14, "T14", 36, 0)                /* VLR: MS information */                                 \
    X(T3302, "T3302", 720, 0)           /* mobile: the long wait before it tries again */         \
    X(T3310, "T3310", 15, 4)            /* mobile: attach */                                      \
    X(T3311, "T3311", 15, 0)            /* mobile: the short wait */                              \
    X(T3312, "T3312", 3240, 0)          /* mobile: periodic update; 0 turns it off */             \
    X(T3313, "T3313", 5, 1)             /* SGSN: paging for GPRS services */                      \
    X(T3314, "T3314", 44, 0)            /* READY */                                               \
    X(T3322, "T3322", 6, 4)             /* SGSN: network-initiated detach */                      \
    X(T3330, "T3330", 15, 4)            /* mobile: routing area update */                         \
    X(T3350, "T3350", 6, 4)             /* SGSN: an accept or a P-TMSI that awaits COMPLETE */    \
    X(T3370, "T3370", 6, 4)             /* SGSN: identification */                                \
    X(T_RECOVERY, "recovery", 3600, 0)  /* SGSN: the old and the new P-TMSI are both valid */     \
    X(T_REACHABLE, "reachable", 240, 0) /* SGSN: from a missed periodic update to unreachable */  \
    X(T_IMPLICIT, "implicit", 3600, 0)  /* SGSN: from unreachable to implicit detach */           \
    X(T_CANCEL, "cancel", 0, 0)         /* HLR: from a context transfer to its Cancel Location */ \
    X(T_VLR_IMPLICIT, "vlr-implicit", 7200, 0) /* VLR: implicit detach, without an association */ \
    EMULATION_DRAFT_TIMER_LIST(X)

/* The 1997 draft's own. It gives no values, so these are those of their successors, or ours. */
#define EMULATION_DRAFT_TIMER_LIST(X)                                                       \
    X(T3210, "T3210", 10, 0)        /* SGSN: location updating */                           \
    X(T3222, "T3222", 4, 0)         /* SGSN: IMSI detach */                                 \
    X(T3223, "T3223", 4, 2)         /* SGSN: GPRS detach */                                 \
    X(T1, "T1", 4, 2)               /* VLR: reset, with N1 */                               \
    X(T2, "T2", 1, 0)               /* SGSN: guard period before it acknowledges a reset */ \
    X(T3, "T3", 36, 0)              /* VLR: identification */                               \
    X(DRAFT_T11, "draft-T11", 4, 2) /* VLR: resume; SGSN: reset; both with N2 */            \
    X(T12, "T12", 1, 0)             /* VLR: guard period */                                 \
    X(T_CALL, "call", 30, 0)        /* VLR: from SUSPEND to RESUME */

#define EMULATION_TIMER_ENUM(id, name, seconds, repeats) EMULATION_##id,
enum emulation_timer {
    EMULATION_TIMER_LIST(EMULATION_TIMER_ENUM) EMULATION_TIMERS
};

struct emulation_settings {
    nanos timers[EMULATION_TIMERS];
    uint8_t repeats[EMULATION_TIMERS];
};

extern const char *const emulation_timer_names[EMULATION_TIMERS];

struct emulation_settings emulation_defaults(void);

/* Multiplies every timer: 0.01 makes an hour of network time pass in 36 seconds. */
void emulation_scale(struct emulation_settings *settings, double factor);

/* In either case of letters. EMULATION_TIMERS if there is none of that name. */
enum emulation_timer emulation_timer_named(const char *name);
