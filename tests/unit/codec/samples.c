/*
 * Prints a line "NAME HEX" for each M3UA message that tests/system/test_codec_tshark.py has
 * Wireshark judge. The one argument is itu or ansi. It uses libgsgw's public interface alone.
 */
#include <gsgw/bssap.h>
#include <gsgw/m3ua.h>
#include <gsgw/sccp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SSN 98
#define IE(name) GSGW_IE_BIT(GSGW_IE_##name)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static enum gsgw_variant variant;

static void print(const char *name, const uint8_t *octets, size_t length)
{
    if (length == 0) {
        fprintf(stderr, "%s was not encoded\n", name);
        exit(EXIT_FAILURE);
    }
    printf("%s ", name);
    for (size_t i = 0; i < length; i++)
        printf("%02x", octets[i]);
    putchar('\n');
}

static gsgw_digits digits(const char *text)
{
    gsgw_digits parsed = GSGW_DIGITS_EMPTY;
    gsgw_digits_parse(text, &parsed);
    return parsed;
}

static uint32_t point_code(void)
{
    return variant == GSGW_ANSI ? 0x010203 : 0x1234;
}

/* From a subsystem at point_code() to `called`, in DATA with all its parameters. */
static void print_sccp(const char *name, struct gsgw_sccp_message message,
                       struct gsgw_sccp_address called)
{
    uint8_t to[GSGW_SCCP_ADDRESS_MAX], from[GSGW_SCCP_ADDRESS_MAX], sccp[400], m3ua[500];
    struct gsgw_sccp_address calling =
        gsgw_sccp_subsystem_address(variant, point_code(), called.ssn);
    message.called =
        (struct gsgw_octets){to, gsgw_sccp_address_encode(variant, &called, to, sizeof to)};
    message.calling =
        (struct gsgw_octets){from, gsgw_sccp_address_encode(variant, &calling, from, sizeof from)};

    struct gsgw_m3ua_data data = {
        .payload = {sccp, gsgw_sccp_encode(&message, sccp, sizeof sccp)},
        .opc = 101,
        .dpc = 201,
        .si = GSGW_M3UA_SI_SCCP,
        .ni = 2,
        .priority = 1,
        .sls = 9,
        .has_network_appearance = true,
        .has_routing_context = true,
        .has_correlation_id = true,
        .network_appearance = 7,
        .routing_context = 11,
        .correlation_id = 13,
    };
    print(name, m3ua, gsgw_m3ua_data_encode(&data, m3ua, sizeof m3ua));
}

static struct gsgw_sccp_address title(const char *number)
{
    return gsgw_sccp_title_address(variant, digits(number), SSN);
}

static struct gsgw_sccp_message udt(const uint8_t *data, size_t length)
{
    return (struct gsgw_sccp_message){.type = GSGW_SCCP_UDT, .data = {data, length}};
}

static struct gsgw_bssap_message every_field(void)
{
    return (struct gsgw_bssap_message){
        .imsi = digits("999700123456784"),
        .vlr_number = digits("99930000007"),
        .sgsn_number = digits("999400000012"),
        .imei = digits("123456789012345"),
        .imeisv = 0x6543210987654321,
        .tmsi = 0x0badcafe,
        .ptmsi = 0xc0000001,
        .mobile_identity = {.is_tmsi = true, .tmsi = 16909060},
        .lai = {{999, 70, false}, 0x0102},
        .cgi = {{{1, 231, true}, 0x0304}, 5, 0x0607},
        .sai = {{{999, 70, false}, 0x0809}, 0x0a0b},
        .global_cn_id = {{999, 70, false}, 4095},
        .location_age = 300,
        .channel_needed = 2,
        .emlpp_priority = 5,
        .tmsi_status = 1,
        .gs_cause = GSGW_GS_MS_UNREACHABLE,
        .update_type = GSGW_UPDATE_IMSI_ATTACH,
        .classmark1 = GSGW_CLASSMARK1_FROM_SGSN,
        .reject_cause = GSGW_REJECT_CONGESTION,
        .gprs_detach_type = GSGW_GPRS_DETACH_NOT_ALLOWED,
        .imsi_detach_type = GSGW_IMSI_DETACH_COMBINED,
        .information_requested = GSGW_REQUEST_IMEI_IMEISV,
        .ms_state = GSGW_MS_READY,
        .mm_information = {(const uint8_t *)"\x46\x40", 2},
        .erroneous_message = {(const uint8_t *)"\x03\x04", 2},
        .tunnel = {1, true, 2, {(const uint8_t *)"tunnelled", 9}},
    };
}

