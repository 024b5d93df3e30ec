#include "gateway/ctl/decode.h"

#include <ctype.h>
#include <gsgw/draft.h>
#include <gsgw/m3ua.h>

#include "gateway/topology/topology.h"

#define SHOWN_MAX 64 /* octets of a value */

/* The key is the name in lower case, with _ between its words. */
static void put(json_t *fields, const char *name, json_t *value)
{
    char key[64] = "";
    for (size_t i = 0; name[i] && i < sizeof key - 1; i++)
        key[i] = (char)(isalnum((unsigned char)name[i]) ? tolower((unsigned char)name[i]) : '_');
    json_object_set_new(fields, key, value);
}

static json_t *hex_of(struct gsgw_octets value)
{
    char text[2 * SHOWN_MAX + 1] = "";
    for (size_t i = 0; i < min_u64(value.length, SHOWN_MAX); i++)
        snprintf(text + 2 * i, 3, "%02x", value.at[i]);
    return json_sprintf("%s%s", text, value.length > SHOWN_MAX ? "..." : "");
}

static json_t *printable_of(struct gsgw_octets value)
{
    char text[UINT8_MAX + 1] = "";
    for (size_t i = 0; i < min_u64(value.length, UINT8_MAX); i++)
        text[i] = (char)(value.at[i] >= ' ' && value.at[i] <= '~' ? value.at[i] : '?');
    return json_string(text);
}

static json_t *digits_of(gsgw_digits digits)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    return json_string(gsgw_digits_format(digits, text));
}

static json_t *point_code_of(enum gsgw_variant variant, uint32_t point_code)
{
    char text[POINT_CODE_TEXT_SIZE];
    return json_string(point_code_format(variant, point_code & point_code_max(variant), text));
}

/* MCC-MNC-LAC, and for a cell its RAC and CI too. */
static json_t *area_of(const uint8_t *at, bool is_cell)
{
    char third[2] = "", cell[16] = "";
    if (at[1] >> 4 != 0xf)
        snprintf(third, sizeof third, "%x", at[1] >> 4);
    if (is_cell)
        snprintf(cell, sizeof cell, "-%u-%u", at[5], at[6] << 8 | at[7]);
    return json_sprintf("%x%x%x-%x%x%s-%u%s", at[0] & 15, at[0] >> 4, at[1] & 15, at[2] & 15,
                        at[2] >> 4, third, at[3] << 8 | at[4], cell);
}

static json_t *value_of_ie(struct gsgw_octets gs, struct gsgw_bssap_ie ie)
{
    gsgw_digits number;
    if ((ie.iei == GSGW_IE_SGSN_NUMBER || ie.iei == GSGW_IE_VLR_NUMBER) &&
        gsgw_bssap_number(gs.at, gs.length, ie.iei, &number))
        return digits_of(number);
    if ((ie.iei == GSGW_IE_LAI && ie.value.length >= 5) ||
        (ie.iei == GSGW_IE_CGI && ie.value.length >= 8))
        return area_of(ie.value.at, ie.iei == GSGW_IE_CGI);
    if (ie.value.length != 1)
        return hex_of(ie.value);
    if (ie.iei == GSGW_IE_GS_CAUSE)
        return json_sprintf("%u (%s)", ie.value.at[0], gsgw_bssap_cause_name(ie.value.at[0]));
    return json_sprintf("%u", ie.value.at[0]);
}

static const char *decode_gs(json_t *fields, struct gsgw_octets gs, bool draft)
{
    struct gsgw_octets rest = gsgw_bssap_ies(gs.at, gs.length);
    for (struct gsgw_bssap_ie ie; gsgw_bssap_next(&rest, &ie);) {
        if (ie.iei == GSGW_IE_IMSI)
            continue;
        const char *name = draft ? gsgw_draft_ie_name(ie.iei) : gsgw_bssap_ie_name(ie.iei);
        char unknown[16];
        snprintf(unknown, sizeof unknown, "ie_%02x", ie.iei);
        put(fields, strcmp(name, "unknown") == 0 ? unknown : name,
            draft ? hex_of(ie.value) : value_of_ie(gs, ie));
    }
    if (rest.length)
        put(fields, "cut_short", hex_of(rest));
    return draft ? gsgw_draft_type_name(gs.at[0]) : gsgw_bssap_type_name(gs.at[0]);
}

