/* One request to a running gateway. */
#pragma once

#include <jansson.h>

#include "dataplane/base/error.h"

/* The command's result, or NULL with the gateway's refusal or why it was not reached. */
json_t *client_call(const char *socket_path, const char *command, const char *argument,
                    const json_t *options, struct error *error);