/*
 * Gives each type every IE that the library lets it have, so that Wireshark judges the library's
 * table and not a copy of it. Of the mandatory IEs only the whole set encodes, so they are listed.
 */
static void print_bssap(uint8_t type, uint64_t mandatory)
{
    /* Wireshark knows release 6, which lacks these two. */
    uint64_t later = IE(NRI_CONTAINER) | (type == GSGW_BSSAP_LOCATION_UPDATE_REJECT ? IE(LAI) : 0);
    struct gsgw_bssap_message message = every_field();
    uint8_t octets[GSGW_SCCP_DATA_MAX];
    uint64_t allowed = mandatory;
    message.type = type;
    for (unsigned iei = 0; iei <= GSGW_IE_NRI_CONTAINER; iei++) {
        message.present = mandatory | GSGW_IE_BIT(iei);
        if (gsgw_bssap_encode(&message, octets, sizeof octets))
            allowed |= message.present & ~later;
    }
    message.present = allowed;
    print_sccp(gsgw_bssap_type_name(type),
               udt(octets, gsgw_bssap_encode(&message, octets, sizeof octets)), title("12345"));
}

static void print_all_bssap(void)
{
    static const uint64_t after_imsi[] = {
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
    for (size_t type = 0; type < COUNT_OF(after_imsi); type++) {
        if (type == GSGW_BSSAP_RESET_INDICATION)
            print_bssap(type, IE(SGSN_NUMBER));
        else if (type == GSGW_BSSAP_RESET_ACK)
            print_bssap(type, IE(VLR_NUMBER));
        else if (gsgw_bssap_directions(type))
            print_bssap(type, IE(IMSI) | after_imsi[type]);
    }
}

static void print_sccp_types(struct gsgw_sccp_message message)
{
    uint8_t optional[GSGW_SCCP_OPTIONS_MAX];
    struct gsgw_sccp_options options = {
        .has_segmentation = true,
        .first_segment = true,
        .in_sequence = true,
        .local_reference = 0x030201,
        .has_importance = variant == GSGW_ITU,
        .importance = 5,
    };
    message.protocol_class = 1 | GSGW_SCCP_RETURN_ON_ERROR;
    message.return_cause = GSGW_SCCP_SUBSYSTEM_FAILURE;
    message.hop_counter = 7;
    message.optional = (struct gsgw_octets){optional, gsgw_sccp_options_encode(&options, optional)};

    const uint8_t types[] = {GSGW_SCCP_UDT, GSGW_SCCP_UDTS, GSGW_SCCP_XUDT, GSGW_SCCP_XUDTS};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        message.type = types[i];
        print_sccp(gsgw_sccp_type_name(types[i]), message, title("12345"));
    }

    uint8_t longest[GSGW_SCCP_DATA_MAX];
    struct gsgw_bssap_message status = every_field();
    status.type = GSGW_BSSAP_MOBILE_STATUS;
    status.present = IE(IMSI) | IE(GS_CAUSE) | IE(ERRONEOUS_MESSAGE);
    status.erroneous_message = (struct gsgw_octets){(uint8_t[239]){0}, 239};
    message.type = GSGW_SCCP_XUDT;
    message.data =
        (struct gsgw_octets){longest, gsgw_bssap_encode(&status, longest, sizeof longest)};
    print_sccp("XUDT-longest", message, title("12345"));
}

