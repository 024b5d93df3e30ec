/* Who did what: the lines that the command table asks for. Main thread only. */
#pragma once

#include "dataplane/base/util.h"
#include "gateway/daemon/control/protocol.h"

struct audited {
    unsigned user;
    const char *command;
    enum audit audit;
    const char *argument_kind; /* as in the table */
    const char *argument;      /* as it came, unchecked; may be NULL */
    const json_t *options;
};

/* Before the command runs, so that it is on record whatever follows. */
void audit_request(const struct audited *request);

void audit_refusal(const struct audited *request, const char *cause);
