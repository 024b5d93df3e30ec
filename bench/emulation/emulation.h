/*
 * Emulated SGSNs, VLRs and mobiles, with an HLR and the circuit side, for one thread.
 *
 * This is protocol code: it does no I/O and reads no clock. Only Gs leaves it, as BSSAP+ octets for
 * a peer that is known by its number, so the far side may be another node of the same emulation, a
 * pool, or real equipment. The radio, A, MAP and GTP interfaces are inside, and take no time.
 *
 * Nodes, areas and mobiles are named by their index in the plan. No hook may call back in.
 * A clause number without a document is one of TS 29.018.
 */
#pragma once

#include <gsgw/bssap.h>

#include "bench/emulation/conduct.h"
#include "bench/emulation/settings.h"
#include "dataplane/base/error.h"

#define EMULATION_NONE UINT16_MAX /* no node, or no area */
#define EMULATION_NO_MOBILE UINT32_MAX
#define EMULATION_MOBILES_MAX 1000000000
#define EMULATION_HASH_VALUES 1000 /* TS 23.236: V is 0 to 999 */
#define EMULATION_NRI_BITS 10      /* 18.4.28: bits 23 to 14 of a TMSI */
#define EMULATION_MESSAGE_MAX 255

struct emulation;

/* The plan */

struct emulation_node {
    enum emulation_role role;
    gsgw_digits number;
    gsgw_digits alias; /* by which the other side knows it, such as its pool's number; or 0 */

    /*
     * Who is told of its restart, besides an SGSN's VLRs by area and the SGSNs that a VLR has
     * learned from their updates.
     */
    const gsgw_digits *peers;
    size_t peer_count;

    /* The NRI in a VLR's TMSIs, of 1 to 10 bits. With 0 bits it is the node's index, in ten. */
    uint16_t nri;
    uint8_t nri_bits;

    const struct emulation_dialect *dialect; /* NULL speaks TS 29.018; see dialect.h */
};

/* A routing area of one cell. Areas with the same LAI make a location area. */
struct emulation_area {
    struct gsgw_cgi cell;
    uint16_t sgsn; /* EMULATION_NONE: the cell has no GPRS */

    /* The VLR numbers that the SGSN is configured with. With several, V chooses (TS 23.236). */
    const gsgw_digits *vlrs;
    size_t vlr_count;
    const uint8_t *vlr_by_hash; /* for each V an index into `vlrs`; NULL splits V evenly */
};

/* Who takes part in an event, where it is not a node. */
enum emulation_party {
    EMULATION_PARTY_MOBILE = 0xfff0,
    EMULATION_PARTY_HLR,
    EMULATION_PARTY_GGSN,
};

struct emulation_hooks {
    void *context;

    /* One BSSAP+ message, which must be copied. `imsi` is 0 if it is about no subscriber. */
    void (*send)(void *context, uint16_t node, gsgw_digits to, gsgw_digits imsi,
                 struct gsgw_octets message);

    /*
     * Optional, and slow: all that happens off Gs, as "NAME key=value ...". `from` and `to` are
     * nodes or parties; they are equal for a timer or a report to operations and maintenance.
     */
    void (*observe)(void *context, uint16_t from, uint16_t to, const char *text);
};

/* The nodes, the areas and what they point to must outlive the emulation. */
struct emulation_plan {
    const struct emulation_node *nodes; /* those that are emulated; either role may be missing */
    size_t node_count;
    const struct emulation_area *areas; /* none if no SGSN is emulated */
    size_t area_count;

    uint32_t mobile_count;
    const gsgw_digits *imsis; /* one for each mobile, all different, and copied; or NULL, and: */
    gsgw_digits first_imsi;   /* they count up from this; 0 stands for 001 01 0000000000 */

    struct emulation_hooks hooks;
};

/* Every mobile starts switched off and unknown to all nodes. NULL, with the cause, on failure. */
struct emulation *emulation_create(const struct emulation_plan *plan, struct error *error);
void emulation_destroy(struct emulation *emulation);