static void print_titles(struct gsgw_sccp_message message)
{
    for (unsigned format = 0; format <= (variant == GSGW_ANSI ? 2 : 4); format++) {
        for (unsigned odd = 0; odd <= 1; odd++) {
            struct gsgw_sccp_address called = title(odd ? "123456789012345" : "123456");
            called.title_format = format;
            called.translation_type = 14;
            called.route_on_ssn = format == 0;
            char name[32];
            snprintf(name, sizeof name, "title-%u-%s", format, odd ? "odd" : "even");
            print_sccp(name, message, called);
        }
    }
}

static void print_management(void)
{
    const char *names[] = {
        [GSGW_SCMG_SSA] = "SSA", [GSGW_SCMG_SSP] = "SSP", [GSGW_SCMG_SST] = "SST"};
    for (unsigned type = GSGW_SCMG_SSA; type <= GSGW_SCMG_SST; type++) {
        uint8_t octets[GSGW_SCMG_MAX];
        struct gsgw_scmg scmg = {.type = type, .ssn = SSN, .point_code = point_code()};
        print_sccp(names[type],
                   udt(octets, gsgw_scmg_encode(variant, &scmg, octets, sizeof octets)),
                   gsgw_sccp_subsystem_address(variant, 1, GSGW_SCCP_SSN_MANAGEMENT));
    }
}

#define TAG(name) GSGW_M3UA_TAG_##name
#define SCOPE TAG(NETWORK_APPEARANCE), TAG(ROUTING_CONTEXT), TAG(AFFECTED_POINT_CODE)

/* Types `first` to `last` have these parameters, inside `outer` if that is set. */
static const struct {
    uint16_t first, last, outer, tags[8];
} m3ua_messages[] = {
    {GSGW_M3UA_ERR, GSGW_M3UA_ERR, 0, {TAG(ERROR_CODE), SCOPE, TAG(DIAGNOSTIC)}},
    {GSGW_M3UA_NTFY, GSGW_M3UA_NTFY, 0, {TAG(STATUS), TAG(ASP_IDENTIFIER), TAG(INFO_STRING)}},
    {GSGW_M3UA_DUNA, GSGW_M3UA_DAUD, 0, {SCOPE}},
    {GSGW_M3UA_SCON, GSGW_M3UA_SCON, 0, {SCOPE, TAG(CONCERNED_DESTINATION), TAG(CONGESTION)}},
    {GSGW_M3UA_DUPU, GSGW_M3UA_DUPU, 0, {SCOPE, TAG(USER_CAUSE)}},
    {GSGW_M3UA_DRST, GSGW_M3UA_DRST, 0, {SCOPE}},
    {GSGW_M3UA_ASPUP, GSGW_M3UA_ASPDN, 0, {TAG(INFO_STRING)}},
    {GSGW_M3UA_BEAT, GSGW_M3UA_BEAT, 0, {TAG(HEARTBEAT_DATA)}},
    {GSGW_M3UA_ASPUP_ACK, GSGW_M3UA_ASPDN_ACK, 0, {TAG(INFO_STRING)}},
    {GSGW_M3UA_BEAT_ACK, GSGW_M3UA_BEAT_ACK, 0, {TAG(HEARTBEAT_DATA)}},
    {GSGW_M3UA_ASPAC, GSGW_M3UA_ASPAC, 0, {TAG(TRAFFIC_MODE), TAG(ROUTING_CONTEXT)}},
    {GSGW_M3UA_ASPIA, GSGW_M3UA_ASPIA_ACK, 0, {TAG(ROUTING_CONTEXT)}},
    {GSGW_M3UA_REG_REQ,
     GSGW_M3UA_REG_REQ,
     TAG(ROUTING_KEY),
     {TAG(LOCAL_KEY_IDENTIFIER), TAG(DESTINATION_POINT_CODE), TAG(SERVICE_INDICATORS),
      TAG(ORIGINATING_POINT_CODES)}},
    {GSGW_M3UA_REG_RSP,
     GSGW_M3UA_REG_RSP,
     TAG(REGISTRATION_RESULT),
     {TAG(LOCAL_KEY_IDENTIFIER), TAG(REGISTRATION_STATUS), TAG(ROUTING_CONTEXT)}},
    {GSGW_M3UA_DEREG_REQ, GSGW_M3UA_DEREG_REQ, 0, {TAG(ROUTING_CONTEXT)}},
    {GSGW_M3UA_DEREG_RSP,
     GSGW_M3UA_DEREG_RSP,
     TAG(DEREGISTRATION_RESULT),
     {TAG(ROUTING_CONTEXT), TAG(DEREGISTRATION_STATUS)}},
};

