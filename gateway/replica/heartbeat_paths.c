#include "gateway/replica/heartbeat_paths.h"

#define CONTACT_FORMAT 1
#define TRY_EVERY (90 * MILLISECOND) /* just under the default interval */

size_t contact_write(const struct contact *contact, uint8_t octets[CONTACT_SIZE_MAX])
{
    struct writer writer = writer_over(octets, CONTACT_SIZE_MAX);
    write_u8(&writer, CONTACT_FORMAT);
    write_u16(&writer, contact->port);
    write_u8(&writer, contact->is_configured);
    write_u8(&writer, contact->addresses.count);
    write_octets(&writer, contact->addresses.at,
                 contact->addresses.count * sizeof(struct ip_address));
    return writer.at - octets;
}

bool contact_read(struct reader reader, struct contact *contact)
{
    *contact = (struct contact){0};
    uint8_t format = read_u8(&reader);
    uint16_t port = read_u16(&reader);
    bool is_configured = read_u8(&reader);
    uint8_t count = read_u8(&reader);
    const uint8_t *addresses = read_octets(&reader, count * sizeof(struct ip_address));
    if (reader.failed || format != CONTACT_FORMAT || count > CONTACT_ADDRESSES_MAX)
        return false;
    *contact = (struct contact){port, is_configured, {.count = count}};
    memcpy(contact->addresses.at, addresses, count * sizeof(struct ip_address));
    return port != 0;
}

static struct heartbeat_path *find(struct heartbeat_paths *paths, const struct ip_address *address,
                                   uint16_t port)
{
    for (struct heartbeat_path *path = paths->at; path < paths->at + paths->count; path++)
        if (ip_equal(&path->address, address) && path->port == port)
            return path;
    return NULL;
}

void paths_add(struct heartbeat_paths *paths, const struct ip_address *address, uint16_t port)
{
    if (paths->count == HEARTBEAT_PATHS_MAX || find(paths, address, port))
        return;
    paths->at[paths->count++] = (struct heartbeat_path){*address, port, 0};
    paths->tries_all = true;
}

/* A path that has been heard since then works. So the last ones still do while the other is away.
 */
static nanos working_since(const struct heartbeat_paths *paths)
{
    nanos newest = 0;
    for (size_t i = 0; i < paths->count; i++)
        newest = max_u64(newest, paths->at[i].heard_at);
    return newest > paths->window ? newest - paths->window : 1;
}

static bool is_among(const struct host_addresses *addresses, const struct ip_address *address)
{
    for (size_t i = 0; i < addresses->count; i++)
        if (ip_equal(&addresses->at[i], address))
            return true;
    return false;
}

/*
 * An address that both hosts have, such as that of a bridge for containers, leads nowhere. If the
 * other has none but those, it runs on this host.
 */
void paths_learn(struct heartbeat_paths *paths, const struct contact *other,
                 const struct host_addresses *own)
{
    nanos since = working_since(paths);
    size_t kept = 0;
    for (size_t i = 0; i < paths->count; i++)
        if (paths->at[i].heard_at >= since)
            paths->at[kept++] = paths->at[i];
    paths->count = kept;

    bool is_elsewhere = false;
    for (size_t i = 0; i < other->addresses.count; i++) {
        if (is_among(own, &other->addresses.at[i]))
            continue;
        paths_add(paths, &other->addresses.at[i], other->port);
        is_elsewhere = true;
    }
    struct ip_address loopback = ip_from_v4((const uint8_t[]){127, 0, 0, 1});
    bool is_bound = other->is_configured && other->addresses.count == 1;
    if (!is_elsewhere)
        paths_add(paths, is_bound ? &other->addresses.at[0] : &loopback, other->port);
}

void paths_hear(struct heartbeat_paths *paths, const struct heartbeat_path *source, bool is_new)
{
    struct heartbeat_path *path = find(paths, &source->address, source->port);
    if (!path && is_new && paths->count < HEARTBEAT_PATHS_MAX) {
        path = &paths->at[paths->count++];
    } else if (!path && is_new) {
        path = paths->at;
        for (size_t i = 1; i < paths->count; i++)
            if (paths->at[i].heard_at < path->heard_at)
                path = &paths->at[i];
    }
    if (path)
        *path = *source;
}

size_t paths_choose(struct heartbeat_paths *paths, nanos now,
                    struct heartbeat_path chosen[HEARTBEAT_PATHS_MAX])
{
    nanos since = working_since(paths);
    size_t count = 0, first = paths->next;
    for (size_t i = 0; i < paths->count; i++) {
        size_t index = (first + i) % paths->count;
        bool works = paths->at[index].heard_at >= since;
        bool is_tried = !works && now >= paths->try_at;
        if (is_tried) {
            paths->next = index + 1;
            paths->try_at = now + TRY_EVERY;
        }
        if (works || is_tried || paths->tries_all)
            chosen[count++] = paths->at[index];
    }
    paths->tries_all = false;
    return count;
}
