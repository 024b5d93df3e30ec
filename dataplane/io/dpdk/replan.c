/* The DPDK driver's part in a change of plan. The ports and their addresses stay as they are. */
#include <stdlib.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/dpdk/worker.h"
#include "dataplane/sctp/replan.h"
#include "dataplane/sctp/saved.h"

/* A commit swaps these with the backend's own. */
struct dpdk_replan {
    struct backend_replan part;
    struct dpdk_backend *backend;
    const struct plan *plan;
    const link_id *kept;
    link_id *staying; /* `kept`, less the links that go to another worker */
    uint8_t *link_workers;
    struct directory directory;
    struct sctp_association *associations[PLAN_WORKERS_MAX];
};

/* Each section is tagged with its link's new id. */
static void save_leaving(const struct dpdk_replan *replan, struct archive *archive, nanos now)
{
    const struct dpdk_backend *backend = replan->backend;
    for (size_t link = 0; link < backend->plan->link_count; link++) {
        const struct sctp_endpoint *endpoint = backend->workers[backend->link_workers[link]]->sctp;
        if (replan->kept[link] == replan->staying[link] ||
            !sctp_tagged_of(endpoint, link).flow_count)
            continue;
        size_t section = archive_begin(archive, replan->kept[link]);
        sctp_save(endpoint, link, archive, now);
        archive_end(archive, section);
    }
}

static void resume_arriving(const struct dpdk_backend *backend, const struct archive *archive,
                            nanos now)
{
    struct reader saved = archive->failed ? reader_over(NULL, 0) : archive_reader(archive);
    struct error error;
    link_id link;
    for (struct reader association; read_section(&saved, &link, &association);)
        sctp_resume(backend->workers[backend->link_workers[link]]->sctp, link, association, now,
                    &error);
}

static void note_tags(struct dpdk_backend *backend)
{
    tags_clear(backend->tags);
    for (size_t link = 0; link < backend->plan->link_count; link++) {
        struct dpdk_worker *worker = backend->workers[backend->link_workers[link]];
        if (sctp_tagged_of(worker->sctp, link).flow_count)
            service_note_tag(worker, link);
        else
            transport_link_lost(worker->transport, &worker->driver, link);
    }
}

static void commit(struct backend_replan *part, nanos now)
{
    struct dpdk_replan *replan = CONTAINER_OF(part, struct dpdk_replan, part);
    struct dpdk_backend *backend = replan->backend;
    struct archive leaving = {0};
    save_leaving(replan, &leaving, now);
    for (unsigned i = 0; i < replan->plan->workers; i++) {
        struct dpdk_worker *worker = backend->workers[i];
        replan->associations[i] =
            sctp_replan(worker->sctp, replan->plan, replan->associations[i], replan->staying);
        steering_renumber(worker, replan->staying);
    }
    backend->plan = replan->plan;
    SWAP(backend->link_workers, replan->link_workers);
    SWAP(backend->directory, replan->directory);
    resume_arriving(backend, &leaving, now);
    archive_free(&leaving);
    note_tags(backend);
}

static void free_replan(struct backend_replan *part)
{
    struct dpdk_replan *replan = CONTAINER_OF(part, struct dpdk_replan, part);
    for (unsigned i = 0; i < replan->plan->workers; i++)
        free(replan->associations[i]);
    directory_free(&replan->directory);
    free(replan->link_workers);
    free(replan->staying);
    free(replan);
}

static bool prepare(struct dpdk_replan *replan)
{
    const struct dpdk_backend *backend = replan->backend;
    const struct plan *plan = replan->plan, *before = backend->plan;
    replan->staying = calloc(before->link_count + 1, sizeof *replan->staying);
    replan->link_workers = calloc(plan->link_count + 1, 1);
    if (!replan->staying || !replan->link_workers ||
        !directory_build(&replan->directory, plan, mix64(clock_now())))
        return false;
    for (size_t link = 0; link < plan->link_count; link++)
        replan->link_workers[link] = plan->links[link].worker;
    for (size_t link = 0; link < before->link_count; link++) {
        link_id heir = replan->kept[link];
        bool stays = heir != NO_LINK && plan->links[heir].worker == before->links[link].worker;
        replan->staying[link] = stays ? heir : NO_LINK;
        if (heir != NO_LINK && dials_over_dpdk(&before->links[link]))
            directory_keep_port(&replan->directory, plan, heir,
                                backend->directory.local_ports[link]);
    }
    directory_refill(&replan->directory, plan);
    for (unsigned i = 0; i < plan->workers; i++) {
        replan->associations[i] = sctp_prepare_links(backend->workers[i]->sctp, plan);
        if (!replan->associations[i])
            return false;
    }
    return true;
}

struct backend_replan *dpdk_replan(struct backend *whole, const struct plan *plan,
                                   const link_id *kept, const struct log *log, struct error *error)
{
    (void)log;
    struct dpdk_backend *backend = CONTAINER_OF(whole, struct dpdk_backend, backend);
    if (!plan_check(plan, backend->interfaces, error))
        return NULL;
    struct dpdk_replan *replan = malloc(sizeof *replan);
    if (replan) {
        *replan = (struct dpdk_replan){{commit, free_replan}, backend, plan, .kept = kept};
        if (prepare(replan))
            return &replan->part;
        free_replan(&replan->part);
    }
    error_set(error, "out of memory for the new links");
    return NULL;
}
