/* The addresses at which another host may reach this one. */
#pragma once

#include "gateway/replica/heartbeat_paths.h"

/* The first that fit, but none of loopback or of one link. It may wait for a lock of the kernel. */
struct host_addresses host_addresses_find(void);
