#include "tests/simulator/checks.h"

#include <inttypes.h>

#include "bench/emulation/words.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/daemon/role.h"
#include "tests/simulator/cables.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/resets.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

#define SETTLE_WITHIN (20 * SECOND)
#define WATCH_EVERY (20 * MILLISECOND)

/* A request that times out, a back-off, and a lease that must be seen to have been renewed. */
#define YIELD_WITHIN (REDIS_TIMEOUT + 200 * MILLISECOND + 2 * TAKEOVER_AFTER)

/* A Redis that has just come back, and a better standby that is waited for in vain. */
#define SERVE_WITHIN (REDIS_TIMEOUT + 8 * TAKEOVER_AFTER)

/* A reset that has gone unanswered is tried again only once a minute. */
static nanos late_try_allowance;

void await(const char *(*check)(void))
{
    late_try_allowance = 0;
    nanos deadline = virtual_now + SETTLE_WITHIN, pause = 10 * MILLISECOND;
    for (const char *amiss; (amiss = check()); pause = min_u64(2 * pause, 160 * MILLISECOND)) {
        if (virtual_now > deadline + late_try_allowance)
            violation("with no fault left, %s", amiss);
        sleep_for(pause);
    }
}

static bool both_reach_redis(void)
{
    return !(redis_faults.down || redis_faults.loading || redis_faults.cut[0] ||
             redis_faults.cut[1]);
}

static bool is_sound(const struct instance *instance)
{
    return instance->gateway && !instance->is_to_stop && virtual_now >= instance->stalled_until;
}

/* Instances whose files give no heartbeat have one once both have been in Redis together. */
static struct {
    unsigned lives; /* of both */
    nanos apart_at;
    bool have_met;
} meeting;

static void watch_meeting(void)
{
    unsigned lives = instances[0].life + instances[1].life;
    meeting.have_met &= lives == meeting.lives;
    if (lives != meeting.lives || !both_reach_redis() || !is_sound(&instances[0]) ||
        !is_sound(&instances[1]))
        meeting.apart_at = virtual_now;
    meeting.lives = lives;
    meeting.have_met |= virtual_now > meeting.apart_at + YIELD_WITHIN;
}

static bool have_a_witness(void)
{
    bool by_heartbeat = (layout.has_heartbeat || meeting.have_met) && !lan_faults.heartbeat_cut &&
                        !lan_faults.weather[WEATHER_LOSS] && !lan_faults.weather[WEATHER_DELAY];
    return by_heartbeat || both_reach_redis();
}

/* Whether nothing keeps an instance that runs from serving. */
static bool could_serve(void)
{
    for (unsigned i = 0; i < INSTANCES_MAX; i++)
        if (instances[i].is_running &&
            (!is_sound(&instances[i]) || lan_faults.unplugged[i] || !cables_connect(i)))
            return false;
    return both_reach_redis() && (instances[0].is_running || instances[1].is_running);
}

bool pair_has_split;

void *check_pair(void *argument UNUSED)
{
    bool were_two = false;
    meeting = (__typeof__(meeting)){.apart_at = virtual_now};
    for (nanos excused_at = virtual_now, served_at = virtual_now;; sleep_for(WATCH_EVERY)) {
        watch_meeting();
        if (instance_active() || !could_serve())
            served_at = virtual_now;
        else if (virtual_now > served_at + SERVE_WITHIN)
            violation("no instance serves, though one runs and reaches Redis");
        bool are_two = instance_serves(&instances[0]) && instance_serves(&instances[1]);
        tally.rows[TALLY_SPLITS] += are_two && !were_two;
        pair_has_split |= are_two;
        grounds.for_disorder |= are_two;
        were_two = are_two;
        if (!are_two || !have_a_witness())
            excused_at = virtual_now;
        else if (!grounds.for_doubt)
            violation("both instances serve, though nothing has come between them");
        else if (virtual_now > excused_at + YIELD_WITHIN)
            violation("both instances go on serving, though they hear each other or Redis");
    }
    return NULL;
}

/* It reads the clock, which must be that instance's. */
static struct role_status role_of(const struct instance *instance)
{
    running->process->clock_offset = instance->process.clock_offset;
    struct role_status role = role_status(instance->gateway);
    running->process->clock_offset = 0;
    return role;
}

