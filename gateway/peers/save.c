#include "gateway/peers/format.h"
#include "gateway/peers/saved.h"
#include "gateway/peers/state.h"
#include "gateway/topology/legend.h"

struct saving {
    const struct peers *peers;
    const struct topology *topology;
    const struct view *view;
    struct archive *archive;
    nanos now;
};

static size_t begin(const struct saving *saving, enum peers_section tag, party_id subject)
{
    size_t section = archive_begin(saving->archive, tag);
    archive_u16(saving->archive, subject);
    return section;
}

static void save_pair(const struct saving *saving, node_id sgsn, node_id vlr)
{
    const struct pair *pair = view_pair(saving->view, sgsn, vlr);
    size_t section = begin(saving, SAVED_PAIR, sgsn);
    archive_u16(saving->archive, vlr);
    archive_u32(saving->archive, pair->epoch);
    archive_u32(saving->archive, pair->spread);
    /* The debt that will confirm it says so itself, in case only one of the two is restored. */
    archive_u32(saving->archive, pair->wiped == WIPE_UNCONFIRMED ? pair->epoch : pair->wiped);
    archive_u32(saving->archive, pair->unreliable);
    archive_u8(saving->archive, pair->evacuated);
    archive_end(saving->archive, section);
}

static void save_pairs(const struct saving *saving, node_id sgsn)
{
    if (saving->view->pairs[sgsn] == saving->peers->zero_row)
        return;
    for (size_t vlr = 0; vlr < saving->topology->node_count; vlr++) {
        const struct pair *pair = view_pair(saving->view, sgsn, vlr);
        if (pair->epoch || pair->unreliable || pair->wiped)
            save_pair(saving, sgsn, vlr);
    }
}

static void save_operations(const struct saving *saving, node_id node)
{
    const struct service *service = &saving->view->services[node];
    const struct watch *watch = &saving->peers->watches[node];
    if (service->draining)
        archive_end(saving->archive, begin(saving, SAVED_DRAIN, node));
    if (!service->evacuation.started)
        return;
    size_t section =
        begin(saving, service->evacuation.automatic ? SAVED_AUTOMATIC_EVACUATION : SAVED_EVACUATION,
              node);
    archive_u64(saving->archive, service->evacuation.interval);
    archive_time(saving->archive, watch->next_turn, saving->now);
    for (size_t sgsn = 0; sgsn < saving->topology->node_count; sgsn++)
        if (watch->visited[sgsn])
            archive_u16(saving->archive, sgsn);
    archive_end(saving->archive, section);
}

/* 0 stands for none, and so is no distance. */
static void save_optional_time(const struct saving *saving, nanos time)
{
    archive_time(saving->archive, time ? time : NEVER, saving->now);
}

static void save_service(const struct saving *saving, node_id node)
{
    size_t section = begin(saving, SAVED_SERVICE, node);
    archive_u8(saving->archive, saving->view->nodes[node].reach);
    archive_u8(saving->archive, saving->view->nodes[node].congestion);
    archive_u8(saving->archive, saving->view->nodes[node].subsystem_prohibited);
    archive_u8(saving->archive, saving->view->services[node].silent);
    archive_u8(saving->archive, saving->peers->watches[node].flapped);
    save_optional_time(saving, saving->peers->watches[node].up_since);
    save_optional_time(saving, saving->view->services[node].serves_from);
    archive_u8(saving->archive, saving->view->services[node].sick);
    save_optional_time(saving, saving->view->services[node].reset_at);
    save_optional_time(saving, saving->peers->watches[node].evacuate_at);
    archive_u8(saving->archive, saving->peers->watches[node].evacuate_at == NEVER);
    save_optional_time(saving, saving->view->services[node].unanswered_at);
    archive_end(saving->archive, section);
}

static void save_rebalance(const struct saving *saving, pool_id pool)
{
    struct rebalance rebalance = saving->view->rebalances[pool];
    if (!rebalance.share)
        return;
    size_t section = begin(saving, SAVED_REBALANCE, pool);
    archive_u8(saving->archive, rebalance.share);
    archive_u32(saving->archive, rebalance.rate);
    archive_end(saving->archive, section);
}

