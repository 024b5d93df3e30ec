#include "tests/simulator/layout.h"

#include <stdarg.h>

#include "tests/simulator/chance.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/story.h"

struct layout layout;

static struct layout_set draw_set(void)
{
    static const char *const roles[] = {"sg", "sg", "sg", "asp", "ipsp", "ipsp, exchange: double"};
    struct layout_set set = {.first_link = layout.link_count,
                             .link_count = 1 + draw_percent(35),
                             .m3ua = roles[draw(COUNT_OF(roles))],
                             .dials = draw_percent(30),
                             .has_context = draw_percent(60)};
    layout.link_count += set.link_count;
    return set;
}

static void draw_nodes(bool is_vlr, unsigned count, bool has_pool)
{
    bool last_stands_alone = count > 1 && draw_percent(20);
    for (unsigned i = 0; i < count; i++) {
        struct layout_node *node = &layout.nodes[layout.node_count++];
        snprintf(node->name, sizeof node->name, "%s%u", is_vlr ? "vlr" : "sgsn", i + 1);
        node->is_vlr = is_vlr;
        node->is_pooled = has_pool && !(last_stands_alone && i == count - 1);
        node->has_rate = is_vlr && draw_percent(10);
        if (!layout.stp_count || draw_percent(50))
            node->own = draw_set();
    }
}

static void draw_pool_keys(void)
{
    static const enum reset_policy policies[] = {RESET_STANDARD, RESET_STANDARD, RESET_STANDARD,
                                                 RESET_SPREAD, RESET_ABSORB};
    layout.reset_policy = policies[draw(COUNT_OF(policies))];
    layout.evacuate_after = draw_percent(80) ? draw_between(1, 10) * 100 * MILLISECOND : 0;
    layout.has_own_lai = draw_percent(30);
    layout.nri_bits = draw_percent(40) ? draw_between(3, TOPOLOGY_NRI_BITS_MAX) : 0;
    unsigned values = 1U << layout.nri_bits, first = draw(values);
    for (unsigned node = 0; node < layout.node_count; node++)
        layout.nodes[node].nri = (first + node) % values;
}

/* The members of the SGSN pool see the same. */
static void draw_audience(void)
{
    bool pool_misses = draw(2);
    for (struct layout_node *node = layout.nodes; !node->is_vlr; node++)
        node->misses_pool = node->is_pooled ? pool_misses : draw(2);
}

struct edition layout_whole_edition(void)
{
    return (struct edition){NOBODY, NOBODY, 0, 4 * MOBILES_MAX, 400 * MILLISECOND};
}

void layout_draw(void)
{
    layout = (struct layout){.edition = layout_whole_edition()};
    layout.stp_count = draw_percent(25) ? draw_between(1, 2) : 0;
    for (unsigned i = 0; i < layout.stp_count; i++)
        layout.stps[i] = draw_set();
    unsigned sgsns = draw_between(1, 2) + draw_percent(15);
    draw_nodes(false, sgsns, draw_percent(40));
    draw_nodes(true, draw_between(1, 3), draw_percent(70));

    layout.mobile_count = draw_span(6, MOBILES_MAX);
    layout.paths = 1 + draw_percent(30);
    layout.mtu = draw_percent(20) ? 576 : 1500;
    layout.send_queue = draw_span(2 << 10, 256 << 10);
    draw_pool_keys();
    if (draw_percent(20))
        draw_audience();
    layout.pool_has_point_code = draw_percent(30);
    layout.addresses_by_point_code = draw_percent(30);

    layout.instances = 1 + draw_percent(33);
    layout.has_store = layout.instances > 1 || draw_percent(5);
    layout.has_disk = draw_percent(60);
    layout.sites = layout.instances > 1 && draw_percent(25) ? 2 : 1;
    layout.has_heartbeat = layout.instances > 1 && draw_percent(40);
    layout.has_firewall = layout.instances > 1 && !layout.has_heartbeat && draw_percent(40);
    for (unsigned i = 0; i < layout.instances; i++) {
        layout.workers[i] = draw_between(1, LAN_QUEUES_MAX);
        layout.queues[i] = draw_between(1, layout.workers[i]);
    }
}