const char *check_roles(void)
{
    unsigned serving = 0;
    for (unsigned i = 0; i < layout.instances; i++) {
        const struct gateway *gateway = instances[i].gateway;
        if (!gateway || !instances[i].is_idle)
            return "a main thread is still busy";
        struct role_status role = role_of(&instances[i]);
        if (role.active != instance_serves(&instances[i]) ||
            (role.paired && role.elected != role.active))
            return "a role is still changing";
        if (role.paired && (!role.redis_up || role.peer_seen != (layout.instances > 1)))
            return "an instance misses Redis or the other";
        if (layout.instances > 1 && !layout.has_firewall &&
            !gateway->ha->election.heartbeat_arrives)
            return "an instance does not hear the other's heartbeat";
        serving += role.active;
    }
    return serving == 1 ? NULL : serving ? "both instances serve" : "no instance serves";
}

static bool is_empty(const struct mailbox *mailbox)
{
    return mailbox->read == mailbox->written && !mailbox_spilled(mailbox);
}

static const char *check_queues(const struct gateway *gateway)
{
    const struct topology *topology = gateway->topology;
    for (const struct worker *worker = gateway->workers;
         worker < gateway->workers + topology->workers; worker++) {
        bool empty = is_empty(&worker->to_coordinator) && is_empty(&worker->orders);
        for (unsigned i = 0; i < topology->workers; i++)
            empty &= is_empty(&worker->to_partitions[i]) && is_empty(&worker->to_links[i]);
        if (!empty || traffic_held(worker) || worker->paused_count || worker->pool.taken)
            return "a worker still holds messages, or keeps a link paused";
    }
    for (size_t link = 0; link < topology->link_count; link++) {
        const struct sender *sender =
            network_sender(gateway->network, gateway->config->plan.links[link].worker);
        if (sender->backlog(sender->context, link))
            return "a send queue does not empty";
    }
    return NULL;
}

bool another_member_accepts(const struct topology *topology, const struct view *view,
                            node_id member)
{
    const struct node_pool *pool = &topology->pools[topology->nodes[member].pool];
    bool found = false;
    for (const node_id *other = pool->members; other < pool->members + pool->member_count; other++)
        found |= *other != member && view_is_in_service(view, *other) &&
                 !view->services[*other].rejecting;
    return found;
}

static const char *check_evacuation(const struct gateway *gateway, const struct view *view,
                                    node_id member)
{
    const struct topology *topology = gateway->topology;
    const struct service *service = &view->services[member];
    bool has_other = another_member_accepts(topology, view, member);
    struct evacuation evacuation = service->evacuation;
    bool is_worth_it =
        layout.reset_policy != RESET_SPREAD || subscribers_hints(gateway->subscribers, member);
    if (!evacuation.started)
        return layout.evacuate_after && service_is_out(service) && has_other && is_worth_it
                   ? "a member that is out of service is not evacuated"
                   : NULL;
    if (evacuation.automatic && !has_other)
        return NULL;
    if (evacuation.done < evacuation.total)
        return "an evacuation does not end";
    if (table_is_whole() && !resets_have_emptied(node_number(topology, member)))
        return "an evacuated member has accepted an update since that SGSN's last reset";
    return NULL;
}

static bool is_pooled_vlr(const struct node *node)
{
    return !node_is_hole(node) && node->role == ROLE_VLR && node->pool != NO_POOL;
}

bool pool_awaits_probes(void)
{
    const struct gateway *gateway = instance_active()->gateway;
    const struct topology *topology = gateway->topology;
    for (size_t node = 0; node < topology->node_count; node++)
        if (is_pooled_vlr(&topology->nodes[node]) &&
            view_is_in_service(coordinator_view(&gateway->coordinator), node))
            return false;
    return topology->pool_count && topology->pools[0].role == ROLE_VLR;
}

static const char *check_nodes(const struct instance *active)
{
    const struct view *view = coordinator_view(&active->gateway->coordinator);
    const struct topology *topology = active->gateway->topology;
    for (size_t node = 0; node < topology->node_count; node++) {
        if (node_is_hole(&topology->nodes[node]))
            continue;
        const struct service *service = &view->services[node];
        if (!view_is_up(view, node) || view->nodes[node].congestion)
            return "the gateway has a node down or congested";
        if (service->resets_owed && service->unanswered_at)
            late_try_allowance = MINUTE;
        if (service->resets_owed)
            return "resets are still owed";
        const char *amiss = is_pooled_vlr(&topology->nodes[node])
                                ? check_evacuation(active->gateway, view, node)
                                : NULL;
        if (amiss)
            return amiss;
    }
    if (!nodes_are_linked(layout.sites > 1 ? active->index : 0))
        return "a link does not become active";
    if (virtual_now < ledger_last_reset() + RESET_INTERVAL + RESET_TIMEOUT)
        return "resets do not die out";
    return emulation_in_progress(nodes_emulation()) ? "the nodes' procedures do not end" : NULL;
}

