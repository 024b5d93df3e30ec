/* BSSAP+ messages (TS 29.018 17) and the handling of faulty ones (16). */
#include <gsgw/sccp.h>

#include "gateway/codec/bssap/ie.h"
#include "gateway/codec/names.h"

#define M(ie) (GSGW_IE_##ie | MANDATORY)
#define O(ie) GSGW_IE_##ie

/* clang-format off */
static const struct message_kind kinds[] = {
    [GSGW_BSSAP_PAGING_REQUEST] = {"PAGING-REQUEST", GSGW_TO_SGSN,
        {M(IMSI), M(VLR_NUMBER), O(TMSI), O(LAI), O(CHANNEL_NEEDED), O(EMLPP_PRIORITY),
         O(GLOBAL_CN_ID)}},
    [GSGW_BSSAP_PAGING_REJECT] = {"PAGING-REJECT", GSGW_TO_VLR,
        {M(IMSI), M(GS_CAUSE)}},
    [GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST] = {"DOWNLINK-TUNNEL-REQUEST", GSGW_TO_SGSN,
        {M(IMSI), M(VLR_NUMBER), M(DOWNLINK_TUNNEL)}},
    [GSGW_BSSAP_UPLINK_TUNNEL_REQUEST] = {"UPLINK-TUNNEL-REQUEST", GSGW_TO_VLR,
        {M(IMSI), M(SGSN_NUMBER), M(UPLINK_TUNNEL)}},
    [GSGW_BSSAP_LOCATION_UPDATE_REQUEST] = {"LOCATION-UPDATE-REQUEST", GSGW_TO_VLR,
        {M(IMSI), M(SGSN_NUMBER), M(UPDATE_TYPE), M(CGI), M(CLASSMARK1), O(LAI), O(TMSI_STATUS),
         O(SAI), O(IMEISV), O(NRI_CONTAINER)}},
    [GSGW_BSSAP_LOCATION_UPDATE_ACCEPT] = {"LOCATION-UPDATE-ACCEPT", GSGW_TO_SGSN,
        {M(IMSI), M(LAI), O(MOBILE_IDENTITY)}},
    [GSGW_BSSAP_LOCATION_UPDATE_REJECT] = {"LOCATION-UPDATE-REJECT", GSGW_TO_SGSN,
        {M(IMSI), M(REJECT_CAUSE), O(LAI)}},
    [GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE] = {"TMSI-REALLOCATION-COMPLETE", GSGW_TO_VLR,
        {M(IMSI), O(CGI), O(SAI)}},
    [GSGW_BSSAP_ALERT_REQUEST] = {"ALERT-REQUEST", GSGW_TO_SGSN,
        {M(IMSI)}},
    [GSGW_BSSAP_ALERT_ACK] = {"ALERT-ACK", GSGW_TO_VLR,
        {M(IMSI)}},
    [GSGW_BSSAP_ALERT_REJECT] = {"ALERT-REJECT", GSGW_TO_VLR,
        {M(IMSI), M(GS_CAUSE)}},
    [GSGW_BSSAP_MS_ACTIVITY_INDICATION] = {"MS-ACTIVITY-INDICATION", GSGW_TO_VLR,
        {M(IMSI), O(CGI), O(SAI)}},
    [GSGW_BSSAP_GPRS_DETACH_INDICATION] = {"GPRS-DETACH-INDICATION", GSGW_TO_VLR,
        {M(IMSI), M(SGSN_NUMBER), M(GPRS_DETACH_TYPE), O(CGI), O(SAI)}},
    [GSGW_BSSAP_GPRS_DETACH_ACK] = {"GPRS-DETACH-ACK", GSGW_TO_SGSN,
        {M(IMSI)}},
    [GSGW_BSSAP_IMSI_DETACH_INDICATION] = {"IMSI-DETACH-INDICATION", GSGW_TO_VLR,
        {M(IMSI), M(SGSN_NUMBER), M(IMSI_DETACH_TYPE), O(CGI), O(LOCATION_AGE), O(SAI)}},
    [GSGW_BSSAP_IMSI_DETACH_ACK] = {"IMSI-DETACH-ACK", GSGW_TO_SGSN,
        {M(IMSI)}},
    [GSGW_BSSAP_RESET_INDICATION] = {"RESET-INDICATION", GSGW_TO_EITHER,
        {O(SGSN_NUMBER), O(VLR_NUMBER)}},
    [GSGW_BSSAP_RESET_ACK] = {"RESET-ACK", GSGW_TO_EITHER,
        {O(SGSN_NUMBER), O(VLR_NUMBER)}},
    [GSGW_BSSAP_MS_INFORMATION_REQUEST] = {"MS-INFORMATION-REQUEST", GSGW_TO_SGSN,
        {M(IMSI), M(INFORMATION_REQUESTED)}},
    [GSGW_BSSAP_MS_INFORMATION_RESPONSE] = {"MS-INFORMATION-RESPONSE", GSGW_TO_VLR,
        {M(IMSI), O(TMSI), O(PTMSI), O(IMEI), O(IMEISV), O(CGI), O(LOCATION_AGE), O(MS_STATE),
         O(SAI)}},
    [GSGW_BSSAP_MM_INFORMATION_REQUEST] = {"MM-INFORMATION-REQUEST", GSGW_TO_SGSN,
        {M(IMSI), O(MM_INFORMATION)}},
    [GSGW_BSSAP_MOBILE_STATUS] = {"MOBILE-STATUS", GSGW_TO_EITHER,
        {O(IMSI), M(GS_CAUSE), M(ERRONEOUS_MESSAGE)}},
    [GSGW_BSSAP_MS_UNREACHABLE] = {"MS-UNREACHABLE", GSGW_TO_VLR,
        {M(IMSI), M(GS_CAUSE)}},
};
/* clang-format on */