/* A file in the making. */
struct file {
    char text[8192];
    size_t length;
    unsigned instance, first_lan;
    const struct edition *edition;
};

static PRINTF_LIKE(2, 3) void add(struct file *file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    file->length +=
        vsnprintf(file->text + file->length, sizeof file->text - file->length, format, arguments);
    va_end(arguments);
}

static void add_addresses(struct file *file, unsigned host)
{
    for (unsigned path = 0; path < layout.paths; path++)
        add(file, "%s10.%u.0.%u", path ? ", " : "[", file->first_lan + path, host);
    add(file, "]");
}

static void add_set(struct file *file, const struct layout_set *set, unsigned point_code)
{
    if (set->has_context)
        add(file, ", routing_context: %u", point_code);
    add(file, ", m3ua: {role: %s}, links: [", set->m3ua);
    for (unsigned link = set->first_link; link < set->first_link + set->link_count; link++) {
        if (link == file->edition->absent_link && set->link_count > 1)
            continue;
        add(file, "{name: L%u, remote: ", link);
        add_addresses(file, FIRST_LINK_HOST + link);
        add(file, "%s}, ",
            set->dials ? ", dial: {transport: dpdk, backoff_min: 50ms, backoff_max: 400ms}" : "");
    }
    add(file, "]");
}

static unsigned nth_node(const struct file *file, unsigned n)
{
    return (n + file->edition->rotation) % layout.node_count;
}

static void add_node(struct file *file, unsigned index)
{
    const struct layout_node *node = &layout.nodes[index];
    add(file, "  - {name: %s, role: %s, number: 99900%u, point_code: %u", node->name,
        node->is_vlr ? "vlr" : "sgsn", 100 + index, FIRST_NODE_CODE + index);
    if (node->own.link_count)
        add_set(file, &node->own, 100 + index);
    else
        add(file, ", via: [stp1%s]", layout.stp_count > 1 ? ", stp2" : "");
    if (node->has_rate)
        add(file, ", overload: {update_rate: 40, slow_start: 500ms, hold_down: 300ms}");
    add(file, "}\n");
}

static void add_audience(struct file *file)
{
    bool has_pool = false;
    add(file, "shown_to: [");
    for (unsigned index = 0; !layout.nodes[index].is_vlr; index++) {
        const struct layout_node *node = &layout.nodes[index];
        if (node->misses_pool || index == file->edition->absent_node)
            continue;
        has_pool |= node->is_pooled;
        if (!node->is_pooled)
            add(file, "%s, ", node->name);
    }
    add(file, "%s], ", has_pool ? "sgsns" : "");
}

bool layout_shows_pool_to_all(void)
{
    for (unsigned node = 0; node < layout.node_count; node++)
        if (layout.nodes[node].misses_pool)
            return false;
    return true;
}

static void add_keys_for_vlrs(struct file *file)
{
    if (!layout_shows_pool_to_all())
        add_audience(file);
    add(file, "evacuate_after: %lums, nri_bits: %u, ", (long)(layout.evacuate_after / MILLISECOND),
        layout.nri_bits);
    if (layout.has_own_lai)
        add(file, "non_broadcast_lai: %u-%u-%u, ", OWN_LAI.plmn.mcc, OWN_LAI.plmn.mnc, OWN_LAI.lac);
    if (layout.pool_has_point_code)
        add(file, "point_code: 2, ");
}

/* A pool's number is longer than its members', so that the messages change in length. */
static void add_pool(struct file *file, bool of_vlrs, bool *has_heading)
{
    static const char *const policies[] = {
        [RESET_STANDARD] = "standard", [RESET_SPREAD] = "spread", [RESET_ABSORB] = "absorb"};
    unsigned members = 0;
    for (unsigned n = 0; n < layout.node_count; n++) {
        const struct layout_node *node = &layout.nodes[nth_node(file, n)];
        if (!node->is_pooled || node->is_vlr != of_vlrs ||
            nth_node(file, n) == file->edition->absent_node)
            continue;
        if (!members++) {
            add(file,
                "%s  - {name: %s, number: 9990090000%u, reset_policy: %s, reset_timeout: %lums, "
                "reset_interval: %lums, silent_after: 500ms, ",
                *has_heading ? "" : "pools:\n", of_vlrs ? "vlrs" : "sgsns", of_vlrs,
                policies[layout.reset_policy], (long)(RESET_TIMEOUT / MILLISECOND),
                (long)(RESET_INTERVAL / MILLISECOND));
            if (of_vlrs)
                add_keys_for_vlrs(file);
            add(file, "members: [");
        }
        if (of_vlrs && layout.nri_bits)
            add(file, "{node: %s, nri: %u}, ", node->name, node->nri);
        else
            add(file, "%s, ", node->name);
        *has_heading = true;
    }
    if (members)
        add(file, "]}\n");
}

