/* What a program says of an option that it cannot take. */
#pragma once

#include <getopt.h>

#include "dataplane/base/error.h"
#include "gateway/text/nearest.h"

/* Each returns false. */

/* For the '?' or ':' that getopt_long has just returned. Its short options must start with ':'. */
bool command_line_refuse(int code, char **argv, const struct option *known, struct error *error);

/* `nearest` was offered the names of all options. Neither they nor what was typed have dashes. */
bool command_line_refuse_name(const struct nearest *nearest, struct error *error);
