#include "tests/fuzz/gs.h"

#include "tests/unit/codec/drawn.h"

#define IMSI 0xf100000000010100 /* 001010000000001 */
#define AREA ((struct gsgw_lai){{1, 1, false}, 7})
#define SOME_SECONDS 0xca /* for span_of */
#define NRI_OF_V2 0x100   /* as the ten bits of a container */
#define NRI_OF_NOBODY 0x300

void gs_steps(struct reader input, gs_check *check)
{
    struct reader step;
    for (uint8_t kind; next_step(&input, &kind, &step);) {
        if (kind >= STEP_EVENT - 15) {
            station_disturb(step);
        } else if (reader_left(&step) <= GSGW_SCCP_DATA_MAX) {
            if (check)
                check(rest_of(step));
            peer_sends_gs(kind, rest_of(step));
        }
    }
}

static void check_counts(void)
{
    struct partitions *share = subscribers_share(station.subscribers, 0);
    uint64_t records = subscribers_records(station.subscribers), associated = 0;
    for (size_t i = 0; i < station.imsi_count; i++) {
        struct record record =
            subscribers_look_up(station.subscribers, station.view, station.imsis[i]);
        REQUIRE(record.sgsn == NO_NODE || record.sgsn <= S3);
        REQUIRE(record.vlr == NO_NODE || (record.vlr >= V1 && record.vlr <= V4));
        associated += record.state == STATE_ASSOCIATED;
    }
    REQUIRE(associated == subscribers_associations(station.subscribers, station.view, NULL));
    for (size_t i = 0; i < station.imsi_count; i++)
        records -= partitions_forget(share, station.view, station.imsis[i]);
    REQUIRE(records == 0);
    for (unsigned vlr = V1; vlr <= V4; vlr++) {
        REQUIRE(subscribers_hints(station.subscribers, vlr) == 0);
        REQUIRE(subscribers_all_under_own_number(station.subscribers, station.view, vlr) == 0);
    }
}

void gs_play(const struct topology *network, struct reader input, gs_check *check)
{
    station_open(network, true, 0);
    gs_steps(input, check);
    if (station.imsi_count < COUNT_OF(station.imsis))
        check_counts();
    station_close(true);
}

static size_t encode(const struct node *sender, uint8_t type, uint8_t octets[GSGW_SCCP_DATA_MAX])
{
    enum gsgw_bssap_direction direction = sender->role == ROLE_SGSN ? GSGW_TO_VLR : GSGW_TO_SGSN;
    if (sender->dialect == DIALECT_TS29018) {
        if (!(gsgw_bssap_directions(type) & direction))
            return 0;
        struct gsgw_bssap_message message = draw_bssap(type, direction, true);
        message.imsi = IMSI;
        message.lai = message.cgi.lai = AREA;
        message.sgsn_number = message.vlr_number = sender->number;
        message.reject_cause = GSGW_REJECT_NETWORK_FAILURE;
        message.nri = sender->id == S3 ? NRI_OF_V2 : NRI_OF_NOBODY;
        if (type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST && sender->id == S2)
            message.present &= ~GSGW_IE_BIT(GSGW_IE_LAI);
        return gsgw_bssap_encode(&message, octets, GSGW_SCCP_DATA_MAX);
    }
    if (!(gsgw_draft_directions(type) & direction))
        return 0;
    struct gsgw_draft_message message = draw_draft(type, direction, true);
    message.imsi = IMSI;
    message.lai = message.new_lai = AREA;
    return gsgw_draft_encode(&message, octets, GSGW_SCCP_DATA_MAX);
}

void archive_gs(struct archive *script, const struct topology *network, node_id from, party_id to,
                uint8_t type)
{
    uint8_t octets[GSGW_SCCP_DATA_MAX];
    size_t length = encode(&network->nodes[from], type, octets);
    if (length)
        archive_step(script, gs_step(from, to, true), octets, length);
}

static void archive_update(struct archive *script, const struct topology *network, node_id sgsn,
                           party_id to)
{
    archive_gs(script, network, sgsn, to,
               network->nodes[sgsn].dialect ? GSGW_DRAFT_UPDATE_REQUEST
                                            : GSGW_BSSAP_LOCATION_UPDATE_REQUEST);
}

static void archive_association(struct archive *script, const struct topology *network,
                                node_id sgsn, party_id to, node_id vlr)
{
    archive_update(script, network, sgsn, to);
    archive_gs(script, network, vlr, party_shown(network, sgsn, vlr),
               network->nodes[vlr].dialect ? GSGW_DRAFT_UPDATE_ACCEPT
                                           : GSGW_BSSAP_LOCATION_UPDATE_ACCEPT);
}

/* A subscriber comes into METRO, and V2 then falls sick, or dies, or restarts after a cutover. */
static void seed_loss_of_member(const struct topology *network, node_id sgsn)
{
    party_id back = party_shown(network, sgsn, V2);
    struct archive script = {0};
    archive_association(&script, network, sgsn, V3, V3);
    for (unsigned i = 0; i < 4; i++) {
        archive_update(&script, network, sgsn, METRO);
        archive_gs(&script, network, V2, back, GSGW_BSSAP_LOCATION_UPDATE_REJECT);
        archive_event(&script, EVENT_TALLY, V2, 0);
        archive_event(&script, EVENT_WAIT, 0, SOME_SECONDS);
    }
    seed_archive(&script);

    archive_association(&script, network, sgsn, V2, V2);
    archive_event(&script, EVENT_CUT,
                  network->link_sets[network->nodes[V2].routes[0].link_set].first_link, 0);
    archive_event(&script, EVENT_WAIT, 0, SOME_SECONDS);
    archive_update(&script, network, sgsn, METRO);
    seed_archive(&script);

    archive_association(&script, network, sgsn, V2, V2);
    archive_gs(&script, network, V2, back, GSGW_BSSAP_RESET_INDICATION);
    archive_gs(&script, network, sgsn, METRO, GSGW_BSSAP_RESET_ACK);
    archive_gs(&script, network, sgsn, V2, GSGW_BSSAP_RESET_ACK);
    seed_archive(&script);
}

static void seed_detach_of_stranger(const struct topology *network)
{
    struct archive script = {0};
    archive_gs(&script, network, S2, METRO, GSGW_BSSAP_IMSI_DETACH_INDICATION);
    archive_gs(&script, network, V1, CORE, GSGW_BSSAP_IMSI_DETACH_ACK);
    archive_gs(&script, network, V2, CORE, GSGW_BSSAP_IMSI_DETACH_ACK);
    seed_archive(&script);
}

void gs_seeds(const struct topology *network)
{
    for (unsigned sgsn = S1; sgsn <= S3; sgsn++)
        seed_loss_of_member(network, sgsn);
    seed_detach_of_stranger(network);
    static const uint8_t pairs[][2] = {{S1, V1}, {S2, V3}, {S3, V2}, {S1, V4}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        node_id sgsn = pairs[i][0], vlr = pairs[i][1];
        party_id to_vlr = party_shown(network, vlr, sgsn),
                 to_sgsn = party_shown(network, sgsn, vlr);
        for (unsigned first = 0; first <= GSGW_BSSAP_MS_UNREACHABLE; first += 4) {
            struct archive script = {0};
            archive_association(&script, network, sgsn, to_vlr, vlr);
            for (unsigned type = first; type < first + 4; type++) {
                archive_gs(&script, network, vlr, to_sgsn, type);
                archive_gs(&script, network, sgsn, to_vlr, type);
            }
            archive_event(&script, (first / 4 + 3 * i) % STATION_EVENTS, first, 0xc1);
            seed_archive(&script);
        }
    }
}
