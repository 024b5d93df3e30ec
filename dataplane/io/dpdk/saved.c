/*
 * The saved form is a format number, the number of links, and a section for each link that has an
 * association: its name, the association in a section of its own, and its next hops.
 */
#include "dataplane/io/saved.h"

#include "dataplane/io/dpdk/worker.h"
#include "dataplane/net/silence.h"
#include "dataplane/sctp/saved.h"

#define SAVED_FORMAT 1

enum section {
    SECTION_LINK = 1,
    SECTION_ASSOCIATION = 2,
};

static struct dpdk_worker *owner_of(const struct dpdk_backend *backend, link_id link)
{
    return backend->workers[backend->link_workers[link]];
}

static struct sctp_tagged ends_of(const struct dpdk_backend *backend, link_id link)
{
    return sctp_tagged_of(owner_of(backend, link)->sctp, link);
}

static void save_link(const struct dpdk_backend *backend, link_id link, struct archive *archive,
                      nanos now)
{
    struct dpdk_worker *worker = owner_of(backend, link);
    struct sctp_tagged ends = ends_of(backend, link);
    size_t whole = archive_begin(archive, SECTION_LINK);
    archive_name(archive, backend->plan->links[link].name);
    size_t association = archive_begin(archive, SECTION_ASSOCIATION);
    sctp_save(worker->sctp, link, archive, now);
    archive_end(archive, association);
    for (size_t i = 0; i < ends.flow_count; i++) {
        struct mac mac = {{0}}; /* if it is not known */
        net_next_hop(worker->net, &ends.flows[i].local, &ends.flows[i].remote, &mac);
        archive_octets(archive, &mac, sizeof mac);
    }
    archive_end(archive, whole);
}

bool network_save(const struct network *network, struct archive *archive, nanos now,
                  struct error *error)
{
    const struct dpdk_backend *backend = dpdk_backend_of(network);
    if (!network_is_settled(network))
        return error_set(error, "a link has just come or gone: try again");
    size_t links = backend ? backend->plan->link_count : 0, count = 0;
    for (size_t link = 0; link < links; link++)
        count += ends_of(backend, link).flow_count > 0;
    archive_u8(archive, SAVED_FORMAT);
    archive_u16(archive, count);
    for (size_t link = 0; link < links; link++)
        if (ends_of(backend, link).flow_count)
            save_link(backend, link, archive, now);
    return !archive->failed || error_set(error, "out of memory for the saved associations");
}

/* The two plans are mostly in one order, so the search starts after the link found last. */
static link_id find_link(const struct plan *plan, const char *name, link_id last)
{
    for (size_t step = 1; step <= plan->link_count; step++) {
        link_id link = (last + step) % plan->link_count;
        if (strcmp(plan->links[link].name, name) == 0)
            return link;
    }
    return NO_LINK;
}

/* Whether the association's packets will be taken for this link's. */
static bool fits(const struct dpdk_backend *backend, link_id link, const struct sctp_tagged *ends,
                 const struct sctp_flow *flow)
{
    const struct plan_link *planned = &backend->plan->links[link];
    if (!interfaces_find(backend->interfaces, &flow->local))
        return false;
    if (!planned->dials)
        return ends->peer_tag &&
               link == network_admit(backend->network, &flow->remote, ends->remote_port,
                                     &flow->local, ends->local_port);
    return dials_over_dpdk(planned) && planned->remote_port == ends->remote_port &&
           (!planned->local_port || planned->local_port == ends->local_port) &&
           (!planned->local.count || ip_list_has(&planned->local, &flow->local));
}

static bool resume_link(struct dpdk_backend *backend, link_id link, struct reader saved, nanos now,
                        struct error *error)
{
    struct dpdk_worker *worker = owner_of(backend, link);
    uint16_t kind;
    struct reader association;
    if (!read_section(&saved, &kind, &association) || kind != SECTION_ASSOCIATION)
        return error_set(error, "its association is missing");
    sctp_pause(worker->sctp, link, false);
    if (!sctp_resume(worker->sctp, link, association, now, error))
        return false;
    struct sctp_tagged ends = ends_of(backend, link);
    if (ends.peer_tag)
        transport_link_resumed(worker->transport, &worker->driver, link);
    service_note_tag(worker, link);

    for (const struct sctp_flow *flow = ends.flows; flow < ends.flows + ends.flow_count; flow++) {
        char local[IP_TEXT_SIZE], remote[IP_TEXT_SIZE];
        if (!fits(backend, link, &ends, flow))
            return error_set(error,
                             "its association from %s port %u to %s port %u is not allowed here",
                             ip_format(&flow->local, local), ends.local_port,
                             ip_format(&flow->remote, remote), ends.remote_port);
        const struct mac *mac = (const struct mac *)read_octets(&saved, sizeof *mac);
        if (!mac)
            return error_set(error, "its next hops are cut short");
        if (!mac_equal(mac, &(struct mac){{0}}))
            net_presume(worker->net, &flow->local, &flow->remote, *mac);
    }
    if (backend->plan->links[link].dials)
        directory_keep_port(&backend->directory, backend->plan, link, ends.local_port);
    return true;
}

static bool resume_links(struct dpdk_backend *backend, struct reader saved, nanos now,
                         struct error *error)
{
    size_t left = read_u16(&saved);
    link_id link = 0;
    uint16_t kind;
    for (struct reader content; read_section(&saved, &kind, &content);) {
        char name[PLAN_NAME_SIZE];
        struct error cause;
        if (kind != SECTION_LINK)
            continue;
        read_name(&content, name, sizeof name);
        if (content.failed || !left--)
            return error_set(error, "the saved associations are damaged");
        if (!backend || (link = find_link(backend->plan, name, link)) == NO_LINK)
            return error_set(
                error, "link %s has an association, and this instance has no such link on DPDK",
                name);
        if (!resume_link(backend, link, content, now, &cause))
            return error_set(error, "link %s cannot be resumed: %s", name, cause.text);
    }
    return (!saved.failed && !left) || error_set(error, "the saved associations are cut short");
}

static void hold_all(const struct dpdk_backend *backend, bool held)
{
    for (unsigned i = 0; backend && i < backend->plan->workers; i++)
        transport_hold(backend->workers[i]->transport, held);
}

static bool is_silent(const struct dpdk_backend *backend)
{
    for (unsigned i = 0; backend && i < backend->plan->workers; i++)
        if (!backend->workers[i]->is_silent)
            return false;
    return true;
}

bool network_resume(struct network *network, struct reader saved, nanos now, struct error *error)
{
    struct dpdk_backend *backend = dpdk_backend_of(network);
    if (!is_silent(backend) || !network_is_settled(network))
        return error_set(error, "this instance still has connections of its own");
    if (!read_format(&saved, SAVED_FORMAT, "the list of associations", error))
        return false;
    bool resumed = resume_links(backend, saved, now, error);
    if (backend)
        directory_refill(&backend->directory, backend->plan);
    if (resumed)
        hold_all(backend, true);
    else
        network_discard_resumed(network);
    return resumed;
}

void network_discard_resumed(struct network *network)
{
    struct dpdk_backend *backend = dpdk_backend_of(network);
    if (!backend || !is_silent(backend))
        return;
    for (size_t link = 0; link < backend->plan->link_count; link++) {
        struct dpdk_worker *worker = owner_of(backend, link);
        bool was_up = ends_of(backend, link).peer_tag;
        sctp_forget(worker->sctp, link);
        if (!was_up)
            continue;
        transport_link_resumed(worker->transport, NULL, link);
        service_note_tag(worker, link);
    }
    hold_all(backend, false);
}
