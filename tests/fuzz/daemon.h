/* The daemon as its commands see it, without threads, sockets or files, around the open station. */
#pragma once

#include "gateway/daemon/gateway.h"

/* Valid until daemon_leave. */
struct gateway *daemon_enter(void);
void daemon_leave(void);
