/* The gateway as the two ends of one store's stream see it. It is for that store's thread. */
#pragma once

#include "gateway/daemon/replication/copies.h"

struct copy_host {
    struct log_queue log;
    struct replica_host calls;
    struct copies *copies;
    enum copy_store store;
    bool keeps_tags;

    /* How things stood when it last looked. */
    uint64_t seen_turns, view_version, edit_count, tags_version, blocks_version;
};

/* It must be zeroed. Destroy its `log` even if this fails, for want of memory. */
bool copy_host_init(struct copy_host *host, struct copies *copies, enum copy_store store);
