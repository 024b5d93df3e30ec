/*
 * Redis Sentinel. A thread for each sentinel asks it for the master ten times a second, so that a
 * dead or slow one holds up neither a command nor the other sentinels. The process has one set of
 * these threads, which all its stores share.
 */
#pragma once

#include "gateway/daemon/redis/client.h"

/* The first to open starts the threads, and the last to close ends them. */
struct sentinels *sentinels_open(const struct redis_config *config, struct error *error);
void sentinels_close(struct sentinels *sentinels);

/* Whether they have had their chance to give a first answer. */
bool sentinels_have_answered(struct sentinels *sentinels);

/* The master, by the answers so far, or false with `fault`. It never waits. */
bool sentinels_master(struct sentinels *sentinels, struct redis_server *master,
                      struct fault *fault);