/* They start as emulation_defaults. They may be changed at any time. */
struct emulation_settings *emulation_settings(struct emulation *emulation);

gsgw_digits emulation_imsi(const struct emulation *emulation, uint32_t mobile);
uint32_t emulation_mobile(const struct emulation *emulation, gsgw_digits imsi);

/* Time and messages */

/*
 * Sets the time, which never goes back and which all other calls use, and runs at most `budget`
 * timers that are due. Returns how many it ran. Call it once before anything else.
 */
size_t emulation_step(struct emulation *emulation, nanos now, size_t budget);

/* When to step next, or NEVER. It may be earlier than need be. */
nanos emulation_deadline(const struct emulation *emulation);

/* Any octets that came for `node`. `from` is the calling party's number, and gets the answer. */
void emulation_receive(struct emulation *emulation, uint16_t node, gsgw_digits from,
                       struct gsgw_octets message);

/* Starts to load a mobile's records into the cache, some calls ahead of their use. */
void emulation_prefetch(const struct emulation *emulation, uint32_t mobile);

/*
 * What a mobile does. These and the groups below return false, having started nothing, where the
 * state does not allow it: a mobile that is off cannot detach, nor a barred one attach.
 */

enum emulation_attach {
    EMULATION_ATTACH_COMBINED,
    EMULATION_ATTACH_GPRS,
    EMULATION_ATTACH_IMSI, /* of a mobile that is attached for GPRS already */
    EMULATION_ATTACH_GPRS_WHILE_IMSI_ATTACHED,
};

/* The values of GSM 04.08 10.5.5.5, from the mobile. Any other is read as combined. */
enum emulation_detach {
    EMULATION_DETACH_GPRS = 1,
    EMULATION_DETACH_IMSI = 2,
    EMULATION_DETACH_COMBINED = 3,
};

/* Switches it on in `area`. From then on it updates periodically, and retries, by itself. */
bool emulation_attach(struct emulation *emulation, uint32_t mobile, uint16_t area,
                      enum emulation_attach type);

/* It camps in `area`, and updates if it must. False if that sent nothing; it has still moved. */
bool emulation_move(struct emulation *emulation, uint32_t mobile, uint16_t area);

/* As if T3312 had run out. */
bool emulation_periodic_update(struct emulation *emulation, uint32_t mobile);

/* It reselects a cell of its routing area, and says so. False in STANDBY, where it does not. */
bool emulation_cell_update(struct emulation *emulation, uint32_t mobile);

bool emulation_detach(struct emulation *emulation, uint32_t mobile, uint8_t type, bool switch_off);

/* A location update over A, of which the SGSN is not told. */
bool emulation_circuit_update(struct emulation *emulation, uint32_t mobile);

/* A location update through an MME, over SGs, of which the SGSN is not told either. */
bool emulation_sgs_update(struct emulation *emulation, uint32_t mobile);

/* It opens a signalling connection to its MSC, or closes it. */
bool emulation_connect(struct emulation *emulation, uint32_t mobile, bool connected);

/* An uplink packet: activity. `nsapi` is 0, or the context whose N-PDU number it advances. */
bool emulation_uplink_data(struct emulation *emulation, uint32_t mobile, uint8_t nsapi);

bool emulation_uplink_tunnel(struct emulation *emulation, uint32_t mobile,
                             const struct gsgw_tunnel *tunnel);

/* A class B mobile suspends GPRS for a call, and resumes it. */
bool emulation_suspend(struct emulation *emulation, uint32_t mobile, bool suspended);

enum emulation_trait {
    EMULATION_OUT_OF_COVERAGE = 1,   /* it hears nothing and sends nothing */
    EMULATION_MANUAL_SELECTION = 2,  /* it tries forbidden areas too */
    EMULATION_EARLY_IMSI_PAGING = 4, /* paged by IMSI, it attaches anew and does not respond */
    EMULATION_CLASS_A = 8,           /* a draft VLR does not suspend it for a call */
    EMULATION_EMM_COMBINED = 16,     /* it supports EMM combined procedures */
    EMULATION_SENDS_NRI = 32,        /* its requests have the NRI of its TMSI, if it has one */
    EMULATION_SMS_ONLY = 64,         /* it asks for non-GPRS services only for the sake of SMS */
};

