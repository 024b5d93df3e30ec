/* The draft's messages (16.1). */
#include "gateway/codec/draft/ie.h"
#include "gateway/codec/names.h"

#define M(ie) (GSGW_DRAFT_IE_##ie | MANDATORY)
#define O(ie) GSGW_DRAFT_IE_##ie

/* Listed as mandatory, but marked FFS, queried or empty of meaning: its absence is no fault. */
#define UNSETTLED(ie) O(ie)

/* clang-format off */
static const struct message_kind kinds[] = {
    [GSGW_DRAFT_PAGING] = {"GPRS_PAGING", GSGW_TO_SGSN,
        {M(IMSI), O(TMSI), O(CELLS), O(CHANNEL_NEEDED), O(PRIORITY), O(SUBSCRIPTION)}},
    [GSGW_DRAFT_PAGING_FAILURE] = {"GPRS_PAGING_FAILURE", GSGW_TO_VLR,
        {M(IMSI), M(CAUSE)}},
    [GSGW_DRAFT_MOBILE_STATUS] = {"MOBILE_STATUS", GSGW_TO_VLR,
        {M(IMSI), M(CAUSE)}},
    [GSGW_DRAFT_SUSPEND] = {"SUSPEND", GSGW_TO_SGSN,
        {M(IMSI)}},
    [GSGW_DRAFT_RESUME] = {"RESUME", GSGW_TO_SGSN,
        {M(IMSI)}},
    [GSGW_DRAFT_RESUME_ACK] = {"RESUME_ACKNOWLEDGE", GSGW_TO_VLR,
        {M(IMSI)}},
    [GSGW_DRAFT_UPDATE_REQUEST] = {"GPRS_LOCATION_UPDATING_Request", GSGW_TO_VLR,
        {M(IMSI), M(UPDATE_TYPE), UNSETTLED(KEY_SEQUENCE), M(LAI), M(NEW_LAI), M(MS_CLASS),
         UNSETTLED(CLASSMARK1)}},
    [GSGW_DRAFT_UPDATE_ACCEPT] = {"GPRS_LOCATION_UPDATING_Accept", GSGW_TO_SGSN,
        {M(IMSI), M(LAI)}},
    [GSGW_DRAFT_UPDATE_REJECT] = {"GPRS_LOCATION_UPDATING_Reject", GSGW_TO_SGSN,
        {M(IMSI), M(REJECT_CAUSE)}},
    [GSGW_DRAFT_RESET] = {"GPRS_RESET", GSGW_TO_EITHER,
        {M(ENTITY)}},
    [GSGW_DRAFT_RESET_ACK] = {"GPRS_RESET_ACKNOWLEDGE", GSGW_TO_EITHER,
        {M(ENTITY)}},
    [GSGW_DRAFT_IDENTITY_REQUEST] = {"GPRS_IDENTITY_REQUEST", GSGW_TO_SGSN,
        {M(IMSI), M(IDENTITY_TYPE), UNSETTLED(SPARE)}},
    [GSGW_DRAFT_IDENTITY_RESPONSE] = {"GPRS_IDENTITY_RESPONSE", GSGW_TO_VLR,
        {M(IMSI), M(MOBILE_IDENTITY), O(EIR_RESPONSE)}},
    [GSGW_DRAFT_MM_INFORMATION] = {"GPRS_MM_INFORMATION", GSGW_TO_SGSN,
        {M(IMSI), O(FULL_NAME), O(SHORT_NAME), O(TIME_ZONE), O(TIME)}},
    [GSGW_DRAFT_GPRS_DETACH] = {"GPRS_DETACH_Indication", GSGW_TO_VLR,
        {M(IMSI), M(GPRS_DETACH_TYPE)}},
    [GSGW_DRAFT_GPRS_DETACH_ACK] = {"GPRS_DETACH_ACKNOWLEDGE", GSGW_TO_SGSN,
        {M(IMSI), UNSETTLED(GPRS_DETACH_TYPE)}},
    [GSGW_DRAFT_IMSI_DETACH] = {"IMSI_DETACH_Indication", GSGW_TO_VLR,
        {M(IMSI), M(IMSI_DETACH_TYPE), UNSETTLED(CLASSMARK1)}},
    [GSGW_DRAFT_IMSI_DETACH_ACK] = {"IMSI_DETACH_ACKNOWLEDGE", GSGW_TO_SGSN,
        {M(IMSI), UNSETTLED(IMSI_DETACH_TYPE)}},
};
/* clang-format on */