static bool wipes(const struct saving *saving, const struct debt *debt)
{
    if (saving->topology->nodes[debt->to].role != ROLE_VLR)
        return false;
    node_id sgsn = party_get(saving->topology, debt->from).members[0];
    return view_pair(saving->view, sgsn, debt->to)->wiped == WIPE_UNCONFIRMED;
}

static void save_debt(const struct saving *saving, const struct debt *debt)
{
    size_t section = begin(saving, SAVED_DEBT, debt->to);
    archive_u16(saving->archive, debt->from);
    archive_u16(saving->archive, debt->pool - saving->topology->pools);
    archive_u8(saving->archive, debt->state == DEBT_ACKNOWLEDGED);
    archive_u8(saving->archive, wipes(saving, debt));
    archive_u8(saving->archive, debt->sent);
    archive_time(saving->archive, debt->due, saving->now);
    archive_end(saving->archive, section);
}

static void save_round(const struct saving *saving, const struct round *round)
{
    size_t section = begin(saving, SAVED_ROUND, round->near);
    archive_u16(saving->archive, round->far);
    archive_u8(saving->archive, round->deferred);
    archive_time(saving->archive, round->not_before, saving->now);
    struct party near = party_get(saving->topology, round->near);
    for (size_t i = 0; i < near.member_count; i++)
        if (round->waiting >> i & 1)
            archive_u16(saving->archive, near.members[i]);
    archive_end(saving->archive, section);
}

static void save_relations(const struct saving *saving, const struct relation *row, bool live)
{
    for (size_t party = 0; row && party < party_count(saving->topology); party++) {
        const struct debt *debt = &row[party].debt;
        const struct round *round = &row[party].round;
        if (debt->state == DEBT_OWED || (live && debt->state == DEBT_ACKNOWLEDGED))
            save_debt(saving, debt);
        if (round->waiting || round->deferred || round->not_before > saving->now)
            save_round(saving, round);
    }
}

static void save_all_but_pairs(const struct saving *saving, enum peers_scope scope)
{
    const struct topology *topology = saving->topology;
    for (size_t node = 0; node < topology->node_count; node++) {
        save_operations(saving, node);
        if (scope == PEERS_LIVE)
            save_service(saving, node);
    }
    for (size_t pool = 0; pool < topology->pool_count; pool++)
        save_rebalance(saving, pool);
    for (size_t party = 0; party < party_count(topology); party++)
        save_relations(saving, saving->peers->relations[party], scope == PEERS_LIVE);
}

void peers_save(const struct peers *peers, enum peers_scope scope, struct archive *archive,
                nanos now)
{
    struct saving saving = {peers, peers->topology, peers->draft, archive, now};
    archive_u8(archive, PEERS_FORMAT);
    legend_save(peers->topology, archive);
    archive_u32(archive, peers->draft->epoch);
    for (size_t node = 0; node < peers->topology->node_count; node++)
        save_pairs(&saving, node);
    save_all_but_pairs(&saving, scope);
}

uint64_t peers_edit_count(const struct peers *peers)
{
    return peers->edit_count;
}

bool peers_know_changes(const struct peers *peers, uint64_t since)
{
    return peers->edit_count - since <= PAIR_EDITS_KEPT;
}

void peers_save_changes(const struct peers *peers, uint64_t since, struct archive *archive,
                        nanos now)
{
    struct saving saving = {peers, peers->topology, peers->draft, archive, now};
    archive_u8(archive, PEERS_FORMAT);
    archive_u32(archive, peers->draft->epoch);
    for (; since < peers->edit_count; since++) {
        struct pair_edit edit = peers->pair_edits[since % PAIR_EDITS_KEPT];
        save_pair(&saving, edit.sgsn, edit.vlr);
    }
    save_all_but_pairs(&saving, PEERS_LASTING);
}

void peers_add_legend(struct reader changes, struct reader legend, struct archive *archive)
{
    archive_u8(archive, read_u8(&changes));
    archive_octets(archive, legend.at, reader_left(&legend));
    archive_octets(archive, changes.at, reader_left(&changes));
}
