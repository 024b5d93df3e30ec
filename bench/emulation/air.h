/*
 * The messages between a mobile and its SGSN or MSC. They are structs and not octets, since they
 * never leave the emulation. A sent one waits in a queue, so no handler runs inside another.
 */
#pragma once

#include "bench/emulation/gmm_coding.h"
#include "bench/emulation/npdu.h"
#include "bench/emulation/sessions.h"

enum air_type {
    /* To the SGSN */
    AIR_ATTACH_REQUEST,
    AIR_ATTACH_COMPLETE,
    AIR_UPDATE_REQUEST,
    AIR_UPDATE_COMPLETE,
    AIR_REALLOCATION_COMPLETE,
    AIR_MOBILE_DETACH_REQUEST,
    AIR_NETWORK_DETACH_ACCEPT,
    AIR_IDENTITY_RESPONSE,
    AIR_GPRS_PAGE_RESPONSE,
    AIR_CELL_UPDATE,
    AIR_UPLINK_DATA,
    AIR_UPLINK_TUNNEL,
    AIR_ACTIVATE_REQUEST,
    AIR_SECONDARY_REQUEST,
    AIR_MOBILE_DEACTIVATE,

    /* From the SGSN */
    AIR_ATTACH_ACCEPT,
    AIR_UPDATE_ACCEPT,
    AIR_ATTACH_REJECT,
    AIR_UPDATE_REJECT,
    AIR_REALLOCATION_COMMAND,
    AIR_MOBILE_DETACH_ACCEPT,
    AIR_MOBILE_DETACH_REJECT, /* only in the 1997 draft */
    AIR_NETWORK_DETACH_REQUEST,
    AIR_IDENTITY_REQUEST,
    AIR_GPRS_PAGE,
    AIR_DOWNLINK_DATA,
    AIR_DOWNLINK_TUNNEL,
    AIR_MM_INFORMATION,
    AIR_ACTIVATE_ACCEPT,
    AIR_ACTIVATE_REJECT,
    AIR_SECONDARY_ACCEPT,
    AIR_SECONDARY_REJECT,
    AIR_REQUEST_ACTIVATION,
    AIR_MODIFY,
    AIR_NETWORK_DEACTIVATE,

    /* For circuit services: a page comes from the SGSN or the MSC, and the rest goes over A */
    AIR_CIRCUIT_PAGE,
    AIR_CIRCUIT_PAGE_RESPONSE,
    AIR_CIRCUIT_UPDATE,
    AIR_CIRCUIT_ACCEPT,
    AIR_CIRCUIT_REJECT,
    AIR_CIRCUIT_DETACH,
    AIR_CIRCUIT_IDENTITY_REQUEST,
    AIR_CIRCUIT_IDENTITY_RESPONSE,
    AIR_TYPES,
};

/* The `detail` of the messages that have one, besides the attach type and the coded detach type. */
enum update_type {
    UPDATE_ROUTING_AREA,
    UPDATE_COMBINED,
    UPDATE_WITH_IMSI_ATTACH,
    UPDATE_PERIODIC,
    UPDATE_RESERVED,
};

enum update_result {
    RESULT_GPRS_ONLY,
    RESULT_COMBINED,
};

enum identity_type {
    IDENTITY_IMSI,
    IDENTITY_IMEI,
    IDENTITY_IMEISV,
};

enum page_scope {
    PAGE_ROUTING_AREA,  /* `area` */
    PAGE_WITH_NO_GPRS,  /* `area`, and the cells of its location area that lack GPRS */
    PAGE_LOCATION_AREA, /* `lai` */
    PAGE_EVERYWHERE,    /* the areas that the sender shares with the VLR `vlr` */
};

/* The mobile identity for circuit services. */
enum air_identity {
    AIR_NO_IDENTITY,
    AIR_TMSI,
    AIR_IMSI,
};

/* GMM and MM causes (GSM 04.08 10.5.5.14) that the code names. */
enum mobility_cause {
    CAUSE_UNKNOWN_IN_HLR = 2,
    CAUSE_GPRS_NOT_ALLOWED = 7,
    CAUSE_IDENTITY_UNKNOWN = 9,
    CAUSE_IMPLICITLY_DETACHED = 10,
    CAUSE_MSC_UNREACHABLE = 16,
    CAUSE_SMS_VIA_GPRS = 28,
    CAUSE_MANDATORY_IE = 96,
    CAUSE_UNKNOWN_IE = 99,
    CAUSE_CONDITIONAL_IE = 100,
    CAUSE_PROTOCOL_ERROR = 111,
};

/* A P-TMSI, a signature, a cause or an NSAPI of 0 is absent. */
struct air {
    uint8_t type, detail, cause;
    uint8_t identity; /* enum air_identity */
    uint32_t tmsi, ptmsi, signature;
    uint16_t area;    /* in a request, the old RAI; in an accept, the new one */
    uint16_t old_lai; /* an area, in a request */
    bool no_valid_tmsi, unknown_ie;
    bool has_nri;                /* a request has the NRI container of `tmsi` */
    bool emm_combined, sms_only; /* what a request says of the mobile */
    bool drx_unknown;            /* so the page lasts for the longest DRX cycle */
    uint8_t npdu_length, npdu[NPDU_IE_MAX];
    union {
        struct {
            struct gsgw_lai lai;
            gsgw_digits vlr;
        } page;
        struct {
            uint8_t periodic, ready; /* coded */
            bool force_to_standby;
        } timers; /* of an accept */
        struct gsgw_tunnel tunnel;
        struct gsgw_octets information;
        struct {
            struct emulation_pdp pdp;
            uint8_t ti;
            uint32_t address;
        } session;
    };
};

struct mobile;

/* Handles one that has arrived. `node` is the SGSN or VLR at the network's end. */
typedef void air_handler(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         const struct air *air);

struct air_kind {
    const char *name;
    air_handler *handle;
    enum {
        AIR_TO_MOBILE,
        AIR_TO_SGSN,
        AIR_TO_OWN_SGSN, /* of no use to one that does not have the mobile attached */
        AIR_TO_MSC,
    } way;
    const char *detail_key;
    const char *const *detail_words; /* by value, and then NULL */
};

extern const struct air_kind air_kinds[AIR_TYPES];

void air_send(struct emulation *emulation, struct mobile *mobile, uint16_t node,
              const struct air *air);

/* From the mobile, under its P-TMSI, to the SGSN of its cell. */
void air_send_up(struct emulation *emulation, struct mobile *mobile, struct air air);

/* Delivers all that waits. Every public call that may have sent ends with it. Returns true. */
bool air_settle(struct emulation *emulation);

void air_observe(struct emulation *emulation, uint16_t node, const struct air *air, bool lost);
