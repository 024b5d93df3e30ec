/* Finds the server that takes the pair's writes: alone, behind Sentinel, or in a Cluster. */
#pragma once

#include "gateway/daemon/redis/sentinel.h"

/* For a client's `accepts`: the server is recent enough, and is the master of the pair's keys. */
bool master_accepts(struct client *client);

/* Connects to the master, or leaves a fault. `sentinels` is NULL where there are none. */
bool master_connect(struct client *client, struct sentinels *sentinels);

/* After a fault, connects to the master if the fault says which node that is. */
bool master_follow(struct client *client);