const char *check_rest(void)
{
    const char *amiss = check_roles() ?: check_nodes(instance_active());
    for (unsigned i = 0; !amiss && i < layout.instances; i++) {
        const struct gateway *gateway = instances[i].gateway;
        amiss = check_queues(gateway);
        if (layout.instances > 1 && !role_of(&instances[i]).synced)
            amiss = "the standby does not become synced";
    }
    return amiss;
}

static const char *name_of(const struct topology *topology, node_id node)
{
    return node == NO_NODE || node == EMULATION_NONE ? "none" : topology->nodes[node].name;
}

static struct record record_at(const struct instance *instance, gsgw_digits imsi)
{
    const struct gateway *gateway = instance->gateway;
    return subscribers_look_up(gateway->subscribers, coordinator_view(&gateway->coordinator), imsi);
}

static struct words describe_record(const struct instance *instance, gsgw_digits imsi)
{
    const struct topology *topology = instance->gateway->topology;
    struct record record = record_at(instance, imsi);
    struct words words = {0};
    words_add(&words, "%s between %s and %s", association_state_name(record.state),
              name_of(topology, record.sgsn), name_of(topology, record.vlr));
    return words;
}

const char *check_copy(void)
{
    static struct words amiss;
    for (uint32_t mobile = 0; layout.instances > 1 && mobile < layout.mobile_count; mobile++) {
        story.imsi = emulation_imsi(nodes.emulation, mobile);
        struct words a = describe_record(&instances[0], story.imsi);
        struct words b = describe_record(&instances[1], story.imsi);
        if (strcmp(a.text, b.text) == 0)
            continue;
        amiss = (struct words){0};
        words_add(&amiss, "a record is %s at a, and %s at b", a.text, b.text);
        return amiss.text;
    }
    story.imsi = 0;
    return NULL;
}

/* Returns whether it is associated. A table that is too small may lack it, and must not be wrong.
 */
static bool check_record(const struct instance *instance, gsgw_digits imsi,
                         const struct emulation_view *truth)
{
    const struct gateway *gateway = instance->gateway;
    struct record record = record_at(instance, imsi);
    const char *sgsn = name_of(gateway->topology, record.sgsn);
    const char *vlr = name_of(gateway->topology, record.vlr);
    if (record.state == STATE_NULL && !layout_has_room_for_all())
        return false;
    if (record.state == STATE_ASSOCIATED && !strcmp(sgsn, name_of(nodes.topology, truth->sgsn)) &&
        !strcmp(vlr, name_of(nodes.topology, truth->vlr)))
        return true;
    story.imsi = imsi;
    violation("instance %s has a mobile %s between %s and %s, which is between %s and %s",
              instance->process.name, association_state_name(record.state), sgsn, vlr,
              name_of(nodes.topology, truth->sgsn), name_of(nodes.topology, truth->vlr));
}

void check_association(uint32_t mobile, const struct emulation_view *before)
{
    gsgw_digits imsi = emulation_imsi(nodes.emulation, mobile);
    if (emulation_inspect(nodes.emulation, mobile).verdict != VERDICT_AGREED) {
        story.imsi = imsi;
        violation("a mobile has lost its association because of another member");
    }
    for (unsigned i = 0; i < layout.instances; i++)
        check_record(&instances[i], imsi, before);
}

void check_agreement(void)
{
    uint64_t associated[INSTANCES_MAX] = {0};
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        gsgw_digits imsi = emulation_imsi(nodes.emulation, mobile);
        struct emulation_view truth = emulation_inspect(nodes.emulation, mobile);
        if (truth.verdict != VERDICT_AGREED) {
            story.imsi = imsi;
            violation("a mobile has made its update, yet its SGSN and VLR do not agree");
        }
        for (unsigned i = 0; i < layout.instances; i++)
            associated[i] += check_record(&instances[i], imsi, &truth);
    }
    for (unsigned i = 0; i < layout.instances; i++) {
        const struct gateway *gateway = instances[i].gateway;
        uint64_t counted = subscribers_associations(gateway->subscribers,
                                                    coordinator_view(&gateway->coordinator), NULL);
        if (counted != associated[i] || counted != associated[0])
            violation("instance %s counts %" PRIu64 " associations and holds %" PRIu64
                      "; instance a holds %" PRIu64,
                      instances[i].process.name, counted, associated[i], associated[0]);
    }
}
