/* From TS 29.018 to the draft. */
#include "dataplane/base/cursor.h"
#include "gateway/dialect/translate.h"

#define LAC_DELETED 0xfffe   /* GSM 04.08 10.5.1.3: the mobile has no valid area */
#define MM_SINGLE_OCTET 0x80 /* GSM 04.07: an IEI with this bit is the whole IE */

struct translation {
    const struct gsgw_bssap_message *from;
    uint8_t asked;
    struct gsgw_draft_message to;
    uint8_t area[5]; /* behind `to.cells` */
};

/* Each of these is false if the draft cannot say what this message does. */

static bool page(struct translation *translation)
{
    const struct gsgw_bssap_message *from = translation->from;
    struct gsgw_draft_message *to = &translation->to;
    to->present |= from->present & TWINS_IN_PAGE;
    to->tmsi = from->tmsi;
    to->channel_needed = from->channel_needed;
    to->priority = from->emlpp_priority;
    if (from->present & TS_IE(LAI)) {
        to->present |= DRAFT_IE(CELLS);
        to->cells = gsgw_draft_cells_of(&from->lai, translation->area);
    }
    return true;
}

static bool with_cause(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(CAUSE);
    translation->to.cause = translation->from->gs_cause;
    return translation->to.present & DRAFT_IE(IMSI);
}

/* TS 29.018 does not give the class. B is safe: its suspensions end at the gateway. */
static bool update_request(struct translation *translation)
{
    const struct gsgw_bssap_message *from = translation->from;
    struct gsgw_draft_message *to = &translation->to;
    to->present |= DRAFT_IE(UPDATE_TYPE) | DRAFT_IE(KEY_SEQUENCE) | DRAFT_IE(LAI) |
                   DRAFT_IE(NEW_LAI) | DRAFT_IE(MS_CLASS) | DRAFT_IE(CLASSMARK1);
    to->update_type = from->update_type;
    to->key_sequence = GSGW_DRAFT_NO_KEY;
    to->lai =
        from->present & TS_IE(LAI) ? from->lai : (struct gsgw_lai){from->cgi.lai.plmn, LAC_DELETED};
    to->new_lai = from->cgi.lai;
    to->ms_class = GSGW_DRAFT_CLASS_B;
    to->classmark1 = from->classmark1;
    return true;
}

static bool update_accept(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(LAI);
    translation->to.lai = translation->from->lai;
    return true;
}

static bool update_reject(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(REJECT_CAUSE);
    translation->to.reject_cause = translation->from->reject_cause;
    return true;
}

static bool reset(struct translation *translation)
{
    const struct gsgw_bssap_message *from = translation->from;
    translation->to.present |= DRAFT_IE(ENTITY);
    translation->to.entity =
        from->present & TS_IE(SGSN_NUMBER)
            ? (struct gsgw_draft_identity){GSGW_DRAFT_ID_SGSN, from->sgsn_number}
            : (struct gsgw_draft_identity){GSGW_DRAFT_ID_VLR, from->vlr_number};
    return true;
}

/* The draft asks for one identity at a time, and never for a P-TMSI. An IMEISV holds the IMEI. */
static bool identity_request(struct translation *translation)
{
    static const uint8_t types[GSGW_REQUEST_TMSI + 1] = {
        [GSGW_REQUEST_IMEI] = GSGW_DRAFT_ID_IMEI,
        [GSGW_REQUEST_PTMSI_IMEI] = GSGW_DRAFT_ID_IMEI,
        [GSGW_REQUEST_IMEISV] = GSGW_DRAFT_ID_IMEISV,
        [GSGW_REQUEST_PTMSI_IMEISV] = GSGW_DRAFT_ID_IMEISV,
        [GSGW_REQUEST_IMEI_IMEISV] = GSGW_DRAFT_ID_IMEISV,
        [GSGW_REQUEST_PTMSI_IMEI_IMEISV] = GSGW_DRAFT_ID_IMEISV,
        [GSGW_REQUEST_TMSI] = GSGW_DRAFT_ID_TMSI,
    };
    translation->to.present |= DRAFT_IE(IDENTITY_TYPE) | DRAFT_IE(SPARE);
    translation->to.identity_type = types[translation->from->information_requested];
    return translation->to.identity_type != GSGW_DRAFT_ID_NONE;
}

static bool identity_response(struct translation *translation)
{
    const struct gsgw_bssap_message *from = translation->from;
    const struct {
        uint64_t carrier;
        struct gsgw_draft_identity identity;
    } offers[] = {
        {TS_IE(IMEI), {GSGW_DRAFT_ID_IMEI, from->imei}},
        {TS_IE(IMEISV), {GSGW_DRAFT_ID_IMEISV, from->imeisv}},
        {TS_IE(TMSI), {GSGW_DRAFT_ID_TMSI, from->tmsi}},
    };
    translation->to.present |= DRAFT_IE(MOBILE_IDENTITY);
    for (size_t i = 0; i < COUNT_OF(offers); i++) {
        bool wanted = !translation->asked || translation->asked == offers[i].identity.type;
        if (wanted && from->present & offers[i].carrier) {
            translation->to.mobile_identity = offers[i].identity;
            break;
        }
    }
    return true;
}

static size_t mm_value_length(struct reader *reader, uint8_t iei)
{
    if (iei & MM_SINGLE_OCTET)
        return 0;
    if (iei == MM_TIME_ZONE)
        return 1;
    return iei == MM_TIME ? GSGW_DRAFT_TIME_LENGTH : read_u8(reader);
}

/* True if the message did not have it yet: of a repeated IE, the first counts. */
static bool add_once(struct gsgw_draft_message *message, uint64_t ie)
{
    bool first = !(message->present & ie);
    message->present |= ie;
    return first;
}

