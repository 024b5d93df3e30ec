/* SCCP from the station's nodes: the codec, screening, translation, returns and management. */
#include "tests/fuzz/station.h"

#define TRACKS 2 /* in the first octet: the subscribers, as a return to a pool needs */

static const struct topology *networks[2];

static void check_address(enum gsgw_variant variant, struct gsgw_octets octets)
{
    uint8_t buffer[PEER_ROOM];
    struct gsgw_sccp_address address, back;
    if (!gsgw_sccp_address_decode(variant, octets, &address))
        return;
    REQUIRE(lies_inside(address.signals, octets));
    struct gsgw_octets again = {buffer,
                                gsgw_sccp_address_encode(variant, &address, buffer, PEER_ROOM)};
    REQUIRE(gsgw_sccp_address_decode(variant, again, &back));
    REQUIRE(back.digits == address.digits && back.point_code == address.point_code);
    REQUIRE(back.ssn == address.ssn && back.route_on_ssn == address.route_on_ssn);
    /* Whole octets of filler are not encoded again, and a final 0 may then be read as filler. */
    if (!address.signals.length || address.signals.at[address.signals.length - 1] != 0xff)
        REQUIRE(gsgw_sccp_title_without_filler(&back) == gsgw_sccp_title_without_filler(&address));
}

static void check_options(struct gsgw_octets optional)
{
    uint8_t buffer[GSGW_SCCP_OPTIONS_MAX];
    struct gsgw_sccp_options options, back;
    gsgw_sccp_options_decode(optional, &options);
    gsgw_sccp_options_decode(
        (struct gsgw_octets){buffer, gsgw_sccp_options_encode(&options, buffer)}, &back);
    REQUIRE(back.has_segmentation == options.has_segmentation &&
            back.local_reference == options.local_reference &&
            back.importance == options.importance);
}

static void check_management(enum gsgw_variant variant, struct gsgw_octets data)
{
    uint8_t buffer[GSGW_SCMG_MAX];
    struct gsgw_scmg scmg, back;
    if (!gsgw_scmg_decode(variant, data, &scmg))
        return;
    size_t length = gsgw_scmg_encode(variant, &scmg, buffer, sizeof buffer);
    REQUIRE(gsgw_scmg_decode(variant, (struct gsgw_octets){buffer, length}, &back));
    REQUIRE(back.type == scmg.type && back.ssn == scmg.ssn && back.point_code == scmg.point_code);
}

static void check_codec(enum gsgw_variant variant, struct gsgw_octets octets)
{
    uint8_t buffer[2 * PEER_ROOM];
    struct gsgw_sccp_message sccp, back;
    if (gsgw_sccp_decode(octets.at, octets.length, &sccp) != GSGW_SCCP_OK)
        return;
    REQUIRE(lies_inside(sccp.called, octets) && lies_inside(sccp.calling, octets));
    REQUIRE(lies_inside(sccp.data, octets) && lies_inside(sccp.optional, octets));
    check_address(variant, sccp.called);
    check_address(variant, sccp.calling);
    check_options(sccp.optional);
    check_management(variant, sccp.data);
    size_t length = gsgw_sccp_length(&sccp);
    if (!length) /* parts that overlapped, or lay in another order */
        return;
    REQUIRE(gsgw_sccp_encode(&sccp, buffer, sizeof buffer) == length);
    REQUIRE(gsgw_sccp_decode(buffer, length, &back) == GSGW_SCCP_OK && back.type == sccp.type);
    REQUIRE(same_octets(back.called, sccp.called) && same_octets(back.calling, sccp.calling));
    REQUIRE(same_octets(back.data, sccp.data) && same_octets(back.optional, sccp.optional));
}

void fuzz_one(struct reader input)
{
    uint8_t choice = read_u8(&input);
    station_open(networks[choice % 2], choice & TRACKS, 0);
    struct reader step;
    for (uint8_t kind; next_step(&input, &kind, &step);) {
        if (kind == STEP_EVENT) {
            station_disturb(step);
            continue;
        }
        check_codec(station.topology->variant, rest_of(step));
        peer_sends_sccp(kind, rest_of(step));
        if (kind >= GS_STEP_KINDS) /* now the addresses are remembered */
            peer_sends_sccp(kind, rest_of(step));
    }
    station_close(true);
}

