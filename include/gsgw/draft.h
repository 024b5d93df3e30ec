/*
 * The Gs interface of the 1997 draft, GSM 09.18 version 1.0.0. Clause numbers are the draft's.
 *
 * The draft assigns no IEIs and no causes, so THIS CODING IS OURS, and is meant for labs. An IE
 * with a twin in TS 29.018 has that twin's IEI and value. Values marked "ours" are in no standard.
 */
#ifndef GSGW_DRAFT_H
#define GSGW_DRAFT_H

#include <gsgw/bssap.h>

#ifdef __cplusplus
extern "C" {
#endif

/* 16.2.1 */
enum gsgw_draft_type {
    GSGW_DRAFT_PAGING = 0x00,
    GSGW_DRAFT_PAGING_FAILURE = 0x01,
    GSGW_DRAFT_MOBILE_STATUS = 0x02,
    GSGW_DRAFT_SUSPEND = 0x03,
    GSGW_DRAFT_RESUME = 0x04,
    GSGW_DRAFT_RESUME_ACK = 0x05,
    GSGW_DRAFT_UPDATE_REQUEST = 0x06,
    GSGW_DRAFT_UPDATE_ACCEPT = 0x07,
    GSGW_DRAFT_UPDATE_REJECT = 0x08,
    GSGW_DRAFT_RESET = 0x09,
    GSGW_DRAFT_RESET_ACK = 0x0a,
    GSGW_DRAFT_IDENTITY_REQUEST = 0x0b,
    GSGW_DRAFT_IDENTITY_RESPONSE = 0x0c,
    GSGW_DRAFT_MM_INFORMATION = 0x0d,
    GSGW_DRAFT_GPRS_DETACH = 0x0e,
    GSGW_DRAFT_GPRS_DETACH_ACK = 0x0f,
    GSGW_DRAFT_IMSI_DETACH = 0x11,
    GSGW_DRAFT_IMSI_DETACH_ACK = 0x12,
};

enum gsgw_draft_iei {
    GSGW_DRAFT_IE_IMSI = GSGW_IE_IMSI,
    GSGW_DRAFT_IE_TMSI = GSGW_IE_TMSI,
    GSGW_DRAFT_IE_LAI = GSGW_IE_LAI, /* in an update request, the old one */
    GSGW_DRAFT_IE_CHANNEL_NEEDED = GSGW_IE_CHANNEL_NEEDED,
    GSGW_DRAFT_IE_PRIORITY = GSGW_IE_EMLPP_PRIORITY,
    GSGW_DRAFT_IE_CAUSE = GSGW_IE_GS_CAUSE,
    GSGW_DRAFT_IE_UPDATE_TYPE = GSGW_IE_UPDATE_TYPE,
    GSGW_DRAFT_IE_CLASSMARK1 = GSGW_IE_CLASSMARK1,
    GSGW_DRAFT_IE_MOBILE_IDENTITY = GSGW_IE_MOBILE_IDENTITY,
    GSGW_DRAFT_IE_REJECT_CAUSE = GSGW_IE_REJECT_CAUSE,
    GSGW_DRAFT_IE_GPRS_DETACH_TYPE = GSGW_IE_GPRS_DETACH_TYPE,
    GSGW_DRAFT_IE_IMSI_DETACH_TYPE = GSGW_IE_IMSI_DETACH_TYPE,

    /* Ours. */
    GSGW_DRAFT_IE_CELLS = 0x20,
    GSGW_DRAFT_IE_SUBSCRIPTION = 0x21,
    GSGW_DRAFT_IE_ENTITY = 0x22,
    GSGW_DRAFT_IE_IDENTITY_TYPE = 0x23,
    GSGW_DRAFT_IE_SPARE = 0x24,
    GSGW_DRAFT_IE_EIR_RESPONSE = 0x25,
    GSGW_DRAFT_IE_FULL_NAME = 0x26,
    GSGW_DRAFT_IE_SHORT_NAME = 0x27,
    GSGW_DRAFT_IE_TIME_ZONE = 0x28,
    GSGW_DRAFT_IE_TIME = 0x29,
    GSGW_DRAFT_IE_KEY_SEQUENCE = 0x2a,
    GSGW_DRAFT_IE_NEW_LAI = 0x2b,
    GSGW_DRAFT_IE_MS_CLASS = 0x2c,
};

/* A cause is an enum gsgw_gs_cause, or the second of these. The draft names only these two. */
#define GSGW_DRAFT_NOT_ATTACHED GSGW_GS_DETACHED_FOR_GPRS
#define GSGW_DRAFT_MOVED_TO_ANOTHER_VLR 16 /* ours */

/* 16.2.3. The update type of 16.2.2 is an enum gsgw_update_type. */
enum gsgw_draft_gprs_detach_type {
    GSGW_DRAFT_DETACH_BY_NETWORK = 1,
    GSGW_DRAFT_DETACH_BY_MS = 2,
    GSGW_DRAFT_DETACH_IMPLICIT = 3, /* not acknowledged */
};

/* 16.2.4 */
enum gsgw_draft_imsi_detach_type {
    GSGW_DRAFT_DETACH_UNACKNOWLEDGED = 1,
    GSGW_DRAFT_DETACH_ACKNOWLEDGED = 2,
};

/* Ours. */
enum gsgw_draft_ms_class {
    GSGW_DRAFT_CLASS_A = 1,
    GSGW_DRAFT_CLASS_B = 2,
    GSGW_DRAFT_CLASS_C = 3,
};

/* Ours. */
enum gsgw_draft_eir_response {
    GSGW_DRAFT_EIR_WHITE = 0,
    GSGW_DRAFT_EIR_BLACK = 1,
    GSGW_DRAFT_EIR_GREY = 2,
};

#define GSGW_DRAFT_NO_KEY 7 /* a ciphering key sequence number */
#define GSGW_DRAFT_TIME_LENGTH 7

/* The cell identification discriminators that an SGSN acts on (5.3). */
enum gsgw_draft_discriminator {
    GSGW_DRAFT_CELLS_BY_LAI = 4,
    GSGW_DRAFT_CELLS_BY_LAC = 5,
    GSGW_DRAFT_CELLS_ALL = 6, /* the list is the address of a BSS, or empty */
};

struct gsgw_draft_cells {
    uint8_t discriminator; /* 0 to 15 */
    struct gsgw_octets list;
};

/* The types of a Mobile identity (GSM 04.08), and two of ours for an Entity ID. */
enum gsgw_draft_identity_type {
    GSGW_DRAFT_ID_NONE = 0,
    GSGW_DRAFT_ID_IMSI = 1,
    GSGW_DRAFT_ID_IMEI = 2,
    GSGW_DRAFT_ID_IMEISV = 3,
    GSGW_DRAFT_ID_TMSI = 4,
    GSGW_DRAFT_ID_SGSN = 6,
    GSGW_DRAFT_ID_VLR = 7,
};

struct gsgw_draft_identity {
    uint8_t type;
    uint64_t value; /* a TMSI, or digits laid out as in gsgw_digits; an IMEISV has 16 */
};

/* A field counts only if its IE's bit is in `present`. Decoding leaves the others as they were. */
struct gsgw_draft_message {
    uint8_t type;
    uint64_t present; /* GSGW_IE_BIT of each IE */

    gsgw_digits imsi; /* 6 to 15 digits */
    uint32_t tmsi;
    struct gsgw_draft_identity mobile_identity;
    struct gsgw_draft_identity entity; /* the sender of a reset or of its acknowledgement */

    struct gsgw_lai lai, new_lai;
    struct gsgw_draft_cells cells;

    uint8_t channel_needed, priority, subscription, cause, reject_cause;
    uint8_t update_type, key_sequence, ms_class, classmark1;
    uint8_t gprs_detach_type, imsi_detach_type;
    uint8_t identity_type, spare, eir_response;

    /* The values of GSM 04.08's MM INFORMATION. `time` includes the zone. */
    struct gsgw_octets full_name, short_name;
    uint8_t time_zone;
    uint8_t time[GSGW_DRAFT_TIME_LENGTH];
};

/* The ways in which a message may travel; 0 for an unknown type. */
unsigned gsgw_draft_directions(uint8_t type);

/* The SCCP protocol class in which it is sent (16.1): 1 for SUSPEND and RESUME, else 0. */
uint8_t gsgw_draft_sccp_class(uint8_t type);

/* Names for logs, such as "GPRS_PAGING". Never NULL: an unassigned value is "unknown". */
const char *gsgw_draft_type_name(uint8_t type);
const char *gsgw_draft_ie_name(uint8_t iei);
const char *gsgw_draft_cause_name(uint8_t cause);

/*
 * Decodes as the receiving node does. Clause 15 is empty, so faults rank as in gsgw_bssap_decode.
 * IEs that the draft marks FFS or queries, and the spare half octet, may be absent.
 *
 * Only an SGSN has a MOBILE_STATUS, and that needs an IMSI. Where the verdict is to send one,
 * `message->imsi` is set; every other faulty message is discarded.
 */
struct gsgw_bssap_verdict gsgw_draft_decode(const uint8_t *octets, size_t length,
                                            enum gsgw_bssap_direction direction,
                                            struct gsgw_draft_message *message);

/* 0 if it does not fit or is not valid, as for gsgw_bssap_encode. */
size_t gsgw_draft_encode(const struct gsgw_draft_message *message, uint8_t *buffer, size_t size);

/* How many location areas the list names: 0 unless it is by LAI or by LAC. */
size_t gsgw_draft_area_count(const struct gsgw_draft_cells *cells);

/* One of them. A list by LAC leaves `lai->plmn` as it was. False if there is no such area. */
bool gsgw_draft_area(const struct gsgw_draft_cells *cells, size_t index, struct gsgw_lai *lai);

/* The list of the one area `lai`, in `buffer`. The list is empty if the LAI is not valid. */
struct gsgw_draft_cells gsgw_draft_cells_of(const struct gsgw_lai *lai, uint8_t buffer[5]);

/*
 * For relays, which can also use gsgw_bssap_imsi, gsgw_bssap_find and gsgw_bssap_next. Copies a
 * message with `entity` in its first Entity ID. Every other octet stays as it is.
 */
size_t gsgw_draft_replace_entity(const uint8_t *octets, size_t length,
                                 struct gsgw_draft_identity entity, uint8_t *buffer, size_t size);

#ifdef __cplusplus
}
#endif

#endif
