#include "gateway/daemon/ha/fitness.h"

#include "dataplane/io/clock.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/daemon/ha/inspector.h"
#include "gateway/daemon/health.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/reload/stranded.h"
#include "gateway/daemon/role.h"
#include "gateway/replica/digest.h"

#define COUNT_NODES_EVERY (200 * MILLISECOND)
#define FIND_STRANDED_EVERY SECOND
#define STORE_PROMPT_WITHIN (150 * MILLISECOND)

struct node_count {
    bool serves;
    unsigned sgsns, vlrs;
};

/* A block is meant, so it makes an active no less fit; but a standby would not use that link. */
static bool has_link(const struct worker *worker, const struct link_set *set, bool serves)
{
    for (size_t i = 0; i < set->link_count; i++) {
        struct link_status status;
        links_status(worker->links, set->first_link + i, &status);
        if (status.blocked ? serves : status.state >= LINK_ASP_INACTIVE)
            return true;
    }
    return false;
}

/* A standby hears nothing of what lies behind an STP, so neither instance counts that. */
static void count_own_nodes(struct worker *worker, void *data)
{
    struct node_count *count = data;
    const struct topology *topology = worker->topology;
    for (const struct node *node = topology->nodes; node < topology->nodes + topology->node_count;
         node++) {
        bool reached = false;
        for (size_t i = 0; node->worker == worker->index && !reached && i < node->route_count; i++)
            reached =
                has_link(worker, &topology->link_sets[node->routes[i].link_set], count->serves);
        *(node->role == ROLE_SGSN ? &count->sgsns : &count->vlrs) += reached;
    }
}

static bool ask_worker(struct worker *worker, struct node_count *sum)
{
    struct error error;
    if (worker->errand.stage != ERRAND_NONE || health_is_hung(worker))
        return false;
    struct node_count *count = errand_prepare(worker, sizeof *count, &error);
    if (!count)
        return false;
    *count = (struct node_count){.serves = worker->gateway->ha->serving};
    if (!errand_run(worker, count_own_nodes, &error))
        return false;
    sum->sgsns += count->sgsns;
    sum->vlrs += count->vlrs;
    return true;
}

/* The last count stands while a worker does not answer: the election minds stuck threads. */
static void count_nodes(struct gateway *gateway)
{
    struct fitness *fitness = &gateway->ha->fitness;
    if (clock_now() < fitness->nodes_due || gateway_is_frozen(gateway))
        return;
    struct node_count sum = {0};
    bool answered = true;
    rcu_online();
    for (unsigned i = 0; answered && i < gateway->topology->workers; i++)
        answered = ask_worker(&gateway->workers[i], &sum);
    rcu_offline();
    if (answered) {
        fitness->nodes = sum.sgsns + sum.vlrs;
        fitness->has_both_roles = sum.sgsns && sum.vlrs;
    }
    fitness->nodes_due = clock_now() + COUNT_NODES_EVERY;
}

uint32_t fitness_measure(struct gateway *gateway)
{
    if (gateway->ha->config.mode == HA_OWN_ADDRESSES)
        count_nodes(gateway);
    struct inspection found = inspector_result(gateway);
    return fitness_of(
        (struct fitness_facts){.can_listen = !*found.obstacle.text,
                               .addresses = found.addresses,
                               .with_carrier = found.with_carrier,
                               .nodes = gateway->ha->fitness.nodes,
                               .has_both_roles = gateway->ha->fitness.has_both_roles});
}

uint32_t fitness_measure_afresh(struct gateway *gateway)
{
    gateway->ha->fitness.nodes_due = 0;
    return fitness_measure(gateway);
}

uint64_t fitness_routing(struct gateway *gateway)
{
    struct fitness *fitness = &gateway->ha->fitness;
    const struct config *config = gateway->config;
    if (!fitness->routing || fitness->routing_reloads != gateway->reloads)
        fitness->routing = digest_routing(
            config->topology, config->ha.mode == HA_SHARED_ADDRESS ? &config->plan : NULL);
    fitness->routing_reloads = gateway->reloads;
    return fitness->routing;
}

struct error fitness_obstacle(const struct gateway *gateway)
{
    struct inspection found = inspector_result(gateway);
    if (!*found.obstacle.text && !found.with_carrier && found.fault_count)
        error_set(&found.obstacle, "%s down (%s: %s)",
                  found.fault_count > 1 ? "all its ports are" : "its port is", found.faults[0].name,
                  found.faults[0].trouble);
    return found.obstacle;
}