void emulation_set_trait(struct emulation *emulation, uint32_t mobile_index,
                         enum emulation_trait trait, bool on);

/* What the mobile's VLR does */

/* A call for the mobile, routed by the HLR. False only while an earlier one is still paging. */
bool emulation_call(struct emulation *emulation, uint32_t mobile);

bool emulation_alert(struct emulation *emulation, uint32_t mobile);
bool emulation_ms_information(struct emulation *emulation, uint32_t mobile, uint8_t requested);
bool emulation_mm_information(struct emulation *emulation, uint32_t mobile,
                              struct gsgw_octets information);
bool emulation_downlink_tunnel(struct emulation *emulation, uint32_t mobile,
                               const struct gsgw_tunnel *tunnel);

/* What the mobile's SGSN does */

/* The values of GSM 04.08 10.5.5.5, to the mobile. Any other is read as no re-attach. */
enum emulation_network_detach {
    EMULATION_REATTACH = 1,
    EMULATION_NO_REATTACH = 2,
    EMULATION_IMSI_DETACH = 3,
    EMULATION_DELETE_AND_REATTACH = 4,
};

/* `cause` is a GMM cause, or 0 for none. */
bool emulation_network_detach(struct emulation *emulation, uint32_t mobile, uint8_t type,
                              uint8_t cause);

/* A downlink packet, for which it pages if it must. `nsapi` is as for the uplink. */
bool emulation_downlink_data(struct emulation *emulation, uint32_t mobile, uint8_t nsapi);

/* Under ISR, an MME reports a local detach. That sets the EMM Combined UE Waiting Flag (4.2.1). */
bool emulation_mme_detach(struct emulation *emulation, uint32_t mobile);

/* It loses this one record, and tells nobody. */
bool emulation_purge(struct emulation *emulation, uint32_t mobile);

/* Failures. sessions.h has the PDP contexts, and faults.h the faults of the radio. */

/* The node loses its state and resets its peers. It takes no longer with more mobiles. */
void emulation_restart(struct emulation *emulation, uint16_t node_index);

enum emulation_vlr_service {
    EMULATION_VLR_IN_SERVICE,
    EMULATION_VLR_OFFLOADED, /* operations have started load re-distribution (6.2.1.1) */
    EMULATION_VLR_FAILED,    /* the SGSN has found it out of service (6.2.1.2) */
};

/* Tells an SGSN how one of its areas' VLRs stands. False if it has no VLR of that number. */
bool emulation_mark_vlr(struct emulation *emulation, uint16_t sgsn, gsgw_digits vlr,
                        enum emulation_vlr_service service);

/* The HLR restarts, and tells every SGSN. */
void emulation_hlr_reset(struct emulation *emulation);

/* The HLR refuses the mobile's location updates with this reject cause; 0 lifts that. */
void emulation_bar(struct emulation *emulation, uint32_t mobile, uint8_t cause);

/* The subscription data by which an SGSN leaves the VLR out (6.2). Both start false. */
void emulation_subscribe_access(struct emulation *emulation, uint32_t mobile, bool packet_only,
                                bool sms_in_sgsn);

/* How the node behaves. It may be changed at any time. */
struct emulation_conduct *emulation_conduct(struct emulation *emulation, uint16_t node);

/* The results */