static const struct message_kind *kind_of(uint8_t type)
{
    static const struct message_kind unassigned;
    return type < COUNT_OF(kinds) ? &kinds[type] : &unassigned;
}

/* The Gs cause of the fault that ranks first, or GSGW_GS_NORMAL. */
static uint8_t decode_ies(struct reader *reader, enum gsgw_bssap_direction direction,
                          struct gsgw_draft_message *message)
{
    const struct message_kind *kind = kind_of(message->type);
    if (reader->failed || !(kind->directions & direction))
        return GSGW_GS_MESSAGE_UNKNOWN;
    struct ies_found found = grammar_decode(draft_ies, kind, reader, message);
    message->present = found.present;
    if (!(found.present & GSGW_IE_BIT(GSGW_DRAFT_IE_ENTITY)))
        return found.cause;
    unsigned toward = message->entity.type == GSGW_DRAFT_ID_SGSN ? GSGW_TO_VLR : GSGW_TO_SGSN;
    return direction & toward ? found.cause : GSGW_GS_INVALID_MANDATORY_IE;
}

struct gsgw_bssap_verdict gsgw_draft_decode(const uint8_t *octets, size_t length,
                                            enum gsgw_bssap_direction direction,
                                            struct gsgw_draft_message *message)
{
    struct reader reader = reader_of((struct gsgw_octets){octets, length});
    message->type = read_u8(&reader);
    message->present = 0;
    uint8_t cause = decode_ies(&reader, direction, message);
    if (cause == GSGW_GS_NORMAL)
        return (struct gsgw_bssap_verdict){GSGW_BSSAP_ACCEPT, cause};

    bool answered = direction == GSGW_TO_SGSN && message->type != GSGW_DRAFT_MOBILE_STATUS &&
                    gsgw_bssap_imsi(octets, length, &message->imsi);
    return (struct gsgw_bssap_verdict){answered ? GSGW_BSSAP_SEND_STATUS : GSGW_BSSAP_DISCARD,
                                       cause};
}

size_t gsgw_draft_encode(const struct gsgw_draft_message *message, uint8_t *buffer, size_t size)
{
    const struct message_kind *kind = kind_of(message->type);
    if (!kind->directions)
        return 0;
    return grammar_encode(draft_ies, kind, message->type, message->present, message, buffer, size);
}

size_t gsgw_draft_replace_entity(const uint8_t *octets, size_t length,
                                 struct gsgw_draft_identity entity, uint8_t *buffer, size_t size)
{
    struct gsgw_octets old, rest = {octets, length};
    struct writer writer = writer_over(buffer, size);
    if (gsgw_bssap_find(octets, length, GSGW_DRAFT_IE_ENTITY, &old)) {
        size_t start = (size_t)(old.at - octets);
        write_view(&writer, (struct gsgw_octets){octets, start - IE_HEADER});
        grammar_write_ie(&writer, draft_ies, GSGW_DRAFT_IE_ENTITY,
                         &(struct gsgw_draft_message){.entity = entity});
        rest = (struct gsgw_octets){old.at + old.length, length - start - old.length};
    }
    write_view(&writer, rest);
    return writer_length(&writer);
}

unsigned gsgw_draft_directions(uint8_t type)
{
    return kind_of(type)->directions;
}

uint8_t gsgw_draft_sccp_class(uint8_t type)
{
    return type == GSGW_DRAFT_SUSPEND || type == GSGW_DRAFT_RESUME;
}

const char *gsgw_draft_type_name(uint8_t type)
{
    return name_or_unknown(kind_of(type)->name);
}

const char *gsgw_draft_cause_name(uint8_t cause)
{
    if (cause == GSGW_DRAFT_NOT_ATTACHED)
        return "mobile not attached";
    return cause == GSGW_DRAFT_MOVED_TO_ANOTHER_VLR ? "mobile moved to another VLR"
                                                    : gsgw_bssap_cause_name(cause);
}
