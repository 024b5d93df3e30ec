/* BSSAP+ between nodes and pools: the codec, the relay's rewriting, and the tracking. */
#include "tests/fuzz/gs.h"

static const struct topology *network;

static void check_status_reply(struct gsgw_octets faulty, uint8_t cause,
                               enum gsgw_bssap_direction back)
{
    uint8_t reply[GSGW_SCCP_DATA_MAX];
    struct gsgw_bssap_message status;
    size_t length = gsgw_bssap_status_reply(faulty.at, faulty.length, cause, reply, sizeof reply);
    REQUIRE(gsgw_bssap_decode(reply, length, back, &status).action == GSGW_BSSAP_ACCEPT);
    REQUIRE(status.type == GSGW_BSSAP_MOBILE_STATUS && status.gs_cause == cause);
    REQUIRE(memcmp(status.erroneous_message.at, faulty.at, status.erroneous_message.length) == 0);
}

static void check_decoding(struct gsgw_octets gs, enum gsgw_bssap_direction direction)
{
    uint8_t first[PEER_ROOM], second[PEER_ROOM];
    struct gsgw_bssap_message message, back;
    struct gsgw_bssap_verdict verdict = gsgw_bssap_decode(gs.at, gs.length, direction, &message);
    if (verdict.action == GSGW_BSSAP_SEND_STATUS)
        check_status_reply(gs, verdict.cause, GSGW_TO_EITHER ^ direction);
    if (verdict.action != GSGW_BSSAP_ACCEPT)
        return;
    size_t length = gsgw_bssap_encode(&message, first, sizeof first);
    REQUIRE(gsgw_bssap_decode(first, length, direction, &back).action == GSGW_BSSAP_ACCEPT);
    REQUIRE(back.present == message.present);
    REQUIRE(gsgw_bssap_encode(&back, second, length) == length);
    REQUIRE(memcmp(first, second, length) == 0 && !gsgw_bssap_encode(&back, second, length - 1));
}

static void check_replacing(struct gsgw_octets gs, uint8_t iei)
{
    gsgw_digits wanted = network->pools[gs.length % 2].number, found;
    struct gsgw_octets old;
    size_t length = gsgw_bssap_replaced_length(gs.at, gs.length, iei, wanted);
    uint8_t *copy = malloc(length + !length);
    REQUIRE(gsgw_bssap_replace_number(gs.at, gs.length, iei, wanted, copy, length) == length);
    if (gsgw_bssap_find(gs.at, gs.length, iei, &old)) {
        size_t before = old.at - gs.at, after = gs.length - before - old.length;
        REQUIRE(gsgw_bssap_number(copy, length, iei, &found) && found == wanted);
        REQUIRE(memcmp(copy, gs.at, before - 1) == 0);
        REQUIRE(memcmp(copy + length - after, old.at + old.length, after) == 0);
    } else {
        REQUIRE(same_octets(gs, (struct gsgw_octets){copy, length}));
    }
    free(copy);
}

static void check_codec(struct gsgw_octets gs)
{
    check_decoding(gs, GSGW_TO_VLR);
    check_decoding(gs, GSGW_TO_SGSN);
    check_replacing(gs, GSGW_IE_SGSN_NUMBER);
    check_replacing(gs, GSGW_IE_VLR_NUMBER);
}

void fuzz_one(struct reader input)
{
    gs_play(network, input, check_codec);
}

void fuzz_set_up(void)
{
    network = station_network((struct network_choice){0});
}

void fuzz_seeds(void)
{
    gs_seeds(network);
}
