/*
 * All that is kept about one subscriber: by its mobile, its SGSN, its VLR and the HLR.
 *
 * The HLR cancels the old node when a new one registers, so each role has one record, which names
 * the node that holds it. What an old node still does, such as repeating a detach, is a procedure.
 */
#pragma once

#include "bench/emulation/sessions.h"

typedef uint16_t peer_id; /* a number that a node has been given or has learned */
#define NO_PEER 0

enum gmm_state {
    GMM_DEREGISTERED,
    GMM_REGISTERED,
    GMM_ATTACHING,        /* the mobile's GMM-REGISTERED-INITIATED */
    GMM_UPDATING,         /* the mobile's GMM-ROUTING-AREA-UPDATING-INITIATED */
    GMM_COMMON_PROCEDURE, /* the SGSN's GMM-COMMON-PROCEDURE-INITIATED */
    GMM_DETACHING,        /* the SGSN's GMM-DEREGISTERED-INITIATED */
};

/* GU1 to GU3 for GPRS, and U1 to U3 for circuit services. */
enum update_status {
    STATUS_NOT_UPDATED,
    STATUS_UPDATED,
    STATUS_ROAMING_NOT_ALLOWED,
};

struct handset {
    uint32_t ptmsi, signature, tmsi;
    uint16_t area;     /* where it camps */
    uint16_t rai, lai; /* stored, each as an area, or EMULATION_NONE */
    uint8_t state, traits;
    uint8_t periodic_timer, ready_timer; /* coded, from the last accept */
    uint8_t attempts : 4, circuit_attempts : 4;
    uint8_t gprs_status : 2, circuit_status : 2;
    bool on : 1, wants_gprs : 1, wants_circuit : 1, imsi_attached : 1;
    bool has_tmsi : 1, has_gprs_key : 1, has_circuit_key : 1;
    bool barred_from_gprs : 1, barred_from_circuit : 1; /* the SIM counts as invalid */
    bool standby : 1;                                   /* forced to it */
    bool owes_update : 1;                               /* once it has coverage again */
};

struct sgsn_record {
    uint32_t epoch; /* of the last restart or reset that it reflects */
    uint32_t ptmsi, tmsi;
    uint16_t node; /* as the HLR has it, even if the node has lost the rest */
    uint16_t area;
    peer_id vlr;
    uint8_t state, association;
    uint8_t detach_cause; /* the Gs cause for a page in Gs-NULL */
    bool known : 1, unreachable : 1, suspended : 1, ngaf : 1;
    bool standby : 1;        /* READY was stopped by Force to standby */
    bool vlr_unreliable : 1; /* VLR-Reliable is false */
    bool has_tmsi : 1, tmsi_unacknowledged : 1, has_imei : 1, has_imeisv : 1;
    bool ngaf_by_hlr : 1; /* the HLR's reset set NGAF, and no alert did */
    bool emm_waiting : 1; /* the EMM Combined UE Waiting Flag */
};

struct vlr_record {
    uint32_t epoch;
    uint32_t tmsi; /* 0: none */
    struct gsgw_lai lai;
    uint16_t node;
    peer_id sgsn;
    uint8_t association;
    uint8_t detach_cause;   /* a Gs cause, or 0 */
    bool radio_contact : 1; /* Confirmed by Radio Contact */
    bool tmsi_confirmed : 1;
    bool connected : 1;    /* the MSC has a signalling connection for the mobile */
    bool needs_imeisv : 1; /* it asks for it over the next such connection */
    bool bypassed : 1;     /* the VLR with the stale record has since accepted the mobile */
    bool class_b : 1, suspended : 1, sgsn_was_reset : 1; /* only in the 1997 draft */

    /* Before the last update, in case that is abandoned. */
    uint8_t former_detach_cause;
    peer_id former_sgsn; /* NO_PEER: Gs-NULL */
    uint16_t former_lac;
    uint32_t former_tmsi; /* 0: none that was confirmed */
};

struct pdp_context {
    struct emulation_pdp pdp; /* at the SGSN, with the negotiated QoS */
    uint8_t ti;
    uint8_t receive_number; /* of the next N-PDU */
    bool via_vplmn;
    uint32_t address;
};

struct pdp_contexts {
    uint16_t active; /* a bit for each NSAPI */
    struct pdp_context at[EMULATION_NSAPI_LAST - EMULATION_NSAPI_FIRST + 1];
};

