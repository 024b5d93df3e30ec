/* The election's one request to Redis. It also carries what sets up the default heartbeat. */
#pragma once

#include "gateway/daemon/redis/store.h"
#include "gateway/replica/election.h"
#include "gateway/replica/heartbeat_paths.h"

#define SHARED_SECRET_LENGTH 64

/* Either part may be missing: the secret is then empty, or the port 0. */
struct introduction {
    char secret[SHARED_SECRET_LENGTH + 1];
    struct contact contact;
};

struct lease_exchange {
    struct lease_request request;
    struct introduction own; /* its secret becomes the pair's, if Redis has none */

    struct lease_answer answer;
    struct introduction other; /* the pair's secret, and the other instance's contact */
};

/* Returns whether Redis has answered. A prefix of another network gives an answer and an error. */
bool lease_exchange(struct store *store, const struct ha_config *config,
                    struct lease_exchange *exchange, struct error *error);