/* Only a reload or a handover strands a link, and any new connection may mend one. */
static const char *stranded_links(struct gateway *gateway, const struct role_status *role)
{
    struct fitness *fitness = &gateway->ha->fitness;
    if (!role->active || gateway->ha->config.mode != HA_SHARED_ADDRESS)
        return "";
    if (fitness->stranded_reloads != gateway->reloads ||
        fitness->stranded_in != role->active_since ||
        (*fitness->stranded.text && clock_now() >= fitness->stranded_due)) {
        fitness->stranded = reload_find_stranded(gateway, &gateway->config->plan, NULL, false);
        fitness->stranded_reloads = gateway->reloads;
        fitness->stranded_in = role->active_since;
        fitness->stranded_due = clock_now() + FIND_STRANDED_EVERY;
    }
    return fitness->stranded.text;
}

static void add(struct error *problem, const char *text)
{
    size_t length = strlen(problem->text);
    if (*text)
        snprintf(problem->text + length, sizeof problem->text - length, "%s%.500s",
                 length ? "; " : "", text);
}

/* Its `run` is 0 while none is seen. */
static struct report peer_of(struct ha *ha)
{
    pthread_mutex_lock(&ha->lock);
    bool seen = election_sees_peer(&ha->election, clock_now());
    struct report peer = seen ? ha->election.peer : (struct report){0};
    pthread_mutex_unlock(&ha->lock);
    return peer;
}

static bool stands_by(const struct report *peer)
{
    return report_has(peer, REPORT_READY) && !report_has(peer, REPORT_ACTIVE) &&
           !report_has(peer, REPORT_RESIGNED);
}

static struct phrase standby_trouble(struct gateway *gateway, const struct role_status *role,
                                     const struct report *peer)
{
    unsigned nodes = gateway->ha->fitness.nodes;
    if (!role->active) {
        struct error obstacle = fitness_obstacle(gateway);
        if (*obstacle.text)
            return phrase("this instance could not serve: %.280s", obstacle.text);
        if (!nodes && report_has(peer, REPORT_ACTIVE) && fitness_nodes(peer->fitness))
            return phrase("this instance could not serve: none of its links is up");
    } else if (peer->is_ranked && stands_by(peer)) {
        if (!peer->fitness)
            return phrase("instance %s could not serve: it has no carrier, or cannot open its "
                          "listeners; its own status says which",
                          quoted(peer->name).text);
        if (nodes && !fitness_nodes(peer->fitness))
            return phrase("instance %s could not serve: none of its links is up",
                          quoted(peer->name).text);
    }
    return (struct phrase){""};
}

struct error fitness_problem(struct gateway *gateway)
{
    struct role_status role = role_status(gateway);
    struct report peer = peer_of(gateway->ha);
    struct error problem = {""};
    uint64_t routing = fitness_routing(gateway);
    if (peer.is_ranked && peer.routing != routing)
        error_set(&problem, "instance %s differs in %s: give both the same, and reload",
                  quoted(peer.name).text, digest_difference(routing, peer.routing).text);
    add(&problem, standby_trouble(gateway, &role, &peer).text);
    add(&problem, stranded_links(gateway, &role));
    return problem;
}

bool fitness_nodes_differ(const struct gateway *gateway)
{
    struct report peer = peer_of(gateway->ha);
    return peer.run && !peer.is_ranked && peer.nodes != digest_nodes(gateway->topology);
}

static enum store_pace store_pace(const struct election *election, nanos now)
{
    if (!election_has_store(election, now))
        return STORE_DOWN;
    bool is_overdue = election->asking && now > election->request.asked_at + STORE_PROMPT_WITHIN;
    return is_overdue ? STORE_SLOW : STORE_PROMPT;
}

struct comparison fitness_compare(const struct gateway *gateway)
{
    struct ha *ha = gateway->ha;
    struct role_status role = role_status(gateway);
    const struct election *election = &ha->election;
    struct inspection found = inspector_result(gateway);
    bool could_hear_nodes = ha->config.mode == HA_SHARED_ADDRESS && !found.is_cut_off;
    pthread_mutex_lock(&ha->lock);
    struct comparison pair = {.active_since = role.active_since,
                              .own = election->facts.fitness,
                              .standby = election->peer.fitness,
                              .standby_seen_at = election->peer_seen_at,
                              .has_standby = role.active && !role.confirming && role.peer_seen &&
                                             stands_by(&election->peer),
                              .is_ranked = election->peer.is_ranked,
                              .is_synced = role.synced,
                              .routes_alike = election->peer.routing == election->facts.routing,
                              .has_node_cut_off = found.has_node_cut_off,
                              .has_lost_nodes = could_hear_nodes && !election->facts.nodes_up &&
                                                ha->nodes_up_at > role.active_since,
                              .store = store_pace(election, clock_now())};
    pthread_mutex_unlock(&ha->lock);
    return pair;
}

void fitness_resign(struct gateway *gateway)
{
    struct ha *ha = gateway->ha;
    election_resign(&ha->election, ha_enter(ha));
    ha_leave(ha);
    role_serve(gateway);
}