static void put_address(json_t *fields, const char *key, enum gsgw_variant variant,
                        struct gsgw_octets octets)
{
    struct gsgw_sccp_address address;
    if (!gsgw_sccp_address_decode(variant, octets, &address))
        put(fields, key, hex_of(octets));
    else if (address.digits != GSGW_DIGITS_EMPTY)
        put(fields, key, digits_of(address.digits));
    else
        put(fields, key, json_sprintf("ssn:%u", address.ssn));
}

static const char *decode_data(json_t *fields, const struct gsgw_m3ua_data *data,
                               enum gsgw_variant variant, const char *dialect)
{
    put(fields, "opc", point_code_of(variant, data->opc));
    put(fields, "dpc", point_code_of(variant, data->dpc));
    struct gsgw_sccp_message sccp;
    if (data->si != GSGW_M3UA_SI_SCCP ||
        gsgw_sccp_decode(data->payload.at, data->payload.length, &sccp) != GSGW_SCCP_OK) {
        put(fields, "si", json_sprintf("%u", data->si));
        put(fields, "payload", hex_of(data->payload));
        return "DATA";
    }
    put_address(fields, "calling", variant, sccp.calling);
    put_address(fields, "called", variant, sccp.called);
    if (sccp.type == GSGW_SCCP_UDTS || sccp.type == GSGW_SCCP_XUDTS) {
        put(fields, "return_cause", json_string(gsgw_sccp_cause_name(sccp.return_cause)));
    } else if (dialect && sccp.data.length) {
        return decode_gs(fields, sccp.data, strcmp(dialect, "ts29018") != 0);
    }
    put(fields, "data", hex_of(sccp.data));
    return gsgw_sccp_type_name(sccp.type);
}

static json_t *value_of_parameter(struct gsgw_m3ua_parameter parameter, enum gsgw_variant variant)
{
    if (parameter.tag == GSGW_M3UA_TAG_INFO_STRING)
        return printable_of(parameter.value);
    if (parameter.value.length != sizeof(uint32_t))
        return hex_of(parameter.value);
    uint32_t value = gsgw_m3ua_u32_at(parameter.value, 0);
    if (parameter.tag == GSGW_M3UA_TAG_ERROR_CODE)
        return json_string(gsgw_m3ua_error_name(value));
    if (parameter.tag == GSGW_M3UA_TAG_STATUS)
        return json_string(gsgw_m3ua_status_name(value));
    if (parameter.tag == GSGW_M3UA_TAG_AFFECTED_POINT_CODE && value <= point_code_max(variant))
        return point_code_of(variant, value);
    return json_sprintf("%u", value);
}

static const char *decode(json_t *fields, struct gsgw_octets m3ua, enum gsgw_variant variant,
                          const char *dialect)
{
    struct gsgw_m3ua_message message;
    struct gsgw_m3ua_data data;
    enum gsgw_m3ua_error fault = gsgw_m3ua_decode(m3ua.at, m3ua.length, &message);
    if (!fault && message.type == GSGW_M3UA_DATA) {
        fault = gsgw_m3ua_data_decode(m3ua.at, m3ua.length, &data);
        if (!fault)
            return decode_data(fields, &data, variant, dialect);
    }
    if (fault) {
        put(fields, "fault", json_string(gsgw_m3ua_error_name(fault)));
    } else {
        for (struct gsgw_m3ua_parameter parameter; gsgw_m3ua_next(&message.parameters, &parameter);)
            put(fields, gsgw_m3ua_tag_name(parameter.tag), value_of_parameter(parameter, variant));
    }
    return gsgw_m3ua_type_name(message.type);
}

void decode_into(json_t *line, struct gsgw_octets m3ua, enum gsgw_variant variant,
                 const char *dialect)
{
    json_t *fields = json_object();
    json_object_set_new(line, "type", json_string(decode(fields, m3ua, variant, dialect)));
    json_object_set_new(line, "fields", fields);
}
