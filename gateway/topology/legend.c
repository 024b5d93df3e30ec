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

/* Among `count` parties from `first`. It starts at `guess`, since the order seldom changes. */
static party_id find(const struct topology *topology, size_t first, size_t count, size_t guess,
                     struct reader *reader)
{
    char name[TOPOLOGY_NAME_SIZE];
    read_name(reader, name, sizeof name);
    enum node_role role = read_u8(reader);
    for (size_t i = 0; *name && i < count; i++) {
        party_id party = first + (guess + i) % count;
        if (strcmp(party_get(topology, party).name, name) == 0)
            return party_role(topology, party) == role ? party : NO_PARTY;
    }
    return NO_PARTY;
}

bool legend_read(struct legend *legend, const struct topology *topology, struct reader *reader)
{
    size_t nodes = read_u16(reader), pools = read_u16(reader);
    reader->failed |= nodes > TOPOLOGY_NODES_MAX || pools > TOPOLOGY_NODES_MAX;
    legend->topology = topology;
    legend->node_count = reader->failed ? 0 : nodes;
    legend->pool_count = reader->failed ? 0 : pools;
    for (size_t i = 0; i < legend->node_count; i++)
        legend->parties[i] = find(topology, 0, topology->node_count, i, reader);
    for (size_t i = 0; i < legend->pool_count; i++)
        legend->parties[nodes + i] =
            find(topology, topology->node_count, topology->pool_count, i, reader);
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
