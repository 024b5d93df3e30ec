/* M3UA from an STP, in each role: the codec, the framing on TCP, the states, and a trace's view. */
#include "dataplane/io/sockets/inbox.h"
#include "gateway/ctl/decode.h"
#include "tests/fuzz/station.h"

#define TAG(name) GSGW_M3UA_TAG_##name

/* The low two bits of a step's kind choose the link. */
enum step_flag {
    ON_STREAM_1 = 4,
    KEEPS_LENGTH = 8, /* otherwise the header's length is repaired */
    OVER_TCP = 16,    /* a piece of the stream of STP_B */
    TRACED = 32,
};

static const char *const settings[] = {
    "role: sg",
    "role: sg, registration: true, traffic_mode: override, t_beat: 5s",
    "role: sg, traffic_mode: broadcast, network_appearance: 7",
    "role: asp",
    "role: asp, registration: true, traffic_mode: loadshare, t_beat: 5s",
    "role: asp, traffic_mode: override, network_appearance: 7",
    "role: ipsp, registration: true",
    "role: ipsp, exchange: double",
};

static const struct topology *networks[COUNT_OF(settings)];
static struct inbox_store store;

static void check_data(struct gsgw_octets m3ua, enum gsgw_m3ua_error verdict)
{
    struct gsgw_m3ua_data data, back;
    REQUIRE(gsgw_m3ua_data_decode(m3ua.at, m3ua.length, &data) == verdict);
    if (verdict != GSGW_M3UA_OK)
        return;
    REQUIRE(lies_inside(data.payload, m3ua));
    size_t length = gsgw_m3ua_data_length(&data);
    uint8_t *again = malloc(length);
    REQUIRE(gsgw_m3ua_data_encode(&data, again, length) == length);
    REQUIRE(gsgw_m3ua_data_decode(again, length, &back) == GSGW_M3UA_OK);
    REQUIRE(same_octets(back.payload, data.payload) && back.opc == data.opc &&
            back.dpc == data.dpc);
    REQUIRE(back.routing_context == data.routing_context && back.sls == data.sls);
    free(again);
}

static void check_codec(struct gsgw_octets m3ua)
{
    struct gsgw_m3ua_message message;
    enum gsgw_m3ua_error verdict = gsgw_m3ua_decode(m3ua.at, m3ua.length, &message);
    if (message.type == GSGW_M3UA_DATA)
        check_data(m3ua, verdict);
    if (verdict != GSGW_M3UA_OK)
        return;
    struct gsgw_m3ua_builder builder;
    size_t size = round_up(m3ua.length, 4);
    gsgw_m3ua_begin(&builder, malloc(size), size, message.type);
    for (struct gsgw_m3ua_parameter one; gsgw_m3ua_next(&message.parameters, &one);)
        gsgw_m3ua_put(&builder, one.tag, one.value.at, one.value.length);
    REQUIRE(message.parameters.length == 0);
    REQUIRE(gsgw_m3ua_decode(builder.buffer, gsgw_m3ua_finish(&builder), &message) == GSGW_M3UA_OK);
    free(builder.buffer);
}

static void check_trace(struct gsgw_octets m3ua, const char *dialect)
{
    json_t *line = json_object(), *value;
    const char *key;
    decode_into(line, m3ua, m3ua.length % 8 == 4 ? GSGW_ANSI : GSGW_ITU, dialect);
    json_object_foreach (json_object_get(line, "fields"), key, value)
        REQUIRE(is_one_line(key) && is_one_line(json_string_value(value)));
    json_decref(line);
}

static void take_piece(struct inbox *inbox, struct gsgw_octets piece)
{
    REQUIRE(inbox_make_room(inbox, &store, INBOX_READ_MAX));
    inbox->end = mempcpy(inbox->end, piece.at, min_u64(piece.length, INBOX_READ_MAX));
    enum frame_extent extent;
    while ((extent = frame_extent(inbox->at, inbox->end, 0)) == FRAME_WHOLE) {
        size_t length = frame_length(inbox->at);
        REQUIRE(length >= FRAME_HEADER && length <= inbox_length(inbox));
        station_receive(STP_B, 0, (struct gsgw_octets){inbox->at, length});
        inbox->at += length;
    }
    if (extent == FRAME_IMPOSSIBLE || !inbox_length(inbox))
        inbox_clear(inbox, &store);
}

static void take_message(uint8_t kind, struct reader step)
{
    struct gsgw_octets m3ua = rest_of(step);
    if (!(kind & KEEPS_LENGTH) && m3ua.length >= GSGW_M3UA_HEADER_LENGTH)
        store_be32((uint8_t *)m3ua.at + 4, m3ua.length);
    check_codec(m3ua);
    if (kind & TRACED)
        check_trace(m3ua, kind & 1 ? "gsm0918-draft" : "ts29018");
    station_receive(kind % 4, !!(kind & ON_STREAM_1), m3ua);
}

void fuzz_one(struct reader input)
{
    uint8_t start = read_u8(&input);
    station_open(networks[start % COUNT_OF(networks)], false, start & 0x80 ? 0 : SPARE_STP);
    if (!station_is_connected(STP_B))
        links_connected(station.links, STP_B, 17, false, station.now);
    struct inbox inbox = {0};
    struct reader step;
    for (uint8_t kind; next_step(&input, &kind, &step);) {
        if (kind >= STEP_EVENT - 63)
            station_disturb(step);
        else if (kind & OVER_TCP)
            take_piece(&inbox, rest_of(step));
        else
            take_message(kind, step);
    }
    inbox_clear(&inbox, &store);
    REQUIRE(store.pool.taken == 0);
    station_close(true);
}

void fuzz_set_up(void)
{
    json_object_seed(1);
    pool_init(&store.pool, sizeof(struct inbox_block));
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        networks[i] = station_network((struct network_choice){.stp = settings[i]});
}

