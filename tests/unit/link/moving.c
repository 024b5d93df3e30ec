#include "tests/unit/link/moving.h"

#include <stdlib.h>

#define OTHER_WORKERS 3
#define OTHER_CLOCK (7000 * SECOND)

static void move(struct links *const *from, nanos then, struct links *const *to, nanos now)
{
    struct archive archive = {0};
    struct error error;
    links_save(from, &archive, then);
    if (!links_restore(to, archive_reader(&archive), now, &error))
        fail_msg("%s", error.text);
    archive_free(&archive);
}

static void replace_layer(struct links *links)
{
    links_inherit_counters(&links, &rig.links);
    links_destroy(rig.links);
    rig.links = links;
}

void rig_switch_over(void)
{
    struct config *other = rig_parse(rig.network, OTHER_WORKERS);
    struct links *away[OTHER_WORKERS], *back = rig_layer(rig.topology, 0);
    for (unsigned i = 0; i < OTHER_WORKERS; i++)
        away[i] = rig_layer(other->topology, i);
    move(&rig.links, rig.now, away, OTHER_CLOCK);
    move(away, OTHER_CLOCK, &back, rig.now);
    for (unsigned i = 0; i < OTHER_WORKERS; i++)
        links_destroy(away[i]);
    config_free(other);
    replace_layer(back);
    links_resume(rig.links, rig.reports, rig.now);
}

static void move_wires(const struct topology *topology)
{
    struct wires old = rig.wires;
    wires_open(&rig.wires, topology->link_count, SEND_QUEUE);
    for (size_t link = 0; link < topology->link_count; link++) {
        link_id was = topology_link_named(rig.topology, topology->links[link].name);
        if (was == NO_LINK)
            continue;
        rig.wires.at[link] = old.at[was];
        old.at[was] = (struct wire){0};
    }
    wires_close(&old);
}

static void move_reports(const struct topology *topology)
{
    struct node_status *old = rig.reported;
    rig.reported = calloc(topology->node_count, sizeof *rig.reported);
    for (size_t node = 0; node < topology->node_count; node++) {
        node_id was = topology_node_named(rig.topology, topology->nodes[node].name);
        if (was != NO_NODE)
            rig.reported[node] = old[was];
    }
    free(old);
}

void rig_reload(const char *network)
{
    struct config *config = rig_parse(network, 1);
    struct links *links = rig_layer(config->topology, 0);
    move(&rig.links, rig.now, &links, rig.now);
    replace_layer(links);
    move_wires(config->topology);
    move_reports(config->topology);
    config_free(rig.config);
    rig.config = config;
    rig.topology = config->topology;
    rig.network = network;
    links_resume(rig.links, rig.reports, rig.now);
}
