#include "gateway/link/message_saved.h"

#include "gateway/link/header_cache.h"
#include "gateway/link/reading.h"

#define KNOWN_FLAGS (2 * MESSAGE_RECODED - 1)
#define LEAVES_AS_IT_IS (MESSAGE_OWN | MESSAGE_RETRIEVED)

void message_save(const struct topology *topology, const struct message *message,
                  struct archive *archive)
{
    archive_u16(archive, message->source);
    archive_u16(archive, message->target);
    archive_u16(archive, message->pool);
    archive_name(archive, message->link == NO_LINK ? "" : topology->links[message->link].name);
    archive_u16(archive, message->flags & KNOWN_FLAGS);
    archive_u64(archive, message->imsi);
    archive_u64(archive, message->flow);
    archive_u32(archive, message->epoch);
    archive_u32(archive, message->opc);
    archive_u32(archive, message->dpc);
    archive_u8(archive, message->si);
    archive_u8(archive, message->ni);
    archive_u8(archive, message->priority);
    archive_u8(archive, message->sls);
    archive_u8(archive, message->gs_type);
    archive_u16(archive, message->gs_offset);
    archive_u16(archive, message->gs_length);
    archive_u16(archive, message->length);
    archive_octets(archive, message->payload, message->length);
}

static void read_content(struct reader *reader, struct message *message)
{
    message->flags = read_u16(reader) & KNOWN_FLAGS;
    message->imsi = read_u64(reader);
    message->flow = read_u64(reader);
    message->epoch = read_u32(reader);
    message->opc = read_u32(reader);
    message->dpc = read_u32(reader);
    message->si = read_u8(reader);
    message->ni = read_u8(reader);
    message->priority = read_u8(reader);
    message->sls = read_u8(reader);
    message->gs_type = read_u8(reader);
    message->gs_offset = read_u16(reader);
    message->gs_length = read_u16(reader);
    message->length = read_u16(reader);
    message->payload = read_octets(reader, message->length);
}

static bool has_sound_gs(const struct message *message)
{
    if (!(message->flags & (MESSAGE_GS | MESSAGE_RECODED)))
        return !(message->flags & MESSAGE_PLAIN_UDT);
    return message->gs_offset && message->gs_length &&
           message->gs_offset + message->gs_length <= message->length;
}

/* Later stages trust the flags, and read the payload without checking it again. */
static bool is_sound(enum gsgw_variant variant, const struct message *message)
{
    if (message->length > MESSAGE_PAYLOAD_MAX || !has_sound_gs(message) ||
        (message->target == NO_NODE && message->pool == NO_POOL))
        return false;
    if (message->flags & LEAVES_AS_IT_IS)
        return message->target != NO_NODE;
    if (message->flags & MESSAGE_GS && message->source == NO_NODE)
        return false;
    if (message->flags & MESSAGE_HAS_IMSI &&
        (!gsgw_digits_valid(message->imsi) || message->flow != mix64(message->imsi)))
        return false;
    if (!(message->flags & (MESSAGE_TRANSLATED | MESSAGE_GS | MESSAGE_GS_SSN)))
        return message->pool == NO_POOL;
    struct reading reading;
    read_payload(variant, message, &reading);
    const uint8_t *called = message->payload + UDT_FIRST_PART + 1;
    return reading.addressed &&
           (!(message->flags & MESSAGE_PLAIN_UDT) ||
            (reading.sccp.called.at == called &&
             reading.sccp.calling.at == called + reading.sccp.called.length + 1 &&
             reading.sccp.data.at == message->payload + message->gs_offset &&
             reading.sccp.data.length == message->gs_length));
}

/* A message comes by one of its source's few links, so there is no need to search them all. */
static link_id find_link(const struct topology *topology, node_id source, const char *name)
{
    if (source == NO_NODE) {
        link_id link = topology_link_named(topology, name);
        return link == NO_LINK && topology->link_count ? 0 : link;
    }
    const struct node *node = &topology->nodes[source];
    for (unsigned i = 0; i < node->route_count; i++) {
        const struct link_set *set = &topology->link_sets[node->routes[i].link_set];
        for (unsigned link = set->first_link; link < set->first_link + set->link_count; link++)
            if (strcmp(topology->links[link].name, name) == 0)
                return link;
    }
    return topology->link_sets[node->routes[0].link_set].first_link;
}

bool message_read(const struct legend *legend, struct reader *reader, struct message *message)
{
    const struct topology *topology = legend->topology;
    char link[sizeof topology->links->name];
    struct message saved = {0};
    saved.source = read_u16(reader);
    saved.target = read_u16(reader);
    saved.pool = read_u16(reader);
    read_name(reader, link, sizeof link);
    read_content(reader, &saved);
    if (reader->failed || !is_sound(topology->variant, &saved)) {
        reader->failed = true;
        return false;
    }
    *message = saved;
    message->source = legend_node(legend, saved.source);
    message->target = legend_node(legend, saved.target);
    message->pool = legend_pool(legend, saved.pool);
    bool has_no_link = saved.flags & MESSAGE_OWN ||
                       (saved.flags & MESSAGE_RETRIEVED && saved.flags & MESSAGE_TRANSLATED);
    message->link = has_no_link ? NO_LINK : find_link(topology, message->source, link);
    return (message->source == NO_NODE) == (saved.source == NO_NODE) &&
           (message->target == NO_NODE) == (saved.target == NO_NODE) &&
           (message->pool == NO_POOL) == (saved.pool == NO_POOL);
}
