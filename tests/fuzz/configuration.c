/* The input is a configuration file. */
#include "gateway/config/difference.h"
#include "tests/fuzz/fuzz.h"

#define PATH "f.yaml"

static const char *const samples[] = {
    "gateway: {point_code: 1}\n"
    "listen: [{transport: sctp, addresses: [192.0.2.1]}]\n"
    "nodes:\n"
    "- {name: s, role: sgsn, number: '99921', point_code: 101, links: [{remote: 192.0.2.11}]}\n"
    "- {name: v, role: vlr, number: '99911', point_code: 201, links: [{remote: 192.0.2.21}]}\n",

    "--- # a comment\n"
    "gateway: {point_code: 1-2-3, variant: ansi, cores: [0, 1], http: '[::1]:80', t6_1: 1.5s}\n"
    "dpdk: {eal: [-m, 64], ports: [{device: net_null0, queues: 2, addresses: [192.0.2.1/24,\n"
    "  {address: '2001:db8::1/64', vlan: 5, next_hop: 'fe80::1'}]}]}\n"
    "listen: [{transport: dpdk, addresses: 192.0.2.1}]\n"
    "link_sets:\n"
    "- {name: a, point_code: 9, m3ua: {role: asp, t_beat: 1s}, links: [{remote: '2001:db8::9',\n"
    "   send_queue: 2MiB, dial: {transport: dpdk, local: '2001:db8::1'}}]}\n"
    "- {name: b, point_code: 8, links: [{remote: [192.0.2.8], sctp: {streams: 3}}]}\n"
    "nodes:\n"
    "- &v {name: v, role: vlr, number: +999 11, point_code: 21, via: [a, {link_set: b,\n"
    "   priority: 1}], overload: {update_rate: 1_000}}\n"
    "- {<<: *v, name: w, number: 099912, point_code: 22, dialect: gsm0918-draft, plmn: 001-01}\n"
    "- {name: s, role: SGSN, number: 99921, point_code: 31, via: b, routing_context: 7}\n"
    "pools:\n"
    "- {name: p, number: 99911, point_code: 40, shown_to: [q], reset_policy: absorb,\n"
    "   evacuate_after: 90s, nri_bits: 5, non_broadcast_lai: 001-01-0xFFFE, members: [\n"
    "   {node: v, hash: [0-9, 500-999], nri: [1, 4-7]}, {node: w, hash: 10-499, nri: 31}]}\n"
    "- {name: q, number: 99920, reset_policy: spread, members: [s]}\n",

#define SMALL_NETWORK                                                       \
    "gateway: {point_code: 0.0.1}\n"                                        \
    "nodes: [{name: v, role: vlr, number: 99911, point_code: 2, links: [\n" \
    "  {remote: 192.0.2.2, dial: tcp}]}]\n"

    SMALL_NETWORK "ha: {instance: a, redis: 'redis://u:p%40w@[::1]:7000/3', program: /bin/x}\n",
    SMALL_NETWORK "ha: {instance: a, redis: 'unix:///run/r.sock?db=2', mode: own-addresses}\n",
    SMALL_NETWORK "ha: {instance: a, redis: 'redis://m', user: u, password_file: /p,\n"
                  "  sentinel: {addresses: [s.example, '192.0.2.5:1'], password_file: q},\n"
                  "  heartbeat: {local: '192.0.2.1:1', peer: '192.0.2.2:1', secret_file: /s}}\n",
};

static struct config *running;

/* In place of secret_read, by the linker: no file that an input names is opened. */
bool __wrap_secret_read(const char *key, const char *path, size_t shortest, char *secret,
                        struct error *error);
bool __wrap_secret_read(const char *key, const char *path, size_t shortest, char *secret,
                        struct error *error)
{
    (void)shortest;
    *secret = '\0';
    return path[0] == '/' || error_set(error, "cannot read %s", key);
}

static struct config *accepted(const char *text, size_t length, const struct config *before)
{
    struct error error;
    struct predecessor predecessor = {before ? before->topology : NULL, true};
    struct config *config = config_parse_next(PATH, text, length, predecessor, &error);
    REQUIRE_OK(config, &error);
    return config;
}

