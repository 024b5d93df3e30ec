/* Why a call to Redis failed, and what the client does about it. */
#pragma once

#include "gateway/daemon/redis/store.h"

enum fault_kind {
    FAULT_COMMAND,      /* only this command failed, and the connection is kept */
    FAULT_SERVER,       /* the connection is dropped, and the master is looked for again */
    FAULT_CLUSTER_DOWN, /* likewise */

    /* A Cluster has not run the command, and says where or when it will. */
    FAULT_MOVED,
    FAULT_ASK,
    FAULT_TRY_AGAIN,
};

struct fault {
    enum store_failure failure;
    enum fault_kind kind;
    struct redis_server target; /* of MOVED or ASK */
    struct error error;
};

/* Names the server in the error, and returns false. */
bool fault_set(struct fault *fault, const struct redis_server *server, enum store_failure failure,
               enum fault_kind kind, const char *cause);

/* From the text of an error reply, which it may change. */
void fault_read(struct fault *fault, const struct redis_server *server, char *text);

/* Of the faults of several servers, keeps the first of those that tell the caller most. */
void fault_keep_best(struct fault *best, const struct fault *another);
