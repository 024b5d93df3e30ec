/* The values of the draft's information elements. */
#include "gateway/codec/draft/ie.h"
#include "gateway/codec/names.h"

#define LAC_LENGTH 2
#define DISCRIMINATOR_MASK 0x0f
#define IMEISV_DIGITS 16

/* How many digits an identity of each type has. The other types have none. */
static const struct {
    uint8_t fewest, most;
} digit_counts[IDENTITY_TYPE_MASK + 1] = {
    [GSGW_DRAFT_ID_IMSI] = {IMSI_DIGITS_MIN, GSGW_DIGITS_MAX},
    [GSGW_DRAFT_ID_IMEI] = {GSGW_DIGITS_MAX, GSGW_DIGITS_MAX},
    [GSGW_DRAFT_ID_IMEISV] = {IMEISV_DIGITS, IMEISV_DIGITS},
    [GSGW_DRAFT_ID_SGSN] = {NUMBER_DIGITS_MIN, GSGW_DIGITS_MAX},
    [GSGW_DRAFT_ID_VLR] = {NUMBER_DIGITS_MIN, GSGW_DIGITS_MAX},
};

/* 0 unless the value is digits, and as many as its type has. */
static unsigned digit_count(const struct gsgw_draft_identity *identity)
{
    if (identity->type >= COUNT_OF(digit_counts))
        return 0;
    unsigned count =
        tbcd_non_decimal(identity->value) ? tbcd_valid_count(identity->value) : IMEISV_DIGITS;
    bool fits =
        count >= digit_counts[identity->type].fewest && count <= digit_counts[identity->type].most;
    return fits ? count : 0;
}

/* The first octet has the first digit, whether the count is odd, and the type (GSM 04.08). */
static bool decode_digits(struct gsgw_octets value, struct gsgw_draft_identity *field)
{
    struct gsgw_draft_identity identity = {.type = value.at[0] & IDENTITY_TYPE_MASK};
    size_t longest = digit_counts[identity.type].most / 2;
    identity.value = tbcd_load(value.at + 1, min_u64(value.length - 1, longest)) << 4;
    identity.value |= value.at[0] >> 4;
    unsigned count = digit_count(&identity);
    if (!count || count % 2 != !!(value.at[0] & IDENTITY_ODD))
        return false;
    *field = identity;
    return true;
}

static bool encode_digits(struct writer *writer, const struct gsgw_draft_identity *identity)
{
    unsigned count = digit_count(identity);
    write_u8(writer,
             (uint8_t)(identity->value << 4 | (count % 2 ? IDENTITY_ODD : 0) | identity->type));
    write_tbcd(writer, identity->value >> 4 | TBCD_FILLER << 60, count / 2);
    return count;
}

static bool names_node(uint8_t type)
{
    return type == GSGW_DRAFT_ID_SGSN || type == GSGW_DRAFT_ID_VLR;
}

static bool decode_entity(struct gsgw_octets value, void *field)
{
    return names_node(value.at[0] & IDENTITY_TYPE_MASK) && decode_digits(value, field);
}

static bool encode_entity(struct writer *writer, const void *field)
{
    const struct gsgw_draft_identity *entity = field;
    return names_node(entity->type) && encode_digits(writer, entity);
}

static CODING(entity, 2);

static bool decode_identity(struct gsgw_octets value, void *field)
{
    struct gsgw_draft_identity identity = {.type = value.at[0] & IDENTITY_TYPE_MASK};
    if (identity.type == GSGW_DRAFT_ID_TMSI && value.length > sizeof(uint32_t))
        identity.value = load_be32(value.at + 1);
    else if (identity.type != GSGW_DRAFT_ID_NONE)
        return !names_node(identity.type) && decode_digits(value, field);
    *(struct gsgw_draft_identity *)field = identity;
    return true;
}

static bool encode_identity(struct writer *writer, const void *field)
{
    const struct gsgw_draft_identity *identity = field;
    if (identity->type != GSGW_DRAFT_ID_NONE && identity->type != GSGW_DRAFT_ID_TMSI)
        return !names_node(identity->type) && encode_digits(writer, identity);
    write_u8(writer, TBCD_FILLER << 4 | identity->type);
    if (identity->type == GSGW_DRAFT_ID_NONE)
        return true;
    write_u32(writer, (uint32_t)identity->value);
    return identity->value <= UINT32_MAX;
}

static CODING(identity, 1);

static size_t area_length(const struct gsgw_draft_cells *cells)
{
    if (cells->discriminator == GSGW_DRAFT_CELLS_BY_LAI)
        return LAI_LENGTH;
    return cells->discriminator == GSGW_DRAFT_CELLS_BY_LAC ? LAC_LENGTH : 0;
}

size_t gsgw_draft_area_count(const struct gsgw_draft_cells *cells)
{
    size_t length = area_length(cells);
    return length ? cells->list.length / length : 0;
}

bool gsgw_draft_area(const struct gsgw_draft_cells *cells, size_t index, struct gsgw_lai *lai)
{
    if (index >= gsgw_draft_area_count(cells))
        return false;
    size_t length = area_length(cells);
    struct gsgw_octets area = {cells->list.at + index * length, length};
    if (length == LAI_LENGTH)
        return lai_coding.decode(area, lai);
    lai->lac = load_be16(area.at);
    return true;
}

struct gsgw_draft_cells gsgw_draft_cells_of(const struct gsgw_lai *lai, uint8_t buffer[5])
{
    struct writer writer = writer_over(buffer, LAI_LENGTH);
    size_t length = lai_coding.encode(&writer, lai) ? LAI_LENGTH : 0;
    return (struct gsgw_draft_cells){GSGW_DRAFT_CELLS_BY_LAI, {buffer, length}};
}