static void add_machine(struct file *file)
{
    unsigned instance = file->instance;
    add(file,
        "gateway: {point_code: 1, workers: %u, max_subscribers: %u, history: 64, t6_1: %lums,\n"
        "          state_directory: %s}\n"
        "sctp: {rto_min: 60ms, rto_initial: 100ms, rto_max: 200ms, heartbeat_interval: 600ms,\n"
        "       association_max_retransmits: 5, path_max_retransmits: 3}\n"
        "m3ua: {t_r: %lums, t_ack: 300ms, audit_interval: 1s, changeback_delay: 50ms}\n"
        "dpdk:\n  ports:\n",
        layout.workers[instance], file->edition->max_subscribers, (long)(T6_1 / MILLISECOND),
        layout.has_disk ? "auto" : "off", (long)(file->edition->t_r / MILLISECOND));
    for (unsigned lan = file->first_lan; lan < file->first_lan + layout.paths; lan++)
        add(file,
            "    - {device: \"net_sim%u,lan=%u,station=%u\", queues: %u, mtu: %u, "
            "addresses: [10.%u.0.%u/24]}\n",
            lan, lan, instance, layout.queues[instance], layout.mtu, lan, GATEWAY_HOST);
    add(file, "listen: [{transport: dpdk, addresses: ");
    add_addresses(file, GATEWAY_HOST);
    add(file, "}]\n");
    if (!layout.has_store)
        return;
    add(file,
        "ha:\n  instance: %c\n  mode: %s\n  redis: redis://192.0.2.1:%u\n"
        "  timers: {interval: %lums, takeover_after: %lums, redis_timeout: %lums}\n",
        'a' + instance, layout.sites > 1 ? "own-addresses" : "shared-address",
        REDIS_PORT + instance, (long)(TAKEOVER_AFTER / 4 / MILLISECOND),
        (long)(TAKEOVER_AFTER / MILLISECOND), (long)(REDIS_TIMEOUT / MILLISECOND));
    if (layout.has_heartbeat)
        add(file,
            "  heartbeat: {local: \"192.0.2.2:%u\", peer: \"192.0.2.2:%u\", secret_file: secret}\n",
            1 + instance, 2 - instance);
}

struct config *layout_config(unsigned instance, const struct edition *edition,
                             struct predecessor running_one, struct error *error)
{
    struct file file = {
        .instance = instance, .first_lan = layout.sites > 1 ? 2 * instance : 0, .edition = edition};
    add_machine(&file);
    for (unsigned i = 0; i < layout.stp_count; i++) {
        add(&file, "%s  - {name: stp%u, point_code: %u", i ? "" : "link_sets:\n", i + 1, 11 + i);
        add_set(&file, &layout.stps[i], 11 + i);
        add(&file, "}\n");
    }
    add(&file, "nodes:\n");
    for (unsigned n = 0; n < layout.node_count; n++)
        if (nth_node(&file, n) != edition->absent_node)
            add_node(&file, nth_node(&file, n));
    bool has_heading = false;
    add_pool(&file, true, &has_heading);
    add_pool(&file, false, &has_heading);
    story_file(file.text);

    struct config *config =
        config_parse_next("gsgw.yaml", file.text, file.length, running_one, error);
    if (!config)
        violation("the simulator's file is refused: %s", error->text);
    for (size_t link = 0; link < config->plan.link_count; link++)
        config->plan.links[link].send_queue = config->topology->links[link].send_queue =
            layout.send_queue;
    return config;
}
