/* The format's number, a legend, and each request's IMSI, node, answer type, value and expiry. */
#include "gateway/dialect/saved.h"

#include "gateway/dialect/state.h"
#include "gateway/topology/legend.h"

#define REQUESTS_FORMAT 1

static void save_requests(const struct recent *requests, struct archive *archive, nanos now)
{
    size_t place = 0;
    for (const struct recent_entry *entry; (entry = recent_next(requests, &place, now));) {
        archive_u64(archive, entry->key.imsi);
        archive_u16(archive, entry->key.node);
        archive_u8(archive, entry->key.type);
        archive_u8(archive, entry->value);
        archive_time(archive, entry->expires, now);
    }
}

void interpreters_save(struct interpreter *const *interpreters, const struct topology *topology,
                       struct archive *archive, nanos now)
{
    archive_u8(archive, REQUESTS_FORMAT);
    legend_save(topology, archive);
    for (unsigned i = 0; i < topology->workers && interpreters[i]; i++)
        save_requests(&interpreters[i]->requests, archive, now);
}

static bool take_requests(struct interpreter *const *interpreters, const struct legend *legend,
                          struct reader saved, nanos now)
{
    while (reader_left(&saved)) {
        struct recent_key key = {.imsi = read_u64(&saved)};
        key.node = legend_node(legend, read_u16(&saved));
        key.type = read_u8(&saved);
        uint8_t value = read_u8(&saved);
        nanos expires = min_u64(read_time(&saved, now), now + DRAFT_REQUEST_LIFE);
        if (!interpreters || key.node == NO_NODE)
            continue;
        struct interpreter *owner = interpreters[legend->topology->nodes[key.node].worker];
        if (owner && !recent_keep(&owner->requests, key, value, now, expires))
            interpreter_count(owner, DRAFT_FORGOTTEN);
    }
    return !saved.failed;
}

bool interpreters_restore(struct interpreter *const *interpreters, const struct topology *topology,
                          struct reader saved, nanos now, struct error *error)
{
    struct legend legend;
    if (!read_format(&saved, REQUESTS_FORMAT, "what draft nodes have asked", error))
        return false;
    if (!legend_read(&legend, topology, &saved) || !take_requests(NULL, &legend, saved, now))
        return error_set(error, "the saved requests of draft nodes are corrupt");
    for (unsigned i = 0; interpreters && i < topology->workers && interpreters[i]; i++)
        memset(&interpreters[i]->requests, 0, sizeof interpreters[i]->requests);
    return take_requests(interpreters, &legend, saved, now);
}
