/* From the draft to TS 29.018. */
#include "dataplane/base/cursor.h"
#include "gateway/dialect/translate.h"

struct translation {
    const struct gsgw_draft_message *from;
    const struct node *sender;
    struct gsgw_bssap_message to;
    uint8_t octets[GSGW_SCCP_DATA_MAX]; /* behind a view in `to` */
};

/* The draft leaves the sender's number to SCCP; TS 29.018 wants it in the message. */
static void add_number(struct translation *translation, gsgw_digits number)
{
    struct gsgw_bssap_message *to = &translation->to;
    to->present |= translation->sender->role == ROLE_SGSN ? TS_IE(SGSN_NUMBER) : TS_IE(VLR_NUMBER);
    to->sgsn_number = to->vlr_number = number;
}

static unsigned decimal(gsgw_digits digits, unsigned first, unsigned end)
{
    unsigned value = 0;
    for (unsigned i = first; i < end; i++)
        value = value * 10 + (digits >> 4 * i & 0xf);
    return value;
}

/* TS 29.018 has room for one area. Without it the SGSN pages wherever the mobile may be. */
static bool sole_area(const struct gsgw_draft_cells *cells, gsgw_digits plmn, struct gsgw_lai *lai)
{
    if (cells->discriminator == GSGW_DRAFT_CELLS_BY_LAC) {
        if (!plmn)
            return false;
        unsigned count = gsgw_digits_count(plmn);
        lai->plmn = (struct gsgw_plmn){decimal(plmn, 0, 3), decimal(plmn, 3, count), count == 6};
    }
    return gsgw_draft_area_count(cells) == 1 && gsgw_draft_area(cells, 0, lai);
}

static void page(struct translation *translation)
{
    const struct gsgw_draft_message *from = translation->from;
    struct gsgw_bssap_message *to = &translation->to;
    add_number(translation, translation->sender->number);
    to->present |= from->present & TWINS_IN_PAGE;
    to->tmsi = from->tmsi;
    to->channel_needed = from->channel_needed;
    to->emlpp_priority = from->priority;
    if (from->present & DRAFT_IE(CELLS) &&
        sole_area(&from->cells, translation->sender->plmn, &to->lai))
        to->present |= TS_IE(LAI);
}

static void paging_failure(struct translation *translation)
{
    struct gsgw_bssap_message *to = &translation->to;
    uint8_t cause = translation->from->cause;
    to->present |= TS_IE(GS_CAUSE);
    to->gs_cause = cause == GSGW_DRAFT_MOVED_TO_ANOTHER_VLR ? GSGW_GS_NORMAL : cause;
    if (cause == GSGW_GS_MS_UNREACHABLE)
        to->type = GSGW_BSSAP_MS_UNREACHABLE;
}

/* An implicit detach is not TS 29.018's type 3, which says that GPRS is not allowed. */
static void gprs_detach(struct translation *translation)
{
    struct gsgw_bssap_message *to = &translation->to;
    add_number(translation, translation->sender->number);
    to->present |= TS_IE(GPRS_DETACH_TYPE);
    to->gprs_detach_type = translation->from->gprs_detach_type == GSGW_DRAFT_DETACH_BY_MS
                               ? GSGW_GPRS_DETACH_BY_MS
                               : GSGW_GPRS_DETACH_BY_NETWORK;
}

static void status(struct translation *translation)
{
    struct gsgw_bssap_message *to = &translation->to;

    /* 5.3: the VLR is to delete the association, and nothing more. So it does on a GPRS detach. */
    if (translation->from->cause == GSGW_DRAFT_MOVED_TO_ANOTHER_VLR) {
        to->type = GSGW_BSSAP_GPRS_DETACH_INDICATION;
        gprs_detach(translation);
        return;
    }
    /* The draft does not say which message was at fault. */
    translation->octets[0] = UNASSIGNED_TYPE;
    to->erroneous_message = (struct gsgw_octets){translation->octets, 1};
    to->gs_cause = translation->from->cause;
    to->present |= TS_IE(GS_CAUSE) | TS_IE(ERRONEOUS_MESSAGE);
}