void fuzz_set_up(void)
{
    networks[GSGW_ITU] = station_network((struct network_choice){0});
    networks[GSGW_ANSI] = station_network((struct network_choice){.ansi = true});
}

static void seed_management(enum gsgw_variant variant)
{
    uint8_t address[GSGW_SCCP_ADDRESS_MAX], data[GSGW_SCMG_MAX], octets[PEER_ROOM];
    struct gsgw_sccp_address management = {.has_ssn = true,
                                           .route_on_ssn = true,
                                           .national = variant,
                                           .ssn = GSGW_SCCP_SSN_MANAGEMENT};
    struct gsgw_sccp_message sccp = {.type = GSGW_SCCP_UDT};
    sccp.called = sccp.calling = (struct gsgw_octets){
        address, gsgw_sccp_address_encode(variant, &management, address, sizeof address)};
    struct archive script = {0};
    archive_u8(&script, variant);
    for (uint8_t type = GSGW_SCMG_SST; type >= GSGW_SCMG_SSA; type--) {
        struct gsgw_scmg scmg = {type, 98, 0, type == GSGW_SCMG_SST ? 1 : 201};
        sccp.data = (struct gsgw_octets){data, gsgw_scmg_encode(variant, &scmg, data, sizeof data)};
        archive_step(&script, gs_step(V1, S1, true), octets,
                     gsgw_sccp_encode(&sccp, octets, sizeof octets));
        archive_event(&script, EVENT_WAIT, 0, 0xe8);
    }
    seed_archive(&script);
}

static const uint8_t page[] = {1, 1, 4, 0x09, 0x10, 0x10, 0x32, 2, 4, 0x91, 0x99, 0x29, 0x10};

/* To a pool, before and after a member has sent the message. */
static void seed_return(enum gsgw_variant variant)
{
    uint8_t octets[PEER_ROOM];
    struct gsgw_sccp_message sccp = {.type = GSGW_SCCP_UDTS, .data = {page, sizeof page}};
    size_t length = peer_encode_sccp(S1, METRO, true, sccp, octets);
    struct archive script = {0};
    archive_u8(&script, variant | TRACKS);
    archive_step(&script, gs_step(S1, METRO, true), octets, length);
    sccp.type = GSGW_SCCP_UDT;
    sccp.protocol_class = GSGW_SCCP_RETURN_ON_ERROR;
    uint8_t sent[PEER_ROOM];
    archive_step(&script, gs_step(V2, S1, true), sent, peer_encode_sccp(V2, S1, true, sccp, sent));
    archive_step(&script, gs_step(S1, METRO, true), octets, length);
    seed_archive(&script);
}

static void seed_traffic(enum gsgw_variant variant, uint8_t type, node_id from, party_id to)
{
    uint8_t optional[GSGW_SCCP_OPTIONS_MAX], octets[PEER_ROOM];
    struct gsgw_sccp_options options = {true, true, false, from % 2, 5, true, 3};
    struct gsgw_sccp_message sccp = {
        .type = type,
        .protocol_class = GSGW_SCCP_RETURN_ON_ERROR,
        .hop_counter = 2,
        .data = {page, sizeof page},
        .optional = {optional, gsgw_sccp_options_encode(&options, optional)}};
    struct archive script = {0};
    archive_u8(&script, variant);
    for (unsigned way = 0; way < 3; way++) {
        archive_step(&script, gs_step(from, to, way), octets,
                     peer_encode_sccp(from, to, way, sccp, octets));
        if (way == 1 && to < METRO)
            archive_event(&script, EVENT_CUT, link_of(to), 0);
    }
    seed_archive(&script);
}

void fuzz_seeds(void)
{
    static const uint8_t types[] = {GSGW_SCCP_UDT, GSGW_SCCP_UDTS, GSGW_SCCP_XUDT, GSGW_SCCP_XUDTS};
    static const uint8_t ways[][2] = {{V1, CORE}, {V3, S1}, {S2, METRO}, {S1, RURAL}};
    for (enum gsgw_variant variant = GSGW_ITU; variant <= GSGW_ANSI; variant++) {
        station.topology = networks[variant];
        seed_management(variant);
        seed_return(variant);
        for (size_t i = 0; i < COUNT_OF(types) * COUNT_OF(ways); i++)
            seed_traffic(variant, types[i % 4], ways[i / 4][0], ways[i / 4][1]);
    }
}