/* An unassigned type has no name, no direction and no slot. */
static const struct message_kind *kind_of(uint8_t type)
{
    return &kinds[type < COUNT_OF(kinds) ? type : 0];
}

/* The only conditional IEs: a reset and its acknowledgement hold the sender's number alone. */
static bool meets_condition(uint8_t type, uint64_t present, enum gsgw_bssap_direction direction)
{
    if (type != GSGW_BSSAP_RESET_INDICATION && type != GSGW_BSSAP_RESET_ACK)
        return true;
    return ((direction & GSGW_TO_VLR) && present == GSGW_IE_BIT(GSGW_IE_SGSN_NUMBER)) ||
           ((direction & GSGW_TO_SGSN) && present == GSGW_IE_BIT(GSGW_IE_VLR_NUMBER));
}

/* The Gs cause of the fault that ranks first, or GSGW_GS_NORMAL. */
static uint8_t decode_ies(struct reader *reader, const struct message_kind *kind,
                          enum gsgw_bssap_direction direction, struct gsgw_bssap_message *message)
{
    struct ies_found found = grammar_decode(bssap_ies, kind, reader, message);
    message->present = found.present;
    if (found.cause != GSGW_GS_NORMAL)
        return found.cause;
    if (!meets_condition(message->type, found.seen, direction) ||
        !meets_condition(message->type, found.present, direction))
        return GSGW_GS_CONDITIONAL_IE_ERROR;
    return GSGW_GS_NORMAL;
}

struct gsgw_bssap_verdict gsgw_bssap_decode(const uint8_t *octets, size_t length,
                                            enum gsgw_bssap_direction direction,
                                            struct gsgw_bssap_message *message)
{
    struct reader reader = reader_of((struct gsgw_octets){octets, length});
    message->type = read_u8(&reader);
    message->present = 0;

    const struct message_kind *kind = kind_of(message->type);
    uint8_t cause = kind->directions & direction ? decode_ies(&reader, kind, direction, message)
                                                 : GSGW_GS_MESSAGE_UNKNOWN;
    if (cause == GSGW_GS_NORMAL)
        return (struct gsgw_bssap_verdict){GSGW_BSSAP_ACCEPT, cause};

