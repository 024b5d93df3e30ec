/* The verification tags, as the rest of the process sees them. */
#include "dataplane/io/dpdk/worker.h"
#include "dataplane/io/service.h"

uint64_t network_tags_version(const struct network *network)
{
    const struct dpdk_backend *backend = dpdk_backend_of(network);
    return backend ? tags_version(backend->tags) : 0;
}

void network_save_tags(const struct network *network, struct archive *archive)
{
    const struct dpdk_backend *backend = dpdk_backend_of(network);
    tags_save(backend ? backend->tags : NULL, archive);
}

bool transport_abort_tagged(struct transport *transport, struct reader tags, struct error *error)
{
    struct driver *driver = transport_dpdk_driver(transport);
    if (!driver)
        return true;
    struct dpdk_worker *worker = worker_of(driver);
    if (worker->is_silent)
        return error_set(error, "a silent instance aborts no association");
    worker->succession.due = 0;
    return orphans_load(&worker->succession.orphans, tags, error);
}