/* A list of areas has at least one, and no part of one. Other lists are not looked into. */
static bool is_whole(const struct gsgw_draft_cells *cells)
{
    size_t length = area_length(cells);
    return !length || (cells->list.length > 0 && cells->list.length % length == 0);
}

static bool decode_cells(struct gsgw_octets value, void *field)
{
    struct gsgw_draft_cells cells = {value.at[0] & DISCRIMINATOR_MASK,
                                     {value.at + 1, value.length - 1}};
    if (!is_whole(&cells))
        return false;
    *(struct gsgw_draft_cells *)field = cells;
    return true;
}

static bool encode_cells(struct writer *writer, const void *field)
{
    const struct gsgw_draft_cells *cells = field;
    write_u8(writer, cells->discriminator);
    write_view(writer, cells->list);
    return cells->discriminator <= DISCRIMINATOR_MASK && cells->list.length < UINT8_MAX &&
           is_whole(cells);
}

static CODING(cells, 1);

static bool decode_time(struct gsgw_octets value, void *field)
{
    memcpy(field, value.at, GSGW_DRAFT_TIME_LENGTH);
    return true;
}

static bool encode_time(struct writer *writer, const void *field)
{
    write_octets(writer, field, GSGW_DRAFT_TIME_LENGTH);
    return true;
}

static CODING(time, GSGW_DRAFT_TIME_LENGTH);

#define RECORD struct gsgw_draft_message
const struct ie draft_ies[] = {
    [GSGW_DRAFT_IE_IMSI] = CODED("IMSI", imsi, imsi),
    [GSGW_DRAFT_IE_TMSI] = CODED("TMSI", tmsi, tmsi),
    [GSGW_DRAFT_IE_LAI] = CODED("Location area identification", lai, lai),
    [GSGW_DRAFT_IE_CHANNEL_NEEDED] = BITS("Channel needed", channel_needed, 0xff),
    [GSGW_DRAFT_IE_PRIORITY] = BITS("Priority", priority, 0x07),
    [GSGW_DRAFT_IE_CAUSE] =
        CHOICE("Cause", cause, 0, GSGW_DRAFT_MOVED_TO_ANOTHER_VLR, GSGW_GS_NORMAL),
    [GSGW_DRAFT_IE_UPDATE_TYPE] = CHOICE("GPRS location updating type", update_type,
                                         GSGW_UPDATE_IMSI_ATTACH, GSGW_UPDATE_NORMAL, RESERVED),
    [GSGW_DRAFT_IE_CLASSMARK1] = BITS("Mobile station classmark", classmark1, 0x7f),
    [GSGW_DRAFT_IE_MOBILE_IDENTITY] = CODED("Mobile identity", mobile_identity, identity),
    [GSGW_DRAFT_IE_REJECT_CAUSE] = BITS("Reject cause", reject_cause, 0xff),
    [GSGW_DRAFT_IE_GPRS_DETACH_TYPE] =
        CHOICE("GPRS detach type", gprs_detach_type, GSGW_DRAFT_DETACH_BY_NETWORK,
               GSGW_DRAFT_DETACH_IMPLICIT, RESERVED),
    [GSGW_DRAFT_IE_IMSI_DETACH_TYPE] =
        CHOICE("IMSI detach type", imsi_detach_type, GSGW_DRAFT_DETACH_UNACKNOWLEDGED,
               GSGW_DRAFT_DETACH_ACKNOWLEDGED, RESERVED),
    [GSGW_DRAFT_IE_CELLS] = CODED("Cell identifier", cells, cells),
    [GSGW_DRAFT_IE_SUBSCRIPTION] = BITS("Subscription information", subscription, 0xff),
    [GSGW_DRAFT_IE_ENTITY] = CODED("Entity ID", entity, entity),
    [GSGW_DRAFT_IE_IDENTITY_TYPE] =
        CHOICE("Identity type", identity_type, GSGW_DRAFT_ID_IMSI, GSGW_DRAFT_ID_TMSI, RESERVED),
    [GSGW_DRAFT_IE_SPARE] = BITS("Spare half octet", spare, 0x00),
    [GSGW_DRAFT_IE_EIR_RESPONSE] =
        CHOICE("EIR response", eir_response, GSGW_DRAFT_EIR_WHITE, GSGW_DRAFT_EIR_GREY, RESERVED),
    [GSGW_DRAFT_IE_FULL_NAME] = CODED("Full name for network", full_name, opaque),
    [GSGW_DRAFT_IE_SHORT_NAME] = CODED("Short name for network", short_name, opaque),
    [GSGW_DRAFT_IE_TIME_ZONE] = BITS("Network time zone", time_zone, 0xff),
    [GSGW_DRAFT_IE_TIME] = CODED("Network time and time zone", time, time),
    [GSGW_DRAFT_IE_KEY_SEQUENCE] = BITS("Ciphering key sequence number", key_sequence, 0x07),
    [GSGW_DRAFT_IE_NEW_LAI] = CODED("New location area identification", new_lai, lai),
    [GSGW_DRAFT_IE_MS_CLASS] =
        CHOICE("MS class", ms_class, GSGW_DRAFT_CLASS_A, GSGW_DRAFT_CLASS_C, RESERVED),
};

const char *gsgw_draft_ie_name(uint8_t iei)
{
    return name_or_unknown(iei < COUNT_OF(draft_ies) ? draft_ies[iei].name : NULL);
}