enum forbidden_list {
    FORBIDDEN_PLMNS,
    FORBIDDEN_REGIONAL, /* location areas, for regional provision of service */
    FORBIDDEN_ROAMING,  /* location areas, for roaming */
    FORBIDDEN_LISTS,
};

#define FORBIDDEN_MAX 10

/* What most subscribers lack, most of the time. */
struct extras {
    struct pdp_contexts at_mobile, at_sgsn;
    uint16_t to_reactivate; /* NSAPIs, after a re-attach that the network commanded */
    struct emulation_subscription subscriptions[EMULATION_APNS];
    uint8_t rejections[EMULATION_APNS];
    uint8_t nps;
    bool own_subscription;   /* not the default one */
    bool mnrg;               /* at the GGSN, which is then in the HLR's GGSN-list */
    bool no_paging_response; /* the HLR's MNRG, with this reason in its MNRR */
    uint8_t forbidden_count[FORBIDDEN_LISTS];
    uint16_t forbidden[FORBIDDEN_LISTS][FORBIDDEN_MAX]; /* areas, the oldest first */
};

struct mobile {
    gsgw_digits imsi;
    struct procedure *procedures;
    struct extras *extras;
    nanos contact;         /* when an SGSN last heard it */
    uint32_t older, newer; /* in the queue of its idle stage */
    uint16_t stale_vlr;    /* one that missed its cancellation, or EMULATION_NONE */
    uint8_t idle_stage : 2;
    bool packet_only : 1, sms_in_sgsn : 1; /* subscription data */
    uint8_t hlr_cause;                     /* with which the HLR refuses circuit services, or 0 */
    struct handset handset;
    struct sgsn_record sgsn; /* read these two through the functions below */
    struct vlr_record vlr;
};

_Static_assert(sizeof(struct mobile) <= 128, "10 M mobiles must stay well within 2 GiB");

/* The record, whoever holds it, after the restarts and resets that it has not yet seen. */
struct sgsn_record *sgsn_record(struct emulation *emulation, struct mobile *mobile);
struct vlr_record *vlr_record(struct emulation *emulation, struct mobile *mobile);

/* NULL if this node does not know the subscriber, or `mobile` is NULL. */
struct sgsn_record *sgsn_record_at(struct emulation *emulation, struct mobile *mobile,
                                   uint16_t node);
struct vlr_record *vlr_record_at(struct emulation *emulation, struct mobile *mobile, uint16_t node);

/* Registers the node at the HLR, which cancels any other. */
struct sgsn_record *sgsn_register(struct emulation *emulation, struct mobile *mobile,
                                  uint16_t node);
struct vlr_record *vlr_register(struct emulation *emulation, struct mobile *mobile, uint16_t node);

/* 4.2.3: the old SGSN hands the context over, and may keep a copy until the HLR cancels it. */
void sgsn_transfer_context(struct emulation *emulation, struct mobile *mobile);

/* Returns the association to where it was before the last update. */
void vlr_restore_association(struct vlr_record *record);

/* Made on first use. NULL if there is no memory. */
struct extras *extras_of(struct emulation *emulation, struct mobile *mobile);

/* Gives them back if they hold nothing. */
void extras_tidy(struct emulation *emulation, struct mobile *mobile);

static inline bool sgsn_has_attached(const struct sgsn_record *record)
{
    return record && (record->state == GMM_REGISTERED || record->state == GMM_COMMON_PROCEDURE);
}

static inline bool vlr_marked_detached(const struct vlr_record *record)
{
    return record->detach_cause == GSGW_GS_DETACHED_FOR_BOTH ||
           record->detach_cause == GSGW_GS_DETACHED_FOR_NON_GPRS ||
           record->detach_cause == GSGW_GS_IMPLICITLY_DETACHED;
}

/* Whether the VLR may ask for MS information or send MM information (14.2, 15.2). */
static inline bool vlr_may_use_gs(const struct vlr_record *record)
{
    return record->association == EMULATION_GS_ASSOCIATED && !record->suspended;
}

static inline bool handset_has_radio(const struct handset *handset)
{
    return handset->on && !(handset->traits & EMULATION_OUT_OF_COVERAGE);
}

static inline bool handset_is_attached(const struct handset *handset)
{
    return handset->state == GMM_REGISTERED || handset->state == GMM_UPDATING;
}

static inline bool handset_seeks_circuit(const struct handset *handset)
{
    return handset->wants_circuit && !handset->barred_from_circuit;
}
