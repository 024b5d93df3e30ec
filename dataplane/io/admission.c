#include "dataplane/io/admission.h"

#include <stdlib.h>

struct admission_slot {
    struct ip_address remote;
    uint16_t port;
    link_id link; /* NO_LINK in an empty slot */
};

/* The slot with this key, or the empty one where it belongs. The table is at most half full. */
static struct admission_slot *probe(const struct admission *admission,
                                    const struct ip_address *remote, uint16_t port)
{
    uint64_t halves[2];
    memcpy(halves, remote->octets, sizeof halves);
    for (size_t i = mix64(mix64(halves[0] ^ port) ^ halves[1]);; i++) {
        struct admission_slot *slot = &admission->slots[i & admission->mask];
        if (slot->link == NO_LINK || (slot->port == port && ip_equal(&slot->remote, remote)))
            return slot;
    }
}

bool admission_build(struct admission *admission, const struct plan *plan)
{
    size_t size = 2;
    while (size < plan->link_count * IP_LIST_MAX * 2)
        size *= 2;
    admission->mask = size - 1;
    admission->slots = calloc(size, sizeof *admission->slots);
    if (!admission->slots)
        return false;
    for (size_t i = 0; i < size; i++)
        admission->slots[i].link = NO_LINK;

    for (size_t id = 0; id < plan->link_count; id++) {
        const struct plan_link *link = &plan->links[id];
        for (size_t i = 0; !link->dials && i < link->remote.count; i++) {
            struct admission_slot *slot = probe(admission, &link->remote.at[i], link->remote_port);
            if (slot->link == NO_LINK)
                *slot = (struct admission_slot){link->remote.at[i], link->remote_port, id};
        }
    }
    return true;
}

void admission_free(struct admission *admission)
{
    free(admission->slots);
    admission->slots = NULL;
}

link_id admission_find(const struct admission *admission, const struct ip_address *remote,
                       uint16_t port)
{
    link_id exact = probe(admission, remote, port)->link;
    return exact != NO_LINK ? exact : probe(admission, remote, 0)->link;
}
