/* BSSAP+ where some nodes speak the 1997 draft: its codec, and the interpreter. */
#include <gsgw/draft.h>

#include "tests/fuzz/gs.h"

static const struct topology *network;

static void check_areas(const struct gsgw_draft_cells *cells)
{
    struct gsgw_lai lai = {{1, 1, false}, 0}, back;
    for (size_t i = 0; gsgw_draft_area(cells, i, &lai); i++) {
        uint8_t buffer[5];
        struct gsgw_draft_cells one = gsgw_draft_cells_of(&lai, buffer);
        REQUIRE(i < gsgw_draft_area_count(cells));
        REQUIRE(gsgw_draft_area(&one, 0, &back) && back.lac == lai.lac);
    }
}

static void check_decoding(struct gsgw_octets gs, enum gsgw_bssap_direction direction)
{
    uint8_t first[PEER_ROOM], second[PEER_ROOM];
    struct gsgw_draft_message message, back;
    if (gsgw_draft_decode(gs.at, gs.length, direction, &message).action != GSGW_BSSAP_ACCEPT)
        return;
    size_t length = gsgw_draft_encode(&message, first, sizeof first);
    REQUIRE(gsgw_draft_decode(first, length, direction, &back).action == GSGW_BSSAP_ACCEPT);
    REQUIRE(back.present == message.present);
    REQUIRE(gsgw_draft_encode(&back, second, length) == length);
    REQUIRE(memcmp(first, second, length) == 0 && !gsgw_draft_encode(&back, second, length - 1));
    if (message.present & GSGW_IE_BIT(GSGW_DRAFT_IE_CELLS))
        check_areas(&message.cells);
    if (!(message.present & GSGW_IE_BIT(GSGW_DRAFT_IE_ENTITY)))
        return;
    message.entity.value = network->pools[0].number;
    length = gsgw_draft_replace_entity(gs.at, gs.length, message.entity, first, sizeof first);
    REQUIRE(gsgw_draft_decode(first, length, direction, &back).action == GSGW_BSSAP_ACCEPT);
    REQUIRE(back.entity.value == message.entity.value);
}

static void check_codec(struct gsgw_octets gs)
{
    check_decoding(gs, GSGW_TO_VLR);
    check_decoding(gs, GSGW_TO_SGSN);
}

void fuzz_one(struct reader input)
{
    gs_play(network, input, check_codec);
}

void fuzz_set_up(void)
{
    network = station_network((struct network_choice){.mixed = true});
}

void fuzz_seeds(void)
{
    gs_seeds(network);
}
