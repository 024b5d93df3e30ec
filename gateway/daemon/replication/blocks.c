#include "gateway/daemon/replication/blocks.h"

#include "dataplane/io/clock.h"

static struct links *layer_of(const struct gateway *gateway, link_id link)
{
    return gateway->workers[gateway->config->plan.links[link].worker].links;
}

void blocks_note(struct gateway *gateway, link_id link, bool blocked)
{
    struct copies *copies = gateway->copies;
    if (copies && atomic_exchange(&copies->blocked[link], blocked) != blocked)
        copies->blocks_version++;
}

void blocks_apply(struct gateway *gateway)
{
    nanos now = clock_now();
    for (size_t link = 0; gateway->copies && link < gateway->topology->link_count; link++)
        links_block(layer_of(gateway, link), link, gateway->copies->blocked[link], now);
}

void blocks_collect(struct gateway *gateway)
{
    for (size_t link = 0; link < gateway->topology->link_count; link++) {
        struct link_status status;
        links_status(layer_of(gateway, link), link, &status);
        blocks_note(gateway, link, status.blocked);
    }
}

static void replace(struct gateway *gateway, const bool blocked[NO_LINK])
{
    for (size_t link = 0; link < gateway->topology->link_count; link++)
        blocks_note(gateway, link, blocked[link]);
}

void blocks_renumber(struct gateway *gateway, const link_id *heirs, size_t count)
{
    bool blocked[NO_LINK] = {0};
    for (size_t link = 0; gateway->copies && link < count; link++)
        if (heirs[link] != NO_LINK)
            blocked[heirs[link]] = gateway->copies->blocked[link];
    replace(gateway, blocked);
}

void blocks_save(const struct gateway *gateway, struct archive *archive)
{
    size_t count_at = archive->length, count = 0;
    archive_u16(archive, 0);
    for (size_t link = 0; link < gateway->topology->link_count; link++) {
        if (gateway->copies->blocked[link]) {
            archive_name(archive, gateway->topology->links[link].name);
            count++;
        }
    }
    if (!archive->failed)
        store_be16(archive->octets + count_at, count);
}

void blocks_restore(struct gateway *gateway, struct reader saved)
{
    bool blocked[NO_LINK] = {0};
    for (size_t count = read_u16(&saved); count && !saved.failed; count--) {
        char name[sizeof gateway->topology->links->name];
        read_name(&saved, name, sizeof name);
        link_id link = topology_link_named(gateway->topology, name);
        if (link != NO_LINK)
            blocked[link] = true;
    }
    if (!saved.failed)
        replace(gateway, blocked);
}