    /* 16.2; and two nodes that answered each other's MOBILE-STATUS might never stop. */
    bool silent = length == 0 || message->type == GSGW_BSSAP_MOBILE_STATUS;
    return (struct gsgw_bssap_verdict){silent ? GSGW_BSSAP_DISCARD : GSGW_BSSAP_SEND_STATUS, cause};
}

size_t gsgw_bssap_encode(const struct gsgw_bssap_message *message, uint8_t *buffer, size_t size)
{
    const struct message_kind *kind = kind_of(message->type);
    if (!kind->directions || !meets_condition(message->type, message->present, GSGW_TO_EITHER))
        return 0;
    return grammar_encode(bssap_ies, kind, message->type, message->present, message, buffer, size);
}

size_t gsgw_bssap_status_reply(const uint8_t *faulty, size_t length, uint8_t cause, uint8_t *buffer,
                               size_t size)
{
    if (length == 0 || faulty[0] == GSGW_BSSAP_MOBILE_STATUS)
        return 0;

    struct gsgw_bssap_message status = {.gs_cause = cause};
    struct writer writer = writer_over(buffer, min_u64(size, GSGW_SCCP_DATA_MAX));
    write_u8(&writer, GSGW_BSSAP_MOBILE_STATUS);
    if (gsgw_bssap_imsi(faulty, length, &status.imsi))
        grammar_write_ie(&writer, bssap_ies, GSGW_IE_IMSI, &status);
    grammar_write_ie(&writer, bssap_ies, GSGW_IE_GS_CAUSE, &status);

    size_t room = (size_t)(writer.end - writer.at);
    if (room <= IE_HEADER)
        return 0;
    status.erroneous_message = (struct gsgw_octets){faulty, min_u64(length, room - IE_HEADER)};
    grammar_write_ie(&writer, bssap_ies, GSGW_IE_ERRONEOUS_MESSAGE, &status);
    return writer_length(&writer);
}

uint64_t bssap_mandatory_ies(uint8_t type)
{
    uint64_t ies = 0;
    for (const uint8_t *slot = kind_of(type)->slots; *slot; slot++)
        ies |= *slot & MANDATORY ? GSGW_IE_BIT(*slot & ~MANDATORY) : 0;
    return ies;
}

unsigned gsgw_bssap_directions(uint8_t type)
{
    return kind_of(type)->directions;
}

const char *gsgw_bssap_type_name(uint8_t type)
{
    return name_or_unknown(kind_of(type)->name);
}

const char *gsgw_bssap_cause_name(uint8_t cause)
{
    static const char *const causes[] = {
        [GSGW_GS_NORMAL] = "normal, unspecified",
        [GSGW_GS_DETACHED_FOR_GPRS] = "IMSI detached for GPRS services",
        [GSGW_GS_DETACHED_FOR_BOTH] = "IMSI detached for GPRS and non-GPRS services",
        [GSGW_GS_IMSI_UNKNOWN] = "IMSI unknown",
        [GSGW_GS_DETACHED_FOR_NON_GPRS] = "IMSI detached for non-GPRS services",
        [GSGW_GS_IMPLICITLY_DETACHED] = "IMSI implicitly detached for non-GPRS services",
        [GSGW_GS_MS_UNREACHABLE] = "MS unreachable",
        [GSGW_GS_WRONG_STATE] = "message not compatible with the protocol state",
        [GSGW_GS_MISSING_MANDATORY_IE] = "missing mandatory IE",
        [GSGW_GS_INVALID_MANDATORY_IE] = "invalid mandatory information",
        [GSGW_GS_CONDITIONAL_IE_ERROR] = "conditional IE error",
        [GSGW_GS_SEMANTICALLY_INCORRECT] = "semantically incorrect message",
        [GSGW_GS_MESSAGE_UNKNOWN] = "message unknown",
        [GSGW_GS_ADDRESS_ERROR] = "address error",
        [GSGW_GS_TOM_NOT_SUPPORTED] = "TOM functionality not supported",
        [GSGW_GS_CANNOT_CIPHER] = "ciphering request cannot be accommodated",
    };
    return NAME_IN(causes, cause);
}
