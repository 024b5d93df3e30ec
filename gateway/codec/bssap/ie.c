#include "gateway/codec/bssap/ie.h"
#include "gateway/codec/names.h"

#define PLMN_LENGTH 3
#define CN_ID_MAX 4095
#define LOCATION_AGE_MAX 32767
#define NRI_SHIFT 6
#define NRI_MAX 1023
#define TUNNEL_PAYLOAD_MAX 220

static bool decode_imsi(struct gsgw_octets value, void *field)
{
    return decode_imsi_value(value, field);
}

static bool encode_imsi(struct writer *writer, const void *field)
{
    const gsgw_digits *imsi = field;
    unsigned count = tbcd_valid_count(*imsi);
    write_tbcd(writer, *imsi << 4 | imsi_marker(count), count / 2 + 1);
    return count >= IMSI_DIGITS_MIN;
}

CODING(imsi, 4);

static bool decode_number(struct gsgw_octets value, void *field)
{
    return decode_number_value(value, field);
}

static bool encode_number(struct writer *writer, const void *field)
{
    const gsgw_digits *number = field;
    write_number_value(writer, *number);
    return tbcd_valid_count(*number) >= NUMBER_DIGITS_MIN;
}

static CODING(number, 3);

static bool decode_imei(struct gsgw_octets value, void *field)
{
    gsgw_digits imei = tbcd_load(value.at, TBCD_OCTETS_MAX) | TBCD_FILLER << 60;
    if (tbcd_valid_count(imei) != GSGW_DIGITS_MAX)
        return false;
    *(gsgw_digits *)field = imei;
    return true;
}

static bool encode_imei(struct writer *writer, const void *field)
{
    const gsgw_digits *imei = field;
    write_tbcd(writer, *imei, TBCD_OCTETS_MAX);
    return tbcd_valid_count(*imei) == GSGW_DIGITS_MAX;
}

static CODING(imei, TBCD_OCTETS_MAX);

static bool decode_imeisv(struct gsgw_octets value, void *field)
{
    uint64_t imeisv = tbcd_load(value.at, TBCD_OCTETS_MAX);
    if (tbcd_non_decimal(imeisv))
        return false;
    *(uint64_t *)field = imeisv;
    return true;
}

static bool encode_imeisv(struct writer *writer, const void *field)
{
    const uint64_t *imeisv = field;
    write_tbcd(writer, *imeisv, TBCD_OCTETS_MAX);
    return !tbcd_non_decimal(*imeisv);
}

static CODING(imeisv, TBCD_OCTETS_MAX);

static bool decode_tmsi(struct gsgw_octets value, void *field)
{
    *(uint32_t *)field = load_be32(value.at);
    return true;
}

static bool encode_tmsi(struct writer *writer, const void *field)
{
    write_u32(writer, *(const uint32_t *)field);
    return true;
}

CODING(tmsi, 4);

static bool decode_identity(struct gsgw_octets value, void *field)
{
    struct gsgw_mobile_identity identity = {
        .is_tmsi = (value.at[0] & IDENTITY_TYPE_MASK) == IDENTITY_TMSI,
    };
    if (identity.is_tmsi && value.length > sizeof identity.tmsi)
        identity.tmsi = load_be32(value.at + 1);
    else if (!decode_imsi_value(value, &identity.imsi))
        return false;
    *(struct gsgw_mobile_identity *)field = identity;
    return true;
}

static bool encode_identity(struct writer *writer, const void *field)
{
    const struct gsgw_mobile_identity *identity = field;
    if (!identity->is_tmsi)
        return encode_imsi(writer, &identity->imsi);
    write_u8(writer, TBCD_FILLER << 4 | IDENTITY_TMSI);
    return encode_tmsi(writer, &identity->tmsi);
}

static CODING(identity, 4);

/* The nibbles are MCC 1, 2 and 3, then MNC 3 or a filler, then MNC 1 and 2 (TS 24.008 10.5.1.3). */
static bool load_plmn(const uint8_t *at, struct gsgw_plmn *plmn)
{
    unsigned third = at[1] >> 4;
    bool three_digits = third != TBCD_FILLER;
    if (tbcd_non_decimal(at[0] | (three_digits ? at[1] : at[1] & 0xf) << 8 | at[2] << 16))
        return false;

    unsigned mnc = (at[2] & 0xf) * 10 + (at[2] >> 4);
    plmn->mcc = (at[0] & 0xf) * 100 + (at[0] >> 4) * 10 + (at[1] & 0xf);
    plmn->mnc = three_digits ? mnc * 10 + third : mnc;
    plmn->three_digit_mnc = three_digits;
    return true;
}

