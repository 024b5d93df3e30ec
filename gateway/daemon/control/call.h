/* One request from the control socket, as the files that carry out commands see it. */
#pragma once

#include "gateway/daemon/control/protocol.h"
#include "gateway/daemon/control/reports.h"
#include "gateway/text/nearest.h"

struct call {
    struct gateway *gateway;
    const struct topology *topology;
    const char *argument;
    const json_t *options;
    unsigned user;
    int socket;         /* the caller's connection, which is closed after the reply */
    struct error error; /* set by a command that returns NULL */
};

/* Each is called RCU-online, and must not keep a view across a wait: see call_command. */
#define DECLARE_COMMAND(name, argument, audit, help) json_t *command_##name(struct call *call);
CONTROL_COMMANDS(DECLARE_COMMAND)
#undef DECLARE_COMMAND

const struct view *call_view(const struct call *call);

bool call_flag(const struct call *call, const char *name);

/* NULL if the option is absent or not a string. */
const char *call_text(const struct call *call, const char *name);

bool call_imsi(struct call *call, const char *text, gsgw_digits *imsi);

/* Leaves `value` alone if the option is absent. */
bool call_number(struct call *call, const char *name, uint64_t least, uint64_t most,
                 uint64_t *value);

/* It waits RCU-offline, so any view taken before is then invalid. */
bool call_command(struct call *call, struct peer_event command);

/* Sets the error for an argument that names no `kind`; `list` is the command that shows them. */
void call_refuse_name(struct call *call, const char *kind, const char *list,
                      const struct nearest *nearest);