#define EMULATION_PROCEDURE_LIST(X)                                          \
    X(ATTACH, "attach")                                                      \
    X(ROUTING_AREA_UPDATE, "routing_area_update")                            \
    X(PTMSI_REALLOCATION, "ptmsi_reallocation")                              \
    X(LOCATION_UPDATE, "location_update") /* as the SGSN sees it */          \
    X(VLR_UPDATE, "vlr_update")           /* the same, as the VLR sees it */ \
    X(TMSI_REALLOCATION, "tmsi_reallocation")                                \
    X(PAGING, "paging") /* for a call, over Gs or A */                       \
    X(GPRS_PAGING, "gprs_paging")                                            \
    X(ALERT, "alert")                                                        \
    X(GPRS_DETACH, "gprs_detach")                                            \
    X(EXPLICIT_DETACH, "imsi_detach")                                        \
    X(IMPLICIT_DETACH, "implicit_detach")                                    \
    X(NETWORK_DETACH, "network_detach")                                      \
    X(VLR_RESET, "vlr_reset")                                                \
    X(SGSN_RESET, "sgsn_reset")                                              \
    X(MS_INFORMATION, "ms_information")                                      \
    X(IDENTIFICATION, "identification")                                      \
    X(MM_INFORMATION, "mm_information") /* these two succeed on delivery */  \
    X(TUNNEL, "tunnel")                                                      \
    X(RESUME, "resume") /* only in the 1997 draft */                         \
    X(PDP_ACTIVATION, "pdp_activation")

#define EMULATION_PROCEDURE_ENUM(id, name) EMULATED_##id,
enum emulation_procedure {
    EMULATION_PROCEDURE_LIST(EMULATION_PROCEDURE_ENUM) EMULATED_PROCEDURES
};

extern const char *const emulation_procedure_names[EMULATED_PROCEDURES];

enum emulation_outcome {
    OUTCOME_STARTED,
    OUTCOME_SUCCEEDED,
    OUTCOME_FAILED, /* rejected, or answered with MOBILE-STATUS */
    OUTCOME_TIMED_OUT,
    OUTCOME_ABANDONED, /* overtaken by another procedure or a restart, as the standards allow */
    OUTCOME_COUNT,
};

struct emulation_counters {
    uint64_t outcomes[EMULATED_PROCEDURES][OUTCOME_COUNT];
    uint64_t sent[256], received[256]; /* by message type */
    uint64_t calls, calls_answered;
    uint64_t calls_missed;  /* failed, though the mobile was attached and in coverage */
    uint64_t calls_refused; /* failed, and it was not */
    uint64_t reports;       /* to operations and maintenance */
    uint64_t out_of_memory; /* procedures that could not start */
};

/* The caller may clear them. */
struct emulation_counters *emulation_counters(struct emulation *emulation);

/* Procedures that await an answer. Waits before a retry and periodic timers do not count. */
size_t emulation_in_progress(const struct emulation *emulation);

enum emulation_association {
    EMULATION_GS_NULL,
    EMULATION_GS_UPDATING, /* LA-UPDATE-REQUESTED, or LA-UPDATE-PRESENT */
    EMULATION_GS_ASSOCIATED,
};

enum emulation_verdict {
    VERDICT_DETACHED,  /* the mobile does not want both services, or may not have them */
    VERDICT_UNSETTLED, /* it is in a procedure, or waits to try again */
    VERDICT_AGREED,    /* the SGSN and the VLR are associated, with each other, where it camps */
    VERDICT_DISAGREED, /* it believes that they are, and they are not */
    VERDICT_COUNT,
};

struct emulation_view {
    bool gprs_attached, imsi_attached; /* as the mobile believes */
    uint16_t area;                     /* where it camps */
    uint16_t sgsn, vlr;                /* the emulated nodes that have its record */
    enum emulation_association at_sgsn, at_vlr;
    bool marked_detached;           /* by the VLR, which then fails calls */
    enum emulation_verdict verdict; /* a side that is not emulated is taken to agree */
};

struct emulation_view emulation_inspect(struct emulation *emulation, uint32_t mobile_index);

struct emulation_audit {
    uint32_t verdicts[VERDICT_COUNT];
    uint32_t first_disagreed; /* or EMULATION_NO_MOBILE */
};

/* Inspects every mobile. */
struct emulation_audit emulation_audit(struct emulation *emulation);

/* All that a node, or EMULATION_PARTY_MOBILE, holds about the mobile, as "key=value ...". */
void emulation_describe(struct emulation *emulation, uint32_t mobile_index, uint16_t party,
                        char *text, size_t size);
