#include "gateway/topology/legend.h"

void legend_save(const struct topology *topology, struct archive *archive)
{
    archive_u16(archive, topology->node_count);
    archive_u16(archive, topology->pool_count);
    for (size_t party = 0; party < party_count(topology); party++) {
        archive_name(archive, party_get(topology, party).name);
        archive_u8(archive, party_role(topology, party));
    }
}

static party_id party_named(const struct topology *topology, bool is_pool, const char *name)
{
    if (is_pool) {
        pool_id pool = topology_pool_named(topology, name);
        return pool == NO_POOL ? NO_PARTY : party_of_pool(topology, pool);
    }
    node_id node = topology_node_named(topology, name);
    return node == NO_NODE ? NO_PARTY : node;
}

/* Its saved place among the nodes or the pools is tried first, since the order seldom changes. */
static party_id find(const struct topology *topology, bool is_pool, size_t place,
                     struct reader *reader)
{
    char name[TOPOLOGY_NAME_SIZE];
    read_name(reader, name, sizeof name);
    enum node_role role = read_u8(reader);
    party_id party = is_pool ? party_of_pool(topology, place) : place;
    size_t count = is_pool ? topology->pool_count : topology->node_count;
    if (!*name || place >= count || strcmp(party_get(topology, party).name, name) != 0)
        party = party_named(topology, is_pool, name);
    return party != NO_PARTY && party_role(topology, party) == role ? party : NO_PARTY;
}

bool legend_read(struct legend *legend, const struct topology *topology, struct reader *reader)
{
    size_t nodes = read_u16(reader), pools = read_u16(reader);
    reader->failed |= nodes > TOPOLOGY_NODES_MAX || pools > TOPOLOGY_NODES_MAX;
    legend->topology = topology;
    legend->node_count = reader->failed ? 0 : nodes;
    legend->pool_count = reader->failed ? 0 : pools;
    for (size_t i = 0; i < legend->node_count; i++)
        legend->parties[i] = find(topology, false, i, reader);
    for (size_t i = 0; i < legend->pool_count; i++)
        legend->parties[nodes + i] = find(topology, true, i, reader);
    return !reader->failed;
}

party_id legend_party(const struct legend *legend, party_id saved)
{
    return saved < legend->node_count + legend->pool_count ? legend->parties[saved] : NO_PARTY;
}

node_id legend_node(const struct legend *legend, node_id saved)
{
    party_id party = saved < legend->node_count ? legend->parties[saved] : NO_PARTY;
    return party == NO_PARTY ? NO_NODE : party;
}

pool_id legend_pool(const struct legend *legend, pool_id saved)
{
    party_id party =
        saved < legend->pool_count ? legend->parties[legend->node_count + saved] : NO_PARTY;
    return party == NO_PARTY ? NO_POOL : party - legend->topology->node_count;
}
