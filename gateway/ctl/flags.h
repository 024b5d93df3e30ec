/* gsgwctl's commands and options. Parsing, help, completion and the man page derive from these. */
#pragma once

#include <jansson.h>

#include "dataplane/base/util.h"

#define DEFAULT_SOCKET "/run/gsgw/control.sock"
#define FLAGS_MAX 64

struct command {
    const char *name;
    const char *argument; /* NULL for none; in brackets if it may be left out */
    const char *help;
};

struct value_kind {
    json_t *(*read)(const char *text); /* NULL if the text is not of this kind */
    const char *expected;
};

/* An option may have a row for each command. All its rows take a value, or none does. */
struct flag {
    const char *name;
    const char *commands; /* each between spaces; NULL for all */
    const char *sent_as;  /* its name in the request; NULL if only gsgwctl reads it */
    const char *help;
    const char *value; /* the word for its value; NULL for a switch */
    const struct value_kind *kind;
};

/* Each ends with a row whose name is NULL. */
extern const struct command ctl_commands[];
extern const struct flag ctl_flags[];

bool flag_applies(const struct flag *flag, const char *command);
