/* The message that the options of `route` describe. */
#pragma once

#include "gateway/daemon/control/call.h"
#include "gateway/explain/sample.h"

/* Sets all but the location area. */
bool route_request_read(struct call *call, struct sample *sample);
