/*
 * A thread for what the default heartbeat needs of its host, and may have to wait for: the host's
 * addresses, and the file `heartbeat` in the state directory. No call here waits for that thread.
 */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/replica/heartbeat_paths.h"

struct heartbeat_file {
    size_t length; /* 0 for no file */
    uint8_t octets[640];
};

struct host_news {
    bool has_addresses, has_read_file;
    struct host_addresses addresses;
    struct heartbeat_file file; /* as it was at the start */
};

struct heartbeat_host;

/* `directory` may be NULL. The eventfd `bell` is written when there is news. */
struct heartbeat_host *heartbeat_host_start(const char *directory, int bell, struct error *error);

/* A thread that the disk holds up is left behind, after a short wait. Takes NULL. */
void heartbeat_host_stop(struct heartbeat_host *host);

struct host_news heartbeat_host_news(struct heartbeat_host *host);

/* Has the file replaced by this, unless it is the same. */
void heartbeat_host_keep(struct heartbeat_host *host, const struct heartbeat_file *file);