static bool write_plmn(struct writer *writer, const struct gsgw_plmn *plmn)
{
    unsigned mcc = plmn->mcc;
    unsigned first_two = plmn->three_digit_mnc ? plmn->mnc / 10 : plmn->mnc;
    unsigned third = plmn->three_digit_mnc ? plmn->mnc % 10 : TBCD_FILLER;
    write_u8(writer, (uint8_t)((mcc / 10 % 10) << 4 | mcc / 100));
    write_u8(writer, (uint8_t)(third << 4 | mcc % 10));
    write_u8(writer, (uint8_t)((first_two % 10) << 4 | first_two / 10));
    return mcc <= 999 && first_two <= 99;
}

static bool decode_lai(struct gsgw_octets value, void *field)
{
    struct gsgw_lai *lai = field;
    if (!load_plmn(value.at, &lai->plmn))
        return false;
    lai->lac = load_be16(value.at + PLMN_LENGTH);
    return true;
}

static bool encode_lai(struct writer *writer, const void *field)
{
    const struct gsgw_lai *lai = field;
    bool valid = write_plmn(writer, &lai->plmn);
    write_u16(writer, lai->lac);
    return valid;
}

CODING(lai, LAI_LENGTH);

static bool decode_cgi(struct gsgw_octets value, void *field)
{
    struct gsgw_cgi *cgi = field;
    if (!decode_lai(value, &cgi->lai))
        return false;
    cgi->rac = value.at[LAI_LENGTH];
    cgi->ci = load_be16(value.at + LAI_LENGTH + 1);
    return true;
}

static bool encode_cgi(struct writer *writer, const void *field)
{
    const struct gsgw_cgi *cgi = field;
    bool valid = encode_lai(writer, &cgi->lai);
    write_u8(writer, cgi->rac);
    write_u16(writer, cgi->ci);
    return valid;
}

static CODING(cgi, LAI_LENGTH + 3);

static bool decode_sai(struct gsgw_octets value, void *field)
{
    struct gsgw_sai *sai = field;
    if (!decode_lai(value, &sai->lai))
        return false;
    sai->sac = load_be16(value.at + LAI_LENGTH);
    return true;
}

static bool encode_sai(struct writer *writer, const void *field)
{
    const struct gsgw_sai *sai = field;
    bool valid = encode_lai(writer, &sai->lai);
    write_u16(writer, sai->sac);
    return valid;
}

static CODING(sai, LAI_LENGTH + 2);

static bool decode_cn_id(struct gsgw_octets value, void *field)
{
    struct gsgw_global_cn_id *global = field;
    uint16_t cn_id = load_be16(value.at + PLMN_LENGTH);
    if (cn_id > CN_ID_MAX || !load_plmn(value.at, &global->plmn))
        return false;
    global->cn_id = cn_id;
    return true;
}

static bool encode_cn_id(struct writer *writer, const void *field)
{
    const struct gsgw_global_cn_id *global = field;
    bool valid = write_plmn(writer, &global->plmn);
    write_u16(writer, global->cn_id);
    return valid && global->cn_id <= CN_ID_MAX;
}

static CODING(cn_id, PLMN_LENGTH + 2);

static bool decode_age(struct gsgw_octets value, void *field)
{
    uint16_t age = load_be16(value.at);
    if (age > LOCATION_AGE_MAX)
        return false;
    *(uint16_t *)field = age;
    return true;
}

static bool encode_age(struct writer *writer, const void *field)
{
    const uint16_t *age = field;
    write_u16(writer, *age);
    return *age <= LOCATION_AGE_MAX;
}

static CODING(age, 2);

static bool decode_nri(struct gsgw_octets value, void *field)
{
    *(uint16_t *)field = load_be16(value.at) >> NRI_SHIFT;
    return true;
}

static bool encode_nri(struct writer *writer, const void *field)
{
    const uint16_t *nri = field;
    write_u16(writer, (uint16_t)(*nri << NRI_SHIFT));
    return *nri <= NRI_MAX;
}

static CODING(nri, 2);

static bool decode_opaque(struct gsgw_octets value, void *field)
{
    *(struct gsgw_octets *)field = value;
    return true;
}

static bool encode_opaque(struct writer *writer, const void *field)
{
    const struct gsgw_octets *octets = field;
    write_view(writer, *octets);
    return octets->length >= 1 && octets->length <= UINT8_MAX;
}

CODING(opaque, 1);

/* The control octet: bits 7 to 4 are the protocol, bit 3 is E, and bits 2 and 1 the priority. */
static bool decode_tunnel(struct gsgw_octets value, void *field)
{
    *(struct gsgw_tunnel *)field = (struct gsgw_tunnel){
        .protocol = value.at[0] >> 3 & 0xf,
        .ciphered = value.at[0] >> 2 & 1,
        .priority = value.at[0] & 3,
        .payload = {value.at + 1, min_u64(value.length - 1, TUNNEL_PAYLOAD_MAX)},
    };
    return true;
}

