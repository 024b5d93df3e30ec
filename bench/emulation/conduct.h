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

/* 4.2.3: the old SGSN's association, from the transfer of the context to the HLR's cancellation. */
enum emulation_at_transfer {
    EMULATION_TRANSFER_ENDS,
    EMULATION_TRANSFER_KEEPS,
};

/* 5.3 a: what an SGSN makes of a page without an LAI, which hints that the VLR has failed. */
enum emulation_page_without_lai {
    EMULATION_STAYS_RELIABLE,
    EMULATION_BECOMES_UNRELIABLE,
};

/* 5.3 b and its note: how an SGSN pages a mobile that it knows while SGSN-Reset is true. */
enum emulation_page_known {
    EMULATION_PAGE_AS_UNKNOWN,
    EMULATION_PAGE_BY_RECORD, /* as under 5.3 a */
};

/* 5.3 b and d: where an SGSN pages while SGSN-Reset is true, if it is given no LAI. */
enum emulation_search {
    EMULATION_SEARCH_EVERYWHERE,
    EMULATION_SEARCH_NOWHERE,
};

/* 6.2.1.1: where an SGSN takes the Old LAI from. */
enum emulation_old_lai {
    EMULATION_OLD_LAI_FROM_MOBILE, /* the network has S1 mode; failing that, from the old RAI */
    EMULATION_OLD_LAI_FROM_RAI,
};

/*
 * Which wording of 6.2.1 an SGSN follows. The early one ignores EMM combined procedures, has the
 * type "IMSI attach" only for an attach request, and sends no NRI container and no Old LAI but the
 * mobile's own.
 */
enum emulation_initiation {
    EMULATION_INITIATION_STANDARD,
    EMULATION_INITIATION_EARLY,
};

/* 5.2.1: how a VLR pages a mobile that has an association. */
enum emulation_paging {
    EMULATION_PAGE_OVER_GS,
    EMULATION_PAGE_OVER_GS_THEN_A, /* once T5 has expired */
    EMULATION_PAGE_OVER_GS_AND_A,  /* as during access control of the PS domain */
};

/* 4.1.1 and 12.3: how a VLR pages in Gs-NULL while Confirmed by Radio Contact is false. */
enum emulation_without_contact {
    EMULATION_SEEK_OVER_GS_AND_A,
    EMULATION_SEEK_OVER_A,
};

/* 6.3.3 and 6.3.4 v: the identity by which a VLR pages while its new TMSI is unconfirmed. */
enum emulation_unconfirmed_tmsi {
    EMULATION_PAGE_BY_IMSI,
    EMULATION_PAGE_BY_NEW_TMSI,
    EMULATION_PAGE_BY_OLD_TMSI,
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
    enum emulation_paging paging;
    enum emulation_without_contact without_contact;
    enum emulation_unconfirmed_tmsi unconfirmed_tmsi;
    bool wants_imeisv;  /* 6.3 */
    bool misses_cancel; /* the HLR's Cancel Location is lost, which leaves it a stale record */
    bool renews_over_a; /* a draft VLR, after an SGSN's reset (its 12.3) */

    /* SGSN */
    enum emulation_at_vlr_reset at_vlr_reset;
    enum emulation_recovery unreliable_vlr; /* 11.3.1: while VLR-Reliable is false */
    enum emulation_recovery failed_vlr;     /* 6.2.1.2 */
    enum emulation_recovery offloaded_vlr;  /* 6.2.1.1, which allows only the first two */
    enum emulation_after_restart after_restart;
    enum emulation_at_transfer at_transfer;
    enum emulation_page_without_lai page_without_lai;
    enum emulation_page_known page_known;
    enum emulation_search search;
    enum emulation_old_lai old_lai;
    enum emulation_initiation initiation;
    nanos activity_delay; /* 13.2: before it reports activity after an HLR's reset */
    bool sends_imeisv;    /* 6.2.1.1 */
    bool provides_sms;    /* 6.2 */

    /* 15.3: the network spans several time zones, and these coded values are the mobiles'. */
    bool has_time_zone;
    uint8_t time_zone, daylight_saving;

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
