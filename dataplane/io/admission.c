#include "dataplane/io/admission.h"

#include <stdlib.h>

struct admission_slot {
    struct ip_address remote;
    uint16_t port;
    link_id link; /* NO_LINK in an empty slot */
};

/* Probing is linear, and the table at most half full. Several links may have one key. */
static size_t home(const struct ip_address *remote, uint16_t port)
{
    const uint64_t golden = 0x9e3779b97f4a7c15;
    uint64_t halves[2];
    memcpy(halves, remote->octets, sizeof halves);
    return mix64((halves[0] + port) * golden + halves[1]);
}

static void insert(struct admission *admission, struct admission_slot entry)
{
    size_t i = home(&entry.remote, entry.port);
    while (admission->slots[i & admission->mask].link != NO_LINK)
        i++;
    admission->slots[i & admission->mask] = entry;
}

bool admission_build(struct admission *admission, const struct plan *plan)
{
    size_t size = 2;
    while (size < plan->link_count * IP_LIST_MAX * 2)
        size *= 2;
    admission->plan = plan;
    admission->names_ports = false;
    admission->mask = size - 1;
    admission->slots = calloc(size, sizeof *admission->slots);
    if (!admission->slots)
        return false;
    for (size_t i = 0; i < size; i++)
        admission->slots[i].link = NO_LINK;

    for (size_t id = 0; id < plan->link_count; id++) {
        const struct plan_link *link = &plan->links[id];
        admission->names_ports |= !link->dials && link->remote_port;
        for (size_t i = 0; !link->dials && i < link->remote.count; i++)
            insert(admission, (struct admission_slot){link->remote.at[i], link->remote_port, id});
    }
    return true;
}

void admission_free(struct admission *admission)
{
    free(admission->slots);
    admission->slots = NULL;
}

static bool listens_at(const struct plan_link *link, const struct ip_address *local, uint16_t port)
{
    return (!link->local.count || ip_list_has(&link->local, local)) &&
           (!link->local_port || link->local_port == port);
}

static link_id find_key(const struct admission *admission, const struct ip_address *remote,
                        uint16_t remote_port, const struct ip_address *local, uint16_t local_port)
{
    for (size_t i = home(remote, remote_port);; i++) {
        const struct admission_slot *slot = &admission->slots[i & admission->mask];
        if (slot->link == NO_LINK)
            return NO_LINK;
        if (slot->port == remote_port && ip_equal(&slot->remote, remote) &&
            listens_at(&admission->plan->links[slot->link], local, local_port))
            return slot->link;
    }
}

link_id admission_find(const struct admission *admission, const struct ip_address *remote,
                       uint16_t remote_port, const struct ip_address *local, uint16_t local_port)
{
    link_id exact = admission->names_ports
                        ? find_key(admission, remote, remote_port, local, local_port)
                        : NO_LINK;
    return exact != NO_LINK ? exact : find_key(admission, remote, 0, local, local_port);
}