static bool encode_tunnel(struct writer *writer, const void *field)
{
    const struct gsgw_tunnel *tunnel = field;
    write_u8(writer, (uint8_t)(tunnel->protocol << 3 | tunnel->ciphered << 2 | tunnel->priority));
    write_view(writer, tunnel->payload);
    return tunnel->protocol <= 0xf && tunnel->priority <= 3 &&
           tunnel->payload.length <= TUNNEL_PAYLOAD_MAX;
}

static CODING(tunnel, 1);

#define RECORD struct gsgw_bssap_message
const struct ie bssap_ies[] = {
    [GSGW_IE_IMSI] = CODED("IMSI", imsi, imsi),
    [GSGW_IE_VLR_NUMBER] = CODED("VLR number", vlr_number, number),
    [GSGW_IE_TMSI] = CODED("TMSI", tmsi, tmsi),
    [GSGW_IE_LAI] = CODED("Location area identifier", lai, lai),
    [GSGW_IE_CHANNEL_NEEDED] = BITS("Channel needed", channel_needed, 0xff),
    [GSGW_IE_EMLPP_PRIORITY] = BITS("eMLPP priority", emlpp_priority, 0x07),
    [GSGW_IE_TMSI_STATUS] = BITS("TMSI status", tmsi_status, 0x01),
    [GSGW_IE_GS_CAUSE] = CHOICE("Gs cause", gs_cause, 0, GSGW_GS_CANNOT_CIPHER, GSGW_GS_NORMAL),
    [GSGW_IE_SGSN_NUMBER] = CODED("SGSN number", sgsn_number, number),
    [GSGW_IE_UPDATE_TYPE] = CHOICE("GPRS location update type", update_type,
                                   GSGW_UPDATE_IMSI_ATTACH, GSGW_UPDATE_NORMAL, GSGW_UPDATE_NORMAL),
    [GSGW_IE_GLOBAL_CN_ID] = CODED("Global CN-Id", global_cn_id, cn_id),
    [GSGW_IE_CLASSMARK1] = BITS("Mobile station classmark 1", classmark1, 0x7f),
    [GSGW_IE_MOBILE_IDENTITY] = CODED("Mobile identity", mobile_identity, identity),
    [GSGW_IE_REJECT_CAUSE] = BITS("Reject cause", reject_cause, 0xff),
    [GSGW_IE_GPRS_DETACH_TYPE] =
        CHOICE("IMSI detach from GPRS service type", gprs_detach_type, GSGW_GPRS_DETACH_BY_NETWORK,
               GSGW_GPRS_DETACH_NOT_ALLOWED, RESERVED),
    [GSGW_IE_IMSI_DETACH_TYPE] =
        CHOICE("IMSI detach from non-GPRS service type", imsi_detach_type,
               GSGW_IMSI_DETACH_EXPLICIT, GSGW_IMSI_DETACH_IMPLICIT, RESERVED),
    [GSGW_IE_INFORMATION_REQUESTED] = CHOICE("Information requested", information_requested, 0,
                                             GSGW_REQUEST_TMSI, GSGW_REQUEST_NOT_SUPPORTED),
    [GSGW_IE_PTMSI] = CODED("PTMSI", ptmsi, tmsi),
    [GSGW_IE_IMEI] = CODED("IMEI", imei, imei),
    [GSGW_IE_IMEISV] = CODED("IMEISV", imeisv, imeisv),
    [GSGW_IE_MM_INFORMATION] = CODED("MM information", mm_information, opaque),
    [GSGW_IE_CGI] = CODED("Cell global identity", cgi, cgi),
    [GSGW_IE_LOCATION_AGE] = CODED("Location information age", location_age, age),
    [GSGW_IE_MS_STATE] =
        CHOICE("Mobile station state", ms_state, 0, GSGW_MS_NOT_SUPPORTED, GSGW_MS_NOT_SUPPORTED),
    [GSGW_IE_ERRONEOUS_MESSAGE] = CODED("Erroneous message", erroneous_message, opaque),
    [GSGW_IE_DOWNLINK_TUNNEL] = CODED("Downlink tunnel payload control and info", tunnel, tunnel),
    [GSGW_IE_UPLINK_TUNNEL] = CODED("Uplink tunnel payload control and info", tunnel, tunnel),
    [GSGW_IE_SAI] = CODED("Service area identification", sai, sai),
    [GSGW_IE_NRI_CONTAINER] = CODED("TMSI based NRI container", nri, nri),
};

const char *gsgw_bssap_ie_name(uint8_t iei)
{
    return name_or_unknown(iei < COUNT_OF(bssap_ies) ? bssap_ies[iei].name : NULL);
}
