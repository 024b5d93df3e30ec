/* One request to a running gateway. */
#pragma once

#include <jansson.h>

#include "dataplane/base/error.h"

/* The command's result, or NULL with the gateway's refusal or why it was not reached. */
json_t *client_call(const char *socket_path, const char *command, const char *argument,
                    const json_t *options, struct error *error);

/* Likewise for a command that goes on after its result: `stream` is set, to be read and closed. */
json_t *client_stream(const char *socket_path, const char *command, const json_t *options,
                      FILE **stream, struct error *error);