static void update_request(struct translation *translation)
{
    const struct gsgw_draft_message *from = translation->from;
    struct gsgw_bssap_message *to = &translation->to;
    add_number(translation, translation->sender->number);
    to->present |= TS_IE(UPDATE_TYPE) | TS_IE(CGI) | TS_IE(CLASSMARK1) | TS_IE(LAI);
    to->update_type = from->update_type;
    to->cgi = (struct gsgw_cgi){.lai = from->new_lai};
    to->classmark1 =
        from->present & DRAFT_IE(CLASSMARK1) ? from->classmark1 : GSGW_CLASSMARK1_FROM_SGSN;
    to->lai = from->lai;
}

static void update_accept(struct translation *translation)
{
    translation->to.present |= TS_IE(LAI);
    translation->to.lai = translation->from->lai;
}

static void update_reject(struct translation *translation)
{
    translation->to.present |= TS_IE(REJECT_CAUSE);
    translation->to.reject_cause = translation->from->reject_cause;
}

static void reset(struct translation *translation)
{
    add_number(translation, translation->from->entity.value);
}

static void identity_request(struct translation *translation)
{
    static const uint8_t requests[GSGW_DRAFT_ID_TMSI + 1] = {
        [GSGW_DRAFT_ID_IMEI] = GSGW_REQUEST_IMEI,
        [GSGW_DRAFT_ID_IMEISV] = GSGW_REQUEST_IMEISV,
        [GSGW_DRAFT_ID_TMSI] = GSGW_REQUEST_TMSI,
    };
    translation->to.present |= TS_IE(INFORMATION_REQUESTED);
    translation->to.information_requested = requests[translation->from->identity_type];
}

static void identity_response(struct translation *translation)
{
    static const uint64_t carriers[GSGW_DRAFT_ID_TMSI + 1] = {
        [GSGW_DRAFT_ID_NONE] = TS_IE(MS_STATE), [GSGW_DRAFT_ID_IMSI] = TS_IE(MS_STATE),
        [GSGW_DRAFT_ID_IMEI] = TS_IE(IMEI),     [GSGW_DRAFT_ID_IMEISV] = TS_IE(IMEISV),
        [GSGW_DRAFT_ID_TMSI] = TS_IE(TMSI),
    };
    struct gsgw_draft_identity identity = translation->from->mobile_identity;
    struct gsgw_bssap_message *to = &translation->to;
    to->present |= carriers[identity.type];
    to->imei = to->imeisv = identity.value;
    to->tmsi = (uint32_t)identity.value;
    to->ms_state = GSGW_MS_NOT_SUPPORTED;
}

static void write_name(struct writer *writer, uint8_t iei, struct gsgw_octets name)
{
    write_u8(writer, iei);
    write_u8(writer, (uint8_t)name.length);
    write_octets(writer, name.at, name.length);
}

static void mm_information(struct translation *translation)
{
    const struct gsgw_draft_message *from = translation->from;
    struct writer writer = writer_over(translation->octets, sizeof translation->octets);
    if (from->present & DRAFT_IE(FULL_NAME))
        write_name(&writer, MM_FULL_NAME, from->full_name);
    if (from->present & DRAFT_IE(SHORT_NAME))
        write_name(&writer, MM_SHORT_NAME, from->short_name);
    if (from->present & DRAFT_IE(TIME_ZONE)) {
        write_u8(&writer, MM_TIME_ZONE);
        write_u8(&writer, from->time_zone);
    }
    if (from->present & DRAFT_IE(TIME)) {
        write_u8(&writer, MM_TIME);
        write_octets(&writer, from->time, sizeof from->time);
    }
    translation->to.mm_information = (struct gsgw_octets){writer.start, writer_length(&writer)};
    if (from->present != DRAFT_IE(IMSI))
        translation->to.present |= TS_IE(MM_INFORMATION);
}