static void take_mm_ie(struct gsgw_draft_message *to, uint8_t iei, struct gsgw_octets value)
{
    if (iei == MM_FULL_NAME && add_once(to, DRAFT_IE(FULL_NAME)))
        to->full_name = value;
    else if (iei == MM_SHORT_NAME && add_once(to, DRAFT_IE(SHORT_NAME)))
        to->short_name = value;
    else if (iei == MM_TIME_ZONE && add_once(to, DRAFT_IE(TIME_ZONE)))
        to->time_zone = value.at[0];
    else if (iei == MM_TIME && add_once(to, DRAFT_IE(TIME)))
        memcpy(to->time, value.at, sizeof to->time);
}

static bool mm_information(struct translation *translation)
{
    const struct gsgw_bssap_message *from = translation->from;
    if (!(from->present & TS_IE(MM_INFORMATION)))
        return true;
    struct reader reader = reader_over(from->mm_information.at, from->mm_information.length);
    while (reader_left(&reader) > 0) {
        uint8_t iei = read_u8(&reader);
        size_t length = mm_value_length(&reader, iei);
        const uint8_t *value = read_octets(&reader, length);
        if (value && length > 0)
            take_mm_ie(&translation->to, iei, (struct gsgw_octets){value, length});
    }
    return true;
}

/* A TS 29.018 SGSN awaits an acknowledgement of every detach, so both ask for one. */
static bool gprs_detach(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(GPRS_DETACH_TYPE);
    translation->to.gprs_detach_type = translation->from->gprs_detach_type == GSGW_GPRS_DETACH_BY_MS
                                           ? GSGW_DRAFT_DETACH_BY_MS
                                           : GSGW_DRAFT_DETACH_BY_NETWORK;
    return true;
}

static bool imsi_detach(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(IMSI_DETACH_TYPE) | DRAFT_IE(CLASSMARK1);
    translation->to.imsi_detach_type = GSGW_DRAFT_DETACH_ACKNOWLEDGED;
    translation->to.classmark1 = GSGW_CLASSMARK1_FROM_SGSN;
    return true;
}

static bool gprs_detach_ack(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(GPRS_DETACH_TYPE);
    translation->to.gprs_detach_type =
        translation->asked ? translation->asked : GSGW_DRAFT_DETACH_BY_MS;
    return true;
}

static bool imsi_detach_ack(struct translation *translation)
{
    translation->to.present |= DRAFT_IE(IMSI_DETACH_TYPE);
    translation->to.imsi_detach_type = GSGW_DRAFT_DETACH_ACKNOWLEDGED;
    return true;
}

static const struct {
    uint8_t type;
    bool (*fill)(struct translation *translation); /* NULL if the draft has no such message */
} rules[] = {
    [GSGW_BSSAP_PAGING_REQUEST] = {GSGW_DRAFT_PAGING, page},
    [GSGW_BSSAP_PAGING_REJECT] = {GSGW_DRAFT_PAGING_FAILURE, with_cause},
    [GSGW_BSSAP_MS_UNREACHABLE] = {GSGW_DRAFT_PAGING_FAILURE, with_cause},
    [GSGW_BSSAP_MOBILE_STATUS] = {GSGW_DRAFT_MOBILE_STATUS, with_cause},
    [GSGW_BSSAP_LOCATION_UPDATE_REQUEST] = {GSGW_DRAFT_UPDATE_REQUEST, update_request},
    [GSGW_BSSAP_LOCATION_UPDATE_ACCEPT] = {GSGW_DRAFT_UPDATE_ACCEPT, update_accept},
    [GSGW_BSSAP_LOCATION_UPDATE_REJECT] = {GSGW_DRAFT_UPDATE_REJECT, update_reject},
    [GSGW_BSSAP_RESET_INDICATION] = {GSGW_DRAFT_RESET, reset},
    [GSGW_BSSAP_RESET_ACK] = {GSGW_DRAFT_RESET_ACK, reset},
    [GSGW_BSSAP_MS_INFORMATION_REQUEST] = {GSGW_DRAFT_IDENTITY_REQUEST, identity_request},
    [GSGW_BSSAP_MS_INFORMATION_RESPONSE] = {GSGW_DRAFT_IDENTITY_RESPONSE, identity_response},
    [GSGW_BSSAP_MM_INFORMATION_REQUEST] = {GSGW_DRAFT_MM_INFORMATION, mm_information},
    [GSGW_BSSAP_GPRS_DETACH_INDICATION] = {GSGW_DRAFT_GPRS_DETACH, gprs_detach},
    [GSGW_BSSAP_GPRS_DETACH_ACK] = {GSGW_DRAFT_GPRS_DETACH_ACK, gprs_detach_ack},
    [GSGW_BSSAP_IMSI_DETACH_INDICATION] = {GSGW_DRAFT_IMSI_DETACH, imsi_detach},
    [GSGW_BSSAP_IMSI_DETACH_ACK] = {GSGW_DRAFT_IMSI_DETACH_ACK, imsi_detach_ack},
};

size_t to_draft(const struct gsgw_bssap_message *message, uint8_t asked,
                uint8_t buffer[GSGW_SCCP_DATA_MAX])
{
    struct translation translation = {
        .from = message,
        .asked = asked,
        .to = {rules[message->type].type, message->present & TS_IE(IMSI), .imsi = message->imsi},
    };
    if (!rules[message->type].fill || !rules[message->type].fill(&translation))
        return 0;
    return gsgw_draft_encode(&translation.to, buffer, GSGW_SCCP_DATA_MAX);
}
