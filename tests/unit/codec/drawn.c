#include "tests/unit/codec/drawn.h"

#include "tests/unit/codec/support.h"

#define IE(name) GSGW_IE_BIT(GSGW_IE_##name)
#define DRAFT_IE(name) GSGW_IE_BIT(GSGW_DRAFT_IE_##name)
#define ROOM 1024

/* Beside the IMSI. The encoders are asked what else a type may have. */
static const uint64_t bssap_mandatory[GSGW_BSSAP_MS_UNREACHABLE + 1] = {
    [GSGW_BSSAP_PAGING_REQUEST] = IE(VLR_NUMBER),
    [GSGW_BSSAP_PAGING_REJECT] = IE(GS_CAUSE),
    [GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST] = IE(VLR_NUMBER) | IE(DOWNLINK_TUNNEL),
    [GSGW_BSSAP_UPLINK_TUNNEL_REQUEST] = IE(SGSN_NUMBER) | IE(UPLINK_TUNNEL),
    [GSGW_BSSAP_LOCATION_UPDATE_REQUEST] =
        IE(SGSN_NUMBER) | IE(UPDATE_TYPE) | IE(CGI) | IE(CLASSMARK1),
    [GSGW_BSSAP_LOCATION_UPDATE_ACCEPT] = IE(LAI),
    [GSGW_BSSAP_LOCATION_UPDATE_REJECT] = IE(REJECT_CAUSE),
    [GSGW_BSSAP_ALERT_REJECT] = IE(GS_CAUSE),
    [GSGW_BSSAP_GPRS_DETACH_INDICATION] = IE(SGSN_NUMBER) | IE(GPRS_DETACH_TYPE),
    [GSGW_BSSAP_IMSI_DETACH_INDICATION] = IE(SGSN_NUMBER) | IE(IMSI_DETACH_TYPE),
    [GSGW_BSSAP_MS_INFORMATION_REQUEST] = IE(INFORMATION_REQUESTED),
    [GSGW_BSSAP_MOBILE_STATUS] = IE(GS_CAUSE) | IE(ERRONEOUS_MESSAGE),
    [GSGW_BSSAP_MS_UNREACHABLE] = IE(GS_CAUSE),
};

static const uint64_t draft_mandatory[GSGW_DRAFT_IMSI_DETACH_ACK + 1] = {
    [GSGW_DRAFT_PAGING_FAILURE] = DRAFT_IE(CAUSE),
    [GSGW_DRAFT_MOBILE_STATUS] = DRAFT_IE(CAUSE),
    [GSGW_DRAFT_UPDATE_REQUEST] =
        DRAFT_IE(UPDATE_TYPE) | DRAFT_IE(LAI) | DRAFT_IE(NEW_LAI) | DRAFT_IE(MS_CLASS),
    [GSGW_DRAFT_UPDATE_ACCEPT] = DRAFT_IE(LAI),
    [GSGW_DRAFT_UPDATE_REJECT] = DRAFT_IE(REJECT_CAUSE),
    [GSGW_DRAFT_IDENTITY_REQUEST] = DRAFT_IE(IDENTITY_TYPE),
    [GSGW_DRAFT_IDENTITY_RESPONSE] = DRAFT_IE(MOBILE_IDENTITY),
    [GSGW_DRAFT_GPRS_DETACH] = DRAFT_IE(GPRS_DETACH_TYPE),
    [GSGW_DRAFT_IMSI_DETACH] = DRAFT_IE(IMSI_DETACH_TYPE),
};

static uint32_t draw_word(void)
{
    return draw(0x10000) << 16 | draw(0x10000);
}

static struct gsgw_lai draw_lai(void)
{
    bool three_digits = draw(2);
    return (struct gsgw_lai){{draw(1000), draw(three_digits ? 1000 : 100), three_digits},
                             draw(0x10000)};
}

static uint64_t draw_imeisv(void)
{
    return draw_digits(15, 15) << 4 | draw(10);
}

