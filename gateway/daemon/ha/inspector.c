#include "gateway/daemon/ha/inspector.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/listeners.h"
#include "gateway/daemon/ha/cut_nodes.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/text/text.h"

#define POLL_INTERVAL_MS 50
#define ADDRESSES_INTERVAL (500 * MILLISECOND) /* of all but the carrier itself */

struct inspector {
    struct gateway *gateway;
    int stop_bell; /* an eventfd */
    int mark;      /* see host_set_mark; or -1 */
    pthread_t thread;
    bool runs;

    /* Copied from the plan, which a reload replaces. */
    uint64_t reloads;
    size_t port_count, listener_count;
    struct plan_listener *listeners; /* NULL until the first copy */
    struct socket_addresses addresses;

    /* As of the last look at the addresses. */
    nanos look_due;
    bool served, addresses_may_come;
    struct error obstacle;
    char actives_interface[IF_NAMESIZE]; /* as last reported */

    uint64_t nodes_reloads; /* as of the last search for a node without a path */

    pthread_mutex_t lock;
    struct inspection result;
};

static void follow_plan(struct inspector *inspector)
{
    struct gateway *gateway = inspector->gateway;
    topology_hold(gateway);
    const struct plan *plan = &gateway->config->plan;
    bool is_current = inspector->listeners && inspector->reloads == gateway->reloads;
    struct plan_listener *copy = is_current ? NULL : calloc(plan->listener_count + 1, sizeof *copy);
    if (copy) {
        inspector->listener_count = 0;
        for (size_t i = 0; i < plan->listener_count; i++)
            if (plan->listeners[i].transport != TRANSPORT_DPDK)
                copy[inspector->listener_count++] = plan->listeners[i];
        free(inspector->listeners);
        inspector->listeners = copy;
        inspector->port_count = plan->port_count;
        socket_addresses_plan(&inspector->addresses, plan);
        inspector->reloads = gateway->reloads;
        inspector->look_due = 0;
    }
    topology_release(gateway);
}

struct standing {
    bool serves; /* and `ha.program` has brought what it brings */
    bool is_elected;
    uint64_t peer_run; /* of an instance that is seen, and that would have set its mark; or 0 */
    char peer_interface[IF_NAMESIZE];
};

static struct standing standing_of(struct ha *ha)
{
    pthread_mutex_lock(&ha->lock);
    const struct election *election = &ha->election;
    bool marks = election->peer.is_ranked && election_sees_peer(election, clock_now());
    struct standing standing = {.serves =
                                    ha->serving && (!*ha->config.program || ha->program_is_active),
                                .is_elected = election_leads(election),
                                .peer_run = marks ? election->peer.run : 0};
    memcpy(standing.peer_interface, election->peer.interface, IF_NAMESIZE);
    pthread_mutex_unlock(&ha->lock);
    return standing;
}

/* Why `ha.program` could bring no address, or NULL. */
static const char *program_trouble(const char *path)
{
    struct stat file;
    if (!*path)
        return "none is set";
    if (stat(path, &file) != 0 || access(path, X_OK) != 0)
        return strerrordesc_np(errno);
    return S_ISREG(file.st_mode) ? NULL : "it is not a file";
}

static bool find_addresses(const struct inspector *inspector, const char *no_program,
                           struct error *obstacle)
{
    for (size_t i = 0; no_program && i < inspector->addresses.count; i++) {
        const struct socket_address *one = &inspector->addresses.at[i];
        char text[IP_TEXT_SIZE];
        if (one->is_absent && !one->is_remote)
            return error_set(obstacle,
                             "this host lacks the shared address %s, and ha.program cannot bring "
                             "it: %s",
                             ip_format(&one->address, text), no_program);
    }
    return true;
}

/* A port is in a stranger's hands only if neither instance can be the one that has it. */
static void try_listeners(struct inspector *inspector, struct standing standing)
{
    struct ha *ha = inspector->gateway->ha;
    struct listener_trial trial = {.addresses_may_come = inspector->addresses_may_come,
                                   .port_may_be_taken = standing.is_elected || !standing.peer_run ||
                                                        host_has_mark(standing.peer_run)};
    for (size_t i = 0; i < inspector->listener_count; i++)
        if (!listener_could_open(&inspector->listeners[i], trial, &inspector->obstacle))
            break;
    if (!standing.is_elected && standing_of(ha).is_elected)
        inspector->obstacle = (struct error){""};
}

static void look_at_addresses(struct inspector *inspector)
{
    struct ha *ha = inspector->gateway->ha;
    bool shares = ha && ha->config.mode == HA_SHARED_ADDRESS;
    struct standing standing = shares ? standing_of(ha) : (struct standing){.serves = true};
    bool is_news = *standing.peer_interface &&
                   strcmp(standing.peer_interface, inspector->actives_interface) != 0;
    if (clock_now() < inspector->look_due && standing.serves == inspector->served && !is_news)
        return;
    inspector->look_due = clock_now() + ADDRESSES_INTERVAL;
    inspector->served = standing.serves;
    const char *no_program = standing.serves ? NULL : program_trouble(ha->config.program);
    inspector->addresses_may_come = !standing.serves && !no_program;
    inspector->obstacle = (struct error){""};
    if (*standing.peer_interface)
        memcpy(inspector->actives_interface, standing.peer_interface, IF_NAMESIZE);
    struct socket_addresses located = inspector->addresses;
    socket_addresses_locate(&located, inspector->addresses_may_come, inspector->actives_interface);
    if (!shares || !standing.serves || standing_of(ha).serves) /* else they were being taken away */
        inspector->addresses = located;
    if (shares && inspector->listener_count && inspector->mark < 0)
        inspector->mark = host_set_mark(ha->run);
    if (standing.serves || (!inspector->listener_count && !inspector->addresses.count))
        return;
    if (find_addresses(inspector, no_program, &inspector->obstacle) && inspector->listener_count)
        try_listeners(inspector, standing);
}