/* Each parameter is a tag and a value. They go inside `outer` if that is set. */
static const struct sample {
    uint16_t type, outer;
    uint32_t parameters[4][2];
} samples[] = {
    {GSGW_M3UA_ASPUP, 0, {{TAG(ASP_IDENTIFIER), 5}}},
    {GSGW_M3UA_ASPUP_ACK, 0, {{TAG(INFO_STRING), 0x41424344}}},
    {GSGW_M3UA_REG_REQ,
     TAG(ROUTING_KEY),
     {{TAG(LOCAL_KEY_IDENTIFIER), 1},
      {TAG(DESTINATION_POINT_CODE), 102},
      {TAG(SERVICE_INDICATORS), 0x03030303},
      {TAG(TRAFFIC_MODE), 1}}},
    {GSGW_M3UA_REG_RSP,
     TAG(REGISTRATION_RESULT),
     {{TAG(LOCAL_KEY_IDENTIFIER), 1}, {TAG(REGISTRATION_STATUS), 0}, {TAG(ROUTING_CONTEXT), 9}}},
    {GSGW_M3UA_ASPAC, 0, {{TAG(ROUTING_CONTEXT), 9}}},
    {GSGW_M3UA_ASPAC_ACK, 0, {{TAG(ROUTING_CONTEXT), 9}}},
    {GSGW_M3UA_DAVA, 0, {{TAG(AFFECTED_POINT_CODE), 102}}},
    {GSGW_M3UA_NTFY, 0, {{TAG(STATUS), GSGW_M3UA_ALTERNATE_ASP_ACTIVE}, {TAG(ROUTING_CONTEXT), 3}}},
    {GSGW_M3UA_DAUD, 0, {{TAG(AFFECTED_POINT_CODE), 2 << 24 | 201}}},
    {GSGW_M3UA_SCON, 0, {{TAG(AFFECTED_POINT_CODE), 102}, {TAG(CONGESTION), 2}}},
    {GSGW_M3UA_DUPU, 0, {{TAG(AFFECTED_POINT_CODE), 102}, {TAG(USER_CAUSE), 2 << 16 | 3}}},
    {GSGW_M3UA_DRST, 0, {{TAG(NETWORK_APPEARANCE), 7}, {TAG(AFFECTED_POINT_CODE), 102}}},
    {GSGW_M3UA_DUNA, 0, {{TAG(ROUTING_CONTEXT), 9}, {TAG(AFFECTED_POINT_CODE), 102}}},
    {GSGW_M3UA_BEAT, 0, {{TAG(HEARTBEAT_DATA), 1}}},
    {GSGW_M3UA_ERR, 0, {{TAG(ERROR_CODE), 0x19}, {TAG(ROUTING_CONTEXT), 9}}},
    {GSGW_M3UA_ASPIA, 0, {{TAG(ROUTING_CONTEXT), 9}}},
    {GSGW_M3UA_ASPIA_ACK, 0, {{0}}},
    {GSGW_M3UA_DEREG_REQ, 0, {{TAG(ROUTING_CONTEXT), 9}}},
    {GSGW_M3UA_DEREG_RSP,
     TAG(DEREGISTRATION_RESULT),
     {{TAG(ROUTING_CONTEXT), 9}, {TAG(DEREGISTRATION_STATUS), 0}}},
    {GSGW_M3UA_ASPDN, 0, {{0}}},
    {GSGW_M3UA_ASPDN_ACK, 0, {{0}}},
};

static void archive_sample(struct archive *script, uint8_t kind, const struct sample *sample)
{
    uint8_t octets[64];
    struct gsgw_m3ua_builder builder;
    gsgw_m3ua_begin(&builder, octets, sizeof octets, sample->type);
    size_t mark = sample->outer ? gsgw_m3ua_open(&builder, sample->outer) : 0;
    for (size_t i = 0; i < COUNT_OF(sample->parameters) && sample->parameters[i][0]; i++)
        gsgw_m3ua_put_u32(&builder, sample->parameters[i][0], sample->parameters[i][1]);
    if (sample->outer)
        gsgw_m3ua_close(&builder, mark);
    archive_step(script, kind, octets, gsgw_m3ua_finish(&builder));
}

static void archive_data(struct archive *script, node_id from, node_id to)
{
    static const uint8_t update[] = {9, 1, 4, 0x09, 0x10, 0x10, 0x32, 4, 5, 0, 0xf1, 0x10, 0, 7};
    uint8_t sccp[PEER_ROOM], m3ua[PEER_ROOM];
    struct gsgw_sccp_message udt = {GSGW_SCCP_UDT, GSGW_SCCP_RETURN_ON_ERROR,
                                    .data = {update, sizeof update}};
    size_t length = peer_encode_sccp(from, to, true, udt, sccp);
    length = peer_encode_data(from, to, true, (struct gsgw_octets){sccp, length}, m3ua);
    archive_step(script, link_of(from) | ON_STREAM_1 | TRACED, m3ua, length);
}

void fuzz_seeds(void)
{
    const size_t group = 7;
    for (size_t i = 0; i < COUNT_OF(networks); i++) {
        station.topology = networks[i];
        for (size_t first = 0; first < COUNT_OF(samples); first += group) {
            struct archive script = {0};
            archive_u8(&script, first ? 0x80 | i : i);
            for (size_t k = first; k < first + group; k++)
                archive_sample(&script, i % 3 == 2 ? OVER_TCP : i % 3 * TRACED, &samples[k]);
            archive_data(&script, S1, V3);
            archive_data(&script, S2, V1);
            archive_event(&script, (i + first) % STATION_EVENTS, STP_A, 0xd1);
            seed_archive(&script);
        }
    }
}
