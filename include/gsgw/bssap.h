/* BSSAP+, the protocol of the Gs interface (3GPP TS 29.018). */
#ifndef GSGW_BSSAP_H
#define GSGW_BSSAP_H

#include <gsgw/digits.h>

#ifdef __cplusplus
extern "C" {
#endif

enum gsgw_bssap_type {
    GSGW_BSSAP_PAGING_REQUEST = 0x01,
    GSGW_BSSAP_PAGING_REJECT = 0x02,
    GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST = 0x07,
    GSGW_BSSAP_UPLINK_TUNNEL_REQUEST = 0x08,
    GSGW_BSSAP_LOCATION_UPDATE_REQUEST = 0x09,
    GSGW_BSSAP_LOCATION_UPDATE_ACCEPT = 0x0a,
    GSGW_BSSAP_LOCATION_UPDATE_REJECT = 0x0b,
    GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE = 0x0c,
    GSGW_BSSAP_ALERT_REQUEST = 0x0d,
    GSGW_BSSAP_ALERT_ACK = 0x0e,
    GSGW_BSSAP_ALERT_REJECT = 0x0f,
    GSGW_BSSAP_MS_ACTIVITY_INDICATION = 0x10,
    GSGW_BSSAP_GPRS_DETACH_INDICATION = 0x11,
    GSGW_BSSAP_GPRS_DETACH_ACK = 0x12,
    GSGW_BSSAP_IMSI_DETACH_INDICATION = 0x13,
    GSGW_BSSAP_IMSI_DETACH_ACK = 0x14,
    GSGW_BSSAP_RESET_INDICATION = 0x15,
    GSGW_BSSAP_RESET_ACK = 0x16,
    GSGW_BSSAP_MS_INFORMATION_REQUEST = 0x17,
    GSGW_BSSAP_MS_INFORMATION_RESPONSE = 0x18,
    GSGW_BSSAP_MM_INFORMATION_REQUEST = 0x1a,
    GSGW_BSSAP_MOBILE_STATUS = 0x1d,
    GSGW_BSSAP_MS_UNREACHABLE = 0x1f,
};

enum gsgw_bssap_iei {
    GSGW_IE_IMSI = 0x01,
    GSGW_IE_VLR_NUMBER = 0x02,
    GSGW_IE_TMSI = 0x03,
    GSGW_IE_LAI = 0x04,
    GSGW_IE_CHANNEL_NEEDED = 0x05,
    GSGW_IE_EMLPP_PRIORITY = 0x06,
    GSGW_IE_TMSI_STATUS = 0x07,
    GSGW_IE_GS_CAUSE = 0x08,
    GSGW_IE_SGSN_NUMBER = 0x09,
    GSGW_IE_UPDATE_TYPE = 0x0a,
    GSGW_IE_GLOBAL_CN_ID = 0x0b,
    GSGW_IE_CLASSMARK1 = 0x0d,
    GSGW_IE_MOBILE_IDENTITY = 0x0e,
    GSGW_IE_REJECT_CAUSE = 0x0f,
    GSGW_IE_GPRS_DETACH_TYPE = 0x10,
    GSGW_IE_IMSI_DETACH_TYPE = 0x11,
    GSGW_IE_INFORMATION_REQUESTED = 0x12,
    GSGW_IE_PTMSI = 0x13,
    GSGW_IE_IMEI = 0x14,
    GSGW_IE_IMEISV = 0x15,
    GSGW_IE_MM_INFORMATION = 0x17,
    GSGW_IE_CGI = 0x18,
    GSGW_IE_LOCATION_AGE = 0x19,
    GSGW_IE_MS_STATE = 0x1a,
    GSGW_IE_ERRONEOUS_MESSAGE = 0x1b,
    GSGW_IE_DOWNLINK_TUNNEL = 0x1c,
    GSGW_IE_UPLINK_TUNNEL = 0x1d,
    GSGW_IE_SAI = 0x1e,
    GSGW_IE_NRI_CONTAINER = 0x1f,
};

enum gsgw_gs_cause {
    GSGW_GS_NORMAL = 0,
    GSGW_GS_DETACHED_FOR_GPRS = 1,
    GSGW_GS_DETACHED_FOR_BOTH = 2,
    GSGW_GS_IMSI_UNKNOWN = 3,
    GSGW_GS_DETACHED_FOR_NON_GPRS = 4,
    GSGW_GS_IMPLICITLY_DETACHED = 5,
    GSGW_GS_MS_UNREACHABLE = 6,
    GSGW_GS_WRONG_STATE = 7,
    GSGW_GS_MISSING_MANDATORY_IE = 8,
    GSGW_GS_INVALID_MANDATORY_IE = 9,
    GSGW_GS_CONDITIONAL_IE_ERROR = 10,
    GSGW_GS_SEMANTICALLY_INCORRECT = 11,
    GSGW_GS_MESSAGE_UNKNOWN = 12,
    GSGW_GS_ADDRESS_ERROR = 13,
    GSGW_GS_TOM_NOT_SUPPORTED = 14,
    GSGW_GS_CANNOT_CIPHER = 15,
};

enum gsgw_update_type {
    GSGW_UPDATE_IMSI_ATTACH = 1,
    GSGW_UPDATE_NORMAL = 2,
};

enum gsgw_gprs_detach_type {
    GSGW_GPRS_DETACH_BY_NETWORK = 1,
    GSGW_GPRS_DETACH_BY_MS = 2,
    GSGW_GPRS_DETACH_NOT_ALLOWED = 3,
};

enum gsgw_imsi_detach_type {
    GSGW_IMSI_DETACH_EXPLICIT = 1,
    GSGW_IMSI_DETACH_COMBINED = 2,
    GSGW_IMSI_DETACH_IMPLICIT = 3,
};

/* Not a bit mask. */
enum gsgw_information_requested {
    GSGW_REQUEST_NOT_SUPPORTED = 0,
    GSGW_REQUEST_PTMSI = 1,
    GSGW_REQUEST_IMEI = 2,
    GSGW_REQUEST_IMEISV = 3,
    GSGW_REQUEST_PTMSI_IMEI = 4,
    GSGW_REQUEST_PTMSI_IMEISV = 5,
    GSGW_REQUEST_IMEI_IMEISV = 6,
    GSGW_REQUEST_PTMSI_IMEI_IMEISV = 7,
    GSGW_REQUEST_LOCATION = 8,
    GSGW_REQUEST_TMSI = 9,
};

/* _PDP: with at least one active PDP context. */
enum gsgw_ms_state {
    GSGW_MS_IDLE = 0,
    GSGW_MS_STANDBY = 1,
    GSGW_MS_STANDBY_PDP = 2,
    GSGW_MS_SUSPENDED = 3,
    GSGW_MS_SUSPENDED_PDP = 4,
    GSGW_MS_READY = 5,
    GSGW_MS_READY_PDP = 6,
    GSGW_MS_IMSI_UNKNOWN = 7,
    GSGW_MS_NOT_SUPPORTED = 8,
};

/* The reject causes (TS 24.008) that bar neither the SIM nor the area. */
#define GSGW_REJECT_NETWORK_FAILURE 17
#define GSGW_REJECT_CONGESTION 22

#define GSGW_CLASSMARK1_FROM_SGSN 0x30

enum gsgw_bssap_direction {
    GSGW_TO_VLR = 1,
    GSGW_TO_SGSN = 2,
    GSGW_TO_EITHER = 3, /* both bits */
};

/* The ways in which a message may travel; 0 for an unknown type. */
unsigned gsgw_bssap_directions(uint8_t type);

/* Names for logs, such as "PAGING-REQUEST". Never NULL: an unassigned value is "unknown". */
const char *gsgw_bssap_type_name(uint8_t type);
const char *gsgw_bssap_ie_name(uint8_t iei);
const char *gsgw_bssap_cause_name(uint8_t cause);

/* Typed messages */

struct gsgw_plmn {
    uint16_t mcc, mnc;
    bool three_digit_mnc; /* 001 is not 01 */
};

struct gsgw_lai {
    struct gsgw_plmn plmn;
    uint16_t lac;
};

struct gsgw_cgi {
    struct gsgw_lai lai;
    uint8_t rac;
    uint16_t ci;
};

struct gsgw_sai {
    struct gsgw_lai lai;
    uint16_t sac;
};

struct gsgw_global_cn_id {
    struct gsgw_plmn plmn;
    uint16_t cn_id; /* 0 to 4095 */
};

struct gsgw_mobile_identity {
    bool is_tmsi;
    uint32_t tmsi;
    gsgw_digits imsi;
};

struct gsgw_tunnel {
    uint8_t protocol; /* TOM protocol discriminator, 0 to 15 */
    bool ciphered;
    uint8_t priority;           /* 0 to 3 */
    struct gsgw_octets payload; /* at most 220 octets */
};

#define GSGW_IE_BIT(iei) (UINT64_C(1) << (iei))

/* A field counts only if its IE's bit is in `present`. Decoding leaves the others as they were. */
struct gsgw_bssap_message {
    uint8_t type;
    uint64_t present; /* GSGW_IE_BIT of each IE */

    gsgw_digits imsi;                    /* 6 to 15 digits */
    gsgw_digits vlr_number, sgsn_number; /* 3 to 15 digits, sent as international E.164 */
    gsgw_digits imei;                    /* 15 digits */
    uint64_t imeisv;                     /* 16 digits, laid out as in gsgw_digits */
    uint32_t tmsi, ptmsi;
    struct gsgw_mobile_identity mobile_identity;

    struct gsgw_lai lai; /* in an update request, the old one; the new one is in `cgi` */
    struct gsgw_cgi cgi;
    struct gsgw_sai sai;
    struct gsgw_global_cn_id global_cn_id;
    uint16_t location_age; /* minutes, 0 to 32767 */
    uint16_t nri;          /* bits 23 to 14 of the TMSI */

    uint8_t channel_needed; /* the whole octet; the channel is in bits 2 and 1 */
    uint8_t emlpp_priority, tmsi_status, gs_cause, update_type, classmark1, reject_cause;
    uint8_t gprs_detach_type, imsi_detach_type, information_requested, ms_state;

    struct gsgw_octets mm_information, erroneous_message;
    struct gsgw_tunnel tunnel; /* downlink or uplink */
};

enum gsgw_bssap_action {
    GSGW_BSSAP_ACCEPT,
    GSGW_BSSAP_DISCARD,     /* silently */
    GSGW_BSSAP_SEND_STATUS, /* discard, and answer with gsgw_bssap_status_reply */
};

struct gsgw_bssap_verdict {
    enum gsgw_bssap_action action;
    uint8_t cause; /* the Gs cause, unless it is accepted */
};

/*
 * Decodes as the receiving end node does, by clause 16. IEs that are unknown, repeated, out of
 * order, or optional and faulty are left out of `present`. A value that is to be read as another
 * is given as that other. Checks that need the receiver's state are the caller's.
 */
struct gsgw_bssap_verdict gsgw_bssap_decode(const uint8_t *octets, size_t length,
                                            enum gsgw_bssap_direction direction,
                                            struct gsgw_bssap_message *message);

/*
 * 0 if it does not fit or is not valid: an unknown type, a mandatory IE missing, an IE that the
 * type does not have, a value out of range, or a reset without exactly one number.
 */
size_t gsgw_bssap_encode(const struct gsgw_bssap_message *message, uint8_t *buffer, size_t size);

/*
 * The MOBILE-STATUS that answers `faulty`, which is cut to fit `size` and the 255 octets of a UDT.
 * 0 if `faulty` is empty or a MOBILE-STATUS itself, or if not even its first octet fits.
 */
size_t gsgw_bssap_status_reply(const uint8_t *faulty, size_t length, uint8_t cause, uint8_t *buffer,
                               size_t size);

/* For relays. These take a whole message of any type, with any IEs, and read only what they need.
 */

struct gsgw_bssap_ie {
    uint8_t iei;
    struct gsgw_octets value;
};

/* The octets after the type, for gsgw_bssap_next. */
struct gsgw_octets gsgw_bssap_ies(const uint8_t *octets, size_t length);

/* Takes the first IE off `rest`. False at the end, or, with octets left, at one that is cut short.
 */
bool gsgw_bssap_next(struct gsgw_octets *rest, struct gsgw_bssap_ie *ie);

/* The value of the first such IE. If there is none, false, and `value` is empty. */
bool gsgw_bssap_find(const uint8_t *octets, size_t length, uint8_t iei, struct gsgw_octets *value);

/* False, with `imsi` unchanged, if the first IMSI IE is missing or faulty. */
bool gsgw_bssap_imsi(const uint8_t *octets, size_t length, gsgw_digits *imsi);

/* Likewise for GSGW_IE_SGSN_NUMBER or GSGW_IE_VLR_NUMBER. */
bool gsgw_bssap_number(const uint8_t *octets, size_t length, uint8_t iei, gsgw_digits *number);

/*
 * The location area that an update request asks for (from its CGI) or an accept grants: its five
 * octets as a big-endian integer. False for other messages, and if the IE lacks those octets.
 */
bool gsgw_bssap_update_lai(const uint8_t *octets, size_t length, uint64_t *lai);

/* V = (IMSI div 10) mod 1000, which picks the VLR in a pool (TS 23.236). */
unsigned gsgw_imsi_hash(gsgw_digits imsi);

/*
 * Copies a message with `number` in its first IE `iei` (GSGW_IE_SGSN_NUMBER or GSGW_IE_VLR_NUMBER).
 * Every other octet stays as it is; a message without that IE is copied whole.
 */
size_t gsgw_bssap_replace_number(const uint8_t *octets, size_t length, uint8_t iei,
                                 gsgw_digits number, uint8_t *buffer, size_t size);

/* The exact length of that copy. */
size_t gsgw_bssap_replaced_length(const uint8_t *octets, size_t length, uint8_t iei,
                                  gsgw_digits number);

#ifdef __cplusplus
}
#endif

#endif