static void put_parameter(struct gsgw_m3ua_builder *builder, uint16_t tag)
{
    static const uint32_t numbers[] = {
        [TAG(ROUTING_CONTEXT)] = 11,
        [TAG(TRAFFIC_MODE)] = GSGW_M3UA_LOADSHARE,
        [TAG(ERROR_CODE)] = GSGW_M3UA_INVALID_ROUTING_CONTEXT,
        [TAG(STATUS)] = GSGW_M3UA_ASP_FAILURE,
        [TAG(ASP_IDENTIFIER)] = 17,
        [TAG(AFFECTED_POINT_CODE)] = 201,
        [TAG(NETWORK_APPEARANCE)] = 7,
        [TAG(USER_CAUSE)] = GSGW_M3UA_USER_INACCESSIBLE << 16 | GSGW_M3UA_SI_SCCP,
        [TAG(CONGESTION)] = 2,
        [TAG(CONCERNED_DESTINATION)] = 101,
        [TAG(LOCAL_KEY_IDENTIFIER)] = 19,
        [TAG(DESTINATION_POINT_CODE)] = 201,
        [TAG(REGISTRATION_STATUS)] = GSGW_M3UA_REG_ALREADY_REGISTERED,
        [TAG(DEREGISTRATION_STATUS)] = GSGW_M3UA_DEREG_ASP_ACTIVE,
    };
    if (tag == TAG(ORIGINATING_POINT_CODES))
        gsgw_m3ua_put_u32_list(builder, tag, (uint32_t[]){101, 102}, 2);
    else if (tag == TAG(SERVICE_INDICATORS))
        gsgw_m3ua_put(builder, tag, "\3", 1);
    else if (numbers[tag])
        gsgw_m3ua_put_u32(builder, tag, numbers[tag]);
    else
        gsgw_m3ua_put(builder, tag, "hello", 5);
}

static void print_m3ua(uint16_t type, uint16_t outer, const uint16_t *tags)
{
    uint8_t octets[200];
    struct gsgw_m3ua_builder builder;
    gsgw_m3ua_begin(&builder, octets, sizeof octets, type);
    size_t mark = outer ? gsgw_m3ua_open(&builder, outer) : 0;
    for (; *tags; tags++)
        put_parameter(&builder, *tags);
    if (outer)
        gsgw_m3ua_close(&builder, mark);
    print(gsgw_m3ua_type_name(type), octets, gsgw_m3ua_finish(&builder));
}

int main(int argc, char **argv)
{
    variant = argc > 1 && strcmp(argv[1], "ansi") == 0 ? GSGW_ANSI : GSGW_ITU;
    print_all_bssap();

    uint8_t octets[GSGW_SCCP_DATA_MAX];
    struct gsgw_bssap_message alert = every_field();
    alert.type = GSGW_BSSAP_ALERT_REQUEST;
    alert.present = IE(IMSI);
    struct gsgw_sccp_message message =
        udt(octets, gsgw_bssap_encode(&alert, octets, sizeof octets));
    print_sccp_types(message);
    print_titles(message);
    print_management();

    for (size_t i = 0; i < COUNT_OF(m3ua_messages); i++)
        for (uint16_t type = m3ua_messages[i].first; type <= m3ua_messages[i].last; type++)
            print_m3ua(type, m3ua_messages[i].outer, m3ua_messages[i].tags);
    return EXIT_SUCCESS;
}
