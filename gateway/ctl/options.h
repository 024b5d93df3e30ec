/* gsgwctl's command line. */
#pragma once

#include <jansson.h>

#include "dataplane/base/error.h"

struct options {
    const char *socket;
    const char *command, *argument;
    bool json, yes, follow;
    json_t *sent;  /* the options that the gateway reads */
    json_t *given; /* every option's value, by its name without the dashes */
};

/* Exits for --help and --version. Whatever it returns, the options must be released. */
bool options_read(int argc, char **argv, struct options *options, struct error *error);

void options_release(struct options *options);

static inline bool options_has(const struct options *options, const char *sent)
{
    return json_object_get(options->sent, sent);
}