static struct gsgw_bssap_message draw_bssap_fields(void)
{
    return (struct gsgw_bssap_message){
        .imsi = draw_digits(6, 15),
        .vlr_number = draw_digits(3, 15),
        .sgsn_number = draw_digits(3, 15),
        .imei = draw_digits(15, 15),
        .imeisv = draw_imeisv(),
        .tmsi = draw_word(),
        .ptmsi = draw_word(),
        .mobile_identity = {draw(2), draw_word(), draw_digits(6, 15)},
        .lai = draw_lai(),
        .cgi = {draw_lai(), draw(256), draw(0x10000)},
        .sai = {draw_lai(), draw(0x10000)},
        .global_cn_id = {draw_lai().plmn, draw(4096)},
        .location_age = draw(32768),
        .nri = draw(1024),
        .channel_needed = draw(256),
        .emlpp_priority = draw(8),
        .tmsi_status = draw(2),
        .gs_cause = draw(GSGW_GS_CANNOT_CIPHER + 1),
        .update_type = 1 + draw(2),
        .classmark1 = draw(128),
        .reject_cause = draw(256),
        .gprs_detach_type = 1 + draw(3),
        .imsi_detach_type = 1 + draw(3),
        .information_requested = draw(GSGW_REQUEST_TMSI + 1),
        .ms_state = draw(GSGW_MS_NOT_SUPPORTED + 1),
        .mm_information = draw_octets(1 + draw(40)),
        .erroneous_message = draw_octets(1 + draw(40)),
        .tunnel = {draw(16), draw(2), draw(4), draw_octets(1 + draw(40))},
    };
}

struct gsgw_bssap_message draw_bssap(uint8_t type, enum gsgw_bssap_direction direction, bool full)
{
    uint8_t octets[ROOM];
    struct gsgw_bssap_message message = draw_bssap_fields();
    message.type = type;
    if (type == GSGW_BSSAP_RESET_INDICATION || type == GSGW_BSSAP_RESET_ACK)
        message.present = direction == GSGW_TO_VLR ? IE(SGSN_NUMBER) : IE(VLR_NUMBER);
    else
        message.present = IE(IMSI) | bssap_mandatory[type];
    for (unsigned iei = 0; iei <= GSGW_IE_NRI_CONTAINER; iei++) {
        uint64_t before = message.present;
        message.present |= full || draw(2) ? GSGW_IE_BIT(iei) : 0;
        if (!gsgw_bssap_encode(&message, octets, sizeof octets))
            message.present = before;
    }
    return message;
}

static struct gsgw_draft_identity draw_identity(void)
{
    const uint64_t values[] = {[GSGW_DRAFT_ID_IMSI] = draw_digits(6, 15),
                               [GSGW_DRAFT_ID_IMEI] = draw_digits(15, 15),
                               [GSGW_DRAFT_ID_IMEISV] = draw_imeisv(),
                               [GSGW_DRAFT_ID_TMSI] = draw_word()};
    uint8_t type = draw(COUNT_OF(values));
    return (struct gsgw_draft_identity){type, values[type]};
}

static struct gsgw_draft_message draw_draft_fields(enum gsgw_bssap_direction direction)
{
    struct gsgw_draft_message message = {
        .imsi = draw_digits(6, 15),
        .tmsi = draw_word(),
        .mobile_identity = draw_identity(),
        .entity = {direction == GSGW_TO_VLR ? GSGW_DRAFT_ID_SGSN : GSGW_DRAFT_ID_VLR,
                   draw_digits(3, 15)},
        .lai = draw_lai(),
        .new_lai = draw_lai(),
        .cells = {GSGW_DRAFT_CELLS_BY_LAI + draw(3), draw_octets(10)},
        .channel_needed = draw(256),
        .priority = draw(8),
        .subscription = draw(256),
        .cause = draw(GSGW_DRAFT_MOVED_TO_ANOTHER_VLR + 1),
        .reject_cause = draw(256),
        .update_type = 1 + draw(2),
        .key_sequence = draw(8),
        .ms_class = 1 + draw(3),
        .classmark1 = draw(128),
        .gprs_detach_type = 1 + draw(3),
        .imsi_detach_type = 1 + draw(2),
        .identity_type = 1 + draw(4),
        .eir_response = draw(3),
        .full_name = draw_octets(1 + draw(30)),
        .short_name = draw_octets(1 + draw(10)),
        .time_zone = draw(256),
    };
    memcpy(message.time, draw_octets(sizeof message.time).at, sizeof message.time);
    return message;
}

struct gsgw_draft_message draw_draft(uint8_t type, enum gsgw_bssap_direction direction, bool full)
{
    uint8_t octets[ROOM];
    struct gsgw_draft_message message = draw_draft_fields(direction);
    message.type = type;
    if (type == GSGW_DRAFT_RESET || type == GSGW_DRAFT_RESET_ACK)
        message.present = DRAFT_IE(ENTITY);
    else
        message.present = DRAFT_IE(IMSI) | draft_mandatory[type];
    for (unsigned iei = 0; iei <= GSGW_DRAFT_IE_MS_CLASS; iei++) {
        uint64_t before = message.present;
        message.present |= full || draw(2) ? GSGW_IE_BIT(iei) : 0;
        if (!gsgw_draft_encode(&message, octets, sizeof octets))
            message.present = before;
    }
    return message;
}