/* The draft's acknowledged detach may be combined too, and does not say. */
static void imsi_detach(struct translation *translation)
{
    struct gsgw_bssap_message *to = &translation->to;
    add_number(translation, translation->sender->number);
    to->present |= TS_IE(IMSI_DETACH_TYPE);
    to->imsi_detach_type = translation->from->imsi_detach_type == GSGW_DRAFT_DETACH_UNACKNOWLEDGED
                               ? GSGW_IMSI_DETACH_COMBINED
                               : GSGW_IMSI_DETACH_EXPLICIT;
}

static const struct {
    uint8_t type;
    void (*fill)(struct translation *translation); /* NULL if the IMSI is all */
} rules[] = {
    [GSGW_DRAFT_PAGING] = {GSGW_BSSAP_PAGING_REQUEST, page},
    [GSGW_DRAFT_PAGING_FAILURE] = {GSGW_BSSAP_PAGING_REJECT, paging_failure},
    [GSGW_DRAFT_MOBILE_STATUS] = {GSGW_BSSAP_MOBILE_STATUS, status},
    [GSGW_DRAFT_UPDATE_REQUEST] = {GSGW_BSSAP_LOCATION_UPDATE_REQUEST, update_request},
    [GSGW_DRAFT_UPDATE_ACCEPT] = {GSGW_BSSAP_LOCATION_UPDATE_ACCEPT, update_accept},
    [GSGW_DRAFT_UPDATE_REJECT] = {GSGW_BSSAP_LOCATION_UPDATE_REJECT, update_reject},
    [GSGW_DRAFT_RESET] = {GSGW_BSSAP_RESET_INDICATION, reset},
    [GSGW_DRAFT_RESET_ACK] = {GSGW_BSSAP_RESET_ACK, reset},
    [GSGW_DRAFT_IDENTITY_REQUEST] = {GSGW_BSSAP_MS_INFORMATION_REQUEST, identity_request},
    [GSGW_DRAFT_IDENTITY_RESPONSE] = {GSGW_BSSAP_MS_INFORMATION_RESPONSE, identity_response},
    [GSGW_DRAFT_MM_INFORMATION] = {GSGW_BSSAP_MM_INFORMATION_REQUEST, mm_information},
    [GSGW_DRAFT_GPRS_DETACH] = {GSGW_BSSAP_GPRS_DETACH_INDICATION, gprs_detach},
    [GSGW_DRAFT_GPRS_DETACH_ACK] = {GSGW_BSSAP_GPRS_DETACH_ACK, NULL},
    [GSGW_DRAFT_IMSI_DETACH] = {GSGW_BSSAP_IMSI_DETACH_INDICATION, imsi_detach},
    [GSGW_DRAFT_IMSI_DETACH_ACK] = {GSGW_BSSAP_IMSI_DETACH_ACK, NULL},

    /* Stand-ins, which are routed as these must be: to the mobile's SGSN, and back to who asked. */
    [GSGW_DRAFT_SUSPEND] = {GSGW_BSSAP_MM_INFORMATION_REQUEST, NULL},
    [GSGW_DRAFT_RESUME] = {GSGW_BSSAP_MS_INFORMATION_REQUEST, identity_request},
    [GSGW_DRAFT_RESUME_ACK] = {GSGW_BSSAP_MS_INFORMATION_RESPONSE, NULL},
};

size_t to_ts29018(const struct gsgw_draft_message *draft, const struct node *sender,
                  uint8_t buffer[GSGW_SCCP_DATA_MAX])
{
    struct translation translation = {
        .from = draft,
        .sender = sender,
        .to = {rules[draft->type].type, draft->present & TS_IE(IMSI), .imsi = draft->imsi},
    };
    if (rules[draft->type].fill)
        rules[draft->type].fill(&translation);
    return gsgw_bssap_encode(&translation.to, buffer, GSGW_SCCP_DATA_MAX);
}
