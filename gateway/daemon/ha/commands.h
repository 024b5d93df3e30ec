/* What the control socket needs of the pair. */
#pragma once

#include "gateway/daemon/control/call.h"

/* Adds the term and the rest to the report of `status`. */
void ha_add_status(const struct gateway *gateway, json_t *status);

/* False, with the error, for a command that would change what a standby only copies. */
bool ha_allows(struct call *call, const char *command);
