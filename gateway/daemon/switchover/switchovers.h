/*
 * An instance's part in switchovers. Each runs on the main thread from start to end, RCU-offline,
 * so that no reload, command or change of role can come between its steps. A thread of its own only
 * watches for the active's request, and for a standby that is fitter than this active.
 */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/config/ha.h"

struct gateway;
struct switchovers;

/* Sets `gateway->switchovers`. Without an `ha` section that stays NULL, which the rest accept. */
bool switchovers_start(struct gateway *gateway, struct error *error);
void switchovers_stop(struct switchovers *switchovers);

/* A descriptor that is readable when switchovers_attend is due, or -1. */
int switchovers_bell(const struct switchovers *switchovers);
void switchovers_attend(struct switchovers *switchovers);

struct switchover_request {
    enum {
        SWITCHOVER_BY_COMMAND,
        SWITCHOVER_TO_STOP,
        SWITCHOVER_TO_FITTER,
    } reason;
    bool force, check; /* the command's */
    bool is_cut_off;   /* this instance carries nothing, so its links cannot be waited for */
};

struct switchover_result {
    char standby[HA_NAME_SIZE];
    uint64_t term;
    nanos pause; /* from when this instance stopped traffic until it knew that the other serves */
    const char *cost; /* that only `force` accepts, or NULL */
};

/* Hands over to the standby. True if that serves or, for a check, is ready to. */
bool switchovers_give(struct switchovers *switchovers, struct switchover_request request,
                      struct switchover_result *result, struct error *error);

/* Before the gateway stops: hands over if there is a standby that could serve. */
void switchovers_leave(struct switchovers *switchovers);