static char *printed(const struct config *config)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    config_print(config, out);
    fclose(out);
    return text;
}

static void check_message(const char *message, size_t length)
{
    struct error shown;
    char *end;
    error_set(&shown, "%s", message);
    REQUIRE_OK(strncmp(message, PATH ":", strlen(PATH ":")) == 0 && is_one_line(message), &shown);
    unsigned long line = strtoul(message + strlen(PATH ":"), &end, 10);
    REQUIRE_OK(line >= 1 && line <= length + 1 && *end == ':' && strlen(end) > 8, &shown);
}

static void check_topology(const struct topology *topology)
{
    for (const struct node *node = topology->nodes; node < topology->nodes + topology->node_count;
         node++) {
        if (node_is_hole(node))
            continue;
        REQUIRE(topology_node_named(topology, node->name) == node->id);
        REQUIRE(topology_by_number(topology, node->number).node == node->id);
        REQUIRE(topology_by_point_code(topology, node->point_code).node == node->id);
        REQUIRE(node->route_count && node->worker < topology->workers);
        for (size_t i = 0; i < node->route_count; i++)
            REQUIRE(topology->link_sets[node->routes[i].link_set].worker == node->worker);
    }
    for (size_t id = 0; id < topology->pool_count; id++) {
        const struct node_pool *pool = &topology->pools[id];
        REQUIRE(topology_by_number(topology, pool->number).pool == id);
        for (size_t v = 0; pool->role == ROLE_VLR && v < TOPOLOGY_HASH_VALUES; v += 37)
            REQUIRE(topology->nodes[pool->owners[v]].pool == id);
        REQUIRE(!pool->nri_owners == !pool->nri_bits);
        for (size_t nri = 0; pool->nri_owners && nri < (size_t)1 << pool->nri_bits; nri++)
            REQUIRE(pool->nri_owners[nri] == NO_NODE ||
                    topology->nodes[pool->nri_owners[nri]].pool == id);
    }
}

static size_t changes(const struct config *before, const struct config *after)
{
    struct link_succession links;
    struct difference difference;
    struct error error;
    REQUIRE(link_succession_make(&links, before, after));
    REQUIRE(difference_make(&difference, before, after, &links));
    if (!difference_can_reload(&difference, PATH, &error))
        check_message(error.text, SIZE_MAX - 1);
    size_t count = difference.count;
    difference_free(&difference);
    link_succession_free(&links);
    return count;
}

/* What --check prints is a file that means the same. */
static void check_printing(const struct config *config)
{
    char *first = printed(config);
    struct config *again = accepted(first, strlen(first), config);
    char *second = printed(again);
    REQUIRE(strcmp(first, second) == 0);
    REQUIRE(again->topology->node_count == config->topology->node_count);
    config_free(again);
    free(second);
    free(first);
}

void fuzz_one(struct reader input)
{
    struct error error;
    size_t length = reader_left(&input);
    bool reloads = length % 4 == 0;
    struct predecessor predecessor = {reloads ? running->topology : NULL, false};
    struct config *config =
        config_parse_next(PATH, (const char *)input.at, length, predecessor, &error);
    if (!config) {
        check_message(error.text, length);
        return;
    }
    for (size_t i = 0; i < config->warning_count; i++)
        check_message(config->warnings[i], length);
    check_topology(config->topology);
    if (reloads) {
        changes(running, config);
        REQUIRE(changes(config, config) == 0);
    } else {
        check_printing(config);
    }
    config_free(config);
}

void fuzz_set_up(void)
{
    running = accepted(samples[1], strlen(samples[1]), NULL);
}

void fuzz_seeds(void)
{
    struct archive wide = {0};
    for (const char *at = samples[0]; *at; at++)
        archive_u16(&wide, (uint8_t)*at);
    seed_archive(&wide);
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct config *config = accepted(samples[i], strlen(samples[i]), NULL);
        char *text = printed(config);
        seed(samples[i], strlen(samples[i]));
        seed(text, strlen(text));
        free(text);
        config_free(config);
    }
}