static void note_fault(struct inspection *inspection, const struct carrier *carrier)
{
    for (size_t i = 0; i < inspection->fault_count; i++)
        if (strcmp(inspection->faults[i].name, carrier->name) == 0)
            return;
    if (inspection->fault_count < INSPECTION_FAULTS_MAX)
        inspection->faults[inspection->fault_count++] = *carrier;
}

/* What a standby cannot know of its own port is not held against the active's. */
static void add(struct inspection *inspection, struct carrier carrier, bool serves)
{
    bool is_down = carrier.trouble && (serves || !carrier.is_only_for_service);
    inspection->addresses += carrier.addresses;
    if (!carrier.trouble || carrier.is_only_for_service)
        inspection->with_carrier += carrier.addresses;
    inspection->is_cut_off &= is_down;
    inspection->is_unplugged &= carrier.is_unplugged;
    if (is_down)
        note_fault(inspection, &carrier);
}

static bool has_same_faults(const struct inspection *one, const struct inspection *other)
{
    bool same = one->fault_count == other->fault_count && one->with_carrier == other->with_carrier;
    for (size_t i = 0; same && i < one->fault_count; i++)
        same = strcmp(one->faults[i].name, other->faults[i].name) == 0;
    return same;
}

/* It takes a few system calls for each node, so the answer is kept until something changes. */
static bool cuts_off_a_node(struct inspector *inspector, const struct inspection *found)
{
    struct gateway *gateway = inspector->gateway;
    if (!gateway->ha || !found->with_carrier || found->with_carrier == found->addresses)
        return false;
    if (inspector->nodes_reloads == inspector->reloads &&
        has_same_faults(found, &inspector->result))
        return inspector->result.has_node_cut_off;
    inspector->nodes_reloads = inspector->reloads;
    topology_hold(gateway);
    bool is_cut = has_node_cut_off(gateway->topology, &gateway->config->plan, found);
    topology_release(gateway);
    return is_cut;
}

static void inspect(struct inspector *inspector)
{
    struct gateway *gateway = inspector->gateway;
    follow_plan(inspector);
    look_at_addresses(inspector);
    struct inspection found = {.is_cut_off = inspector->port_count || inspector->addresses.count,
                               .obstacle = inspector->obstacle};
    found.is_unplugged = found.is_cut_off;
    if (inspector->served)
        snprintf(found.interface, IF_NAMESIZE, "%s",
                 socket_addresses_interface(&inspector->addresses));
    for (size_t i = 0; i < inspector->port_count; i++) {
        struct carrier carrier = carrier_of_port(gateway->network, i);
        if (carrier.trouble && !carrier.is_only_for_service && i < INSPECTION_PORTS_MAX)
            found.ports_down |= UINT64_C(1) << i;
        add(&found, carrier, inspector->served);
    }
    for (size_t i = 0; i < inspector->addresses.count; i++)
        add(&found, carrier_of_address(&inspector->addresses.at[i], inspector->addresses_may_come),
            inspector->served);
    found.has_node_cut_off = cuts_off_a_node(inspector, &found);

    pthread_mutex_lock(&inspector->lock);
    bool is_news = found.with_carrier != inspector->result.with_carrier ||
                   !*found.obstacle.text != !*inspector->result.obstacle.text;
    inspector->result = found;
    pthread_mutex_unlock(&inspector->lock);
    if (is_news && gateway->ha)
        eventfd_write(gateway->ha->main_bell, 1);
}

static void *keep_watch(void *argument)
{
    struct inspector *inspector = argument;
    struct pollfd stop = {.fd = inspector->stop_bell, .events = POLLIN};
    while (poll(&stop, 1, POLL_INTERVAL_MS) <= 0)
        inspect(inspector);
    return NULL;
}

bool inspector_start(struct gateway *gateway, struct error *error)
{
    struct inspector *inspector = gateway->inspector = malloc(sizeof *inspector);
    if (!inspector)
        return error_set(error, "out of memory at start");
    *inspector = (struct inspector){.gateway = gateway,
                                    .stop_bell = eventfd(0, EFD_CLOEXEC),
                                    .mark = -1,
                                    .lock = PTHREAD_MUTEX_INITIALIZER};
    int failure = inspector->stop_bell < 0 ? errno : 0;
    if (!failure) {
        inspect(inspector);
        failure = pthread_create(&inspector->thread, NULL, keep_watch, inspector);
    }
    if (failure)
        return error_set(error, "cannot watch the carrier: %s", strerror(failure));
    pthread_setname_np(inspector->thread, "inspector");
    inspector->runs = true;
    return true;
}

void inspector_stop(struct gateway *gateway)
{
    struct inspector *inspector = gateway->inspector;
    if (!inspector)
        return;
    if (inspector->runs) {
        eventfd_write(inspector->stop_bell, 1);
        pthread_join(inspector->thread, NULL);
    }
    if (inspector->stop_bell >= 0)
        close(inspector->stop_bell);
    if (inspector->mark >= 0)
        close(inspector->mark);
    free(inspector->listeners);
    free(inspector);
    gateway->inspector = NULL;
}

struct inspection inspector_result(const struct gateway *gateway)
{
    struct inspector *inspector = gateway->inspector;
    pthread_mutex_lock(&inspector->lock);
    struct inspection result = inspector->result;
    pthread_mutex_unlock(&inspector->lock);
    return result;
}
