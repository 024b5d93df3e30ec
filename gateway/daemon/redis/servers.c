#include "gateway/daemon/redis/servers.h"

#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    struct redis_server failed[4 * CLUSTER_NODES_MAX]; /* the latest last */
    struct redis_server nodes[CLUSTER_NODES_MAX];
    size_t failed_count, node_count;
    struct redis_server master;
} known;

static size_t place_of(const struct redis_server *server, const struct redis_server *list,
                       size_t count)
{
    size_t place = 0;
    while (place < count && !server_equals(&list[place], server))
        place++;
    return place;
}

static void remove_at(size_t place, struct redis_server *list, size_t count)
{
    memmove(&list[place], &list[place + 1], (count - place - 1) * sizeof *list);
}

void servers_note(const struct redis_server *server, bool failed)
{
    pthread_mutex_lock(&lock);
    size_t place = place_of(server, known.failed, known.failed_count);
    if (place < known.failed_count)
        remove_at(place, known.failed, known.failed_count--);
    if (failed && known.failed_count == COUNT_OF(known.failed))
        remove_at(0, known.failed, known.failed_count--);
    if (failed)
        known.failed[known.failed_count++] = *server;
    pthread_mutex_unlock(&lock);
}

size_t servers_sort(struct redis_server *servers, size_t count)
{
    size_t sound = count;
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < known.failed_count; i++) {
        for (size_t place; (place = place_of(&known.failed[i], servers, sound)) < sound; sound--) {
            remove_at(place, servers, count);
            servers[count - 1] = known.failed[i];
        }
    }
    pthread_mutex_unlock(&lock);
    return sound;
}

void servers_set_master(const struct redis_server *address)
{
    pthread_mutex_lock(&lock);
    known.master = *address;
    pthread_mutex_unlock(&lock);
}

bool servers_is_replaced(const struct redis_server *address)
{
    pthread_mutex_lock(&lock);
    bool replaced = !server_equals(address, &known.master) &&
                    place_of(address, known.failed, known.failed_count) < known.failed_count;
    pthread_mutex_unlock(&lock);
    return replaced;
}

void servers_set_nodes(const struct redis_server *nodes, size_t count)
{
    pthread_mutex_lock(&lock);
    for (known.node_count = 0; known.node_count < count; known.node_count++)
        known.nodes[known.node_count] = nodes[known.node_count];
    pthread_mutex_unlock(&lock);
}

size_t servers_get_nodes(struct redis_server nodes[CLUSTER_NODES_MAX])
{
    pthread_mutex_lock(&lock);
    size_t count = known.node_count;
    memcpy(nodes, known.nodes, count * sizeof *nodes);
    pthread_mutex_unlock(&lock);
    return count;
}
