/*
 * How an emulated node behaves: its faults, and its choice wherever TS 29.018 leaves one. The first
 * value of each choice is the default. Clause numbers are those of TS 29.018.
 */
#pragma once

#include "dataplane/base/util.h"

enum emulation_role {
    EMULATION_SGSN,
    EMULATION_VLR,
};

/* What an SGSN does with its associations when their VLR resets. */
enum emulation_at_vlr_reset {
    EMULATION_SGSN_KEEPS, /* 11.3.1: it only clears VLR-Reliable */
    EMULATION_SGSN_ENDS,  /* an older SGSN also moves them to Gs-NULL, and so rejects pages */
};

/*
 * What an SGSN does at a routing area update when the mobile should register with a VLR again.
 * Under the first two, a combined update starts a location update at once.
 */
enum emulation_recovery {
    EMULATION_RECOVER_BY_UPDATE, /* a periodic update starts one too */
    EMULATION_RECOVER_BY_DETACH, /* a periodic update is followed by an "IMSI detach" */
    EMULATION_RECOVER_NEVER,
};

/* 12.2.1: whether an SGSN that has restarted tells its VLRs. */
enum emulation_after_restart {
    EMULATION_SENDS_RESET,
    EMULATION_SENDS_NO_RESET,
};

/* 12.3: what a VLR does with its associations when their SGSN resets. */
enum emulation_at_sgsn_reset {
    EMULATION_VLR_ENDS, /* and clears Confirmed by Radio Contact */
    EMULATION_VLR_KEEPS,
};

/* 6.3.3: when a VLR gives the mobile a new TMSI. */
enum emulation_tmsi_policy {
    EMULATION_TMSI_AS_NEEDED, /* if the mobile has none, or has changed its area */
    EMULATION_TMSI_ALWAYS,    /* which mends one that the VLR and the mobile disagree on */
    EMULATION_TMSI_NEVER,
    EMULATION_TMSI_WITHDRAW,
};

/* A zeroed struct is a healthy node with every default. */
struct emulation_conduct {
    bool silent; /* it ignores all that comes over Gs */

    /* VLR */
    nanos update_delay;   /* before it answers an update */
    nanos update_spacing; /* the least time between two answers; updates queue behind it */
    uint8_t reject_cause; /* of every update, unless 0; a draft SGSN obeys it too */
    enum emulation_tmsi_policy tmsi_policy;
    enum emulation_at_sgsn_reset at_sgsn_reset;
    bool renews_over_a; /* a draft VLR, after an SGSN's reset (its 12.3) */

    /* SGSN */
    enum emulation_at_vlr_reset at_vlr_reset;
    enum emulation_recovery unreliable_vlr; /* 11.3.1: while VLR-Reliable is false */
    enum emulation_after_restart after_restart;
    bool forces_standby; /* in every accept */
    uint8_t best_qos;    /* that it can give, unless 0 */
    bool no_tunnelling, no_ciphering;
};

/* One enum of the conduct, by the names that scripts and flags use. */
struct emulation_choice {
    const char *name;
    enum emulation_role role;
    const char *const *words; /* by value, and then NULL */
    size_t offset;            /* of its field */
};

/* The last has no name. */
extern const struct emulation_choice emulation_choices[];

/* NULL if there is none of that name. */
const struct emulation_choice *emulation_choice_named(const char *name);

/* False, with nothing changed, if `word` is not one of the choice's. */
bool emulation_choose(struct emulation_conduct *conduct, const struct emulation_choice *choice,
                      const char *word);
