/*
 * What gsgwctl and the gateway say on the control socket: one line of JSON each way, then the
 * gateway closes the connection.
 *
 *   {"version": 1, "command": "drain", "arguments": ["vlr1"], "options": {"force": true}}
 *   {"version": 1, "result": {...}}   or   {"version": 1, "error": "..."}
 *
 * `export` gives one partition and `import` takes a batch, as lines of "IMSI SGSN VLR STATE": the
 * nodes by their place in `nodes` or as -, and the state, which an import leaves out, by name.
 * With the option `places`, `nodes` has a null for each node that a reload has removed, and only
 * then do its places hold.
 */
#pragma once

#include <jansson.h>
#include <stdint.h>
#include <time.h>

#define CONTROL_VERSION 1
#define CONTROL_REQUEST_MAX 65536

/* Whether a command is logged with its caller's user id. */
enum audit {
    AUDIT_NEVER, /* it neither acts nor reveals a subscriber */
    AUDIT_ALWAYS,
    AUDIT_UNLESS_DRY_RUN, /* with the option `dry_run` it does neither */
    AUDIT_ONCE,           /* gsgwctl repeats it, from the second time with the option `continued` */
};

/* X(name, its argument or NULL, audit, help) */
#define CONTROL_COMMANDS(X)                                                                       \
    X(status, NULL, AUDIT_NEVER, "Role, subscribers, traffic and every counter that is not zero") \
    X(nodes, NULL, AUDIT_NEVER, "Each SGSN and VLR: whether it can be reached, and its traffic")  \
    X(links, NULL, AUDIT_NEVER, "Each link: its M3UA state, transport and paths")                 \
    X(pools, NULL, AUDIT_NEVER, "Each pool's members: whether they serve, and whom they hold")    \
    X(alarms, NULL, AUDIT_NEVER, "What is wrong now, and what was lately")                        \
    X(imsi, "IMSI", AUDIT_ALWAYS, "One subscriber's association")                                 \
    X(history, "IMSI", AUDIT_ALWAYS,                                                              \
      "Its recent messages: what the gateway did with each, and why")                             \
    X(route, NULL, AUDIT_ALWAYS, "Where a message would go now and why, without sending it")      \
    X(trace, NULL, AUDIT_ALWAYS, "A subscriber's or a node's messages, live or as a capture")     \
    X(export, "[FILE]", AUDIT_ONCE, "Write every routing hint as CSV")                            \
    X(block, "LINK", AUDIT_ALWAYS, "Take a link out of traffic")                                  \
    X(unblock, "LINK", AUDIT_ALWAYS, "Let a blocked link carry traffic again")                    \
    X(drain, "NODE", AUDIT_ALWAYS, "Send a pool's VLR no new location update")                    \
    X(undrain, "NODE", AUDIT_ALWAYS, "Let it take updates again")                                 \
    X(evacuate, "NODE", AUDIT_UNLESS_DRY_RUN,                                                     \
      "Drain it, and make its subscribers update, one SGSN at a time")                            \
    X(rebalance, "POOL", AUDIT_UNLESS_DRY_RUN,                                                    \
      "Return subscribers to their hash owner at their next update")                              \
    X(promote, NULL, AUDIT_ALWAYS, "Make this standby the active, if there is no other")          \
    X(reload, NULL, AUDIT_UNLESS_DRY_RUN, "Put the configuration file's changes in force")        \
    X(switchover, NULL, AUDIT_UNLESS_DRY_RUN, "Hand the service over to the standby")             \
    X(forget, "IMSI", AUDIT_ALWAYS, "Remove a subscriber's record and routing hint")              \
    X(import, "FILE", AUDIT_ONCE, "Add routing hints from CSV, or with - from standard input")

/* An error's text may quote anything, and may have been cut in the middle of a character. */
static inline json_t *control_text(char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    for (char *at = text; *at; at++)
        if (*at & 0x80)
            *at = '?';
    return json_string(text);
}

/* Nanoseconds since 1970 as RFC 3339 in UTC, with `decimals` digits of the second. */
static inline json_t *control_time(uint64_t nanoseconds, int decimals)
{
    time_t seconds = (time_t)(nanoseconds / 1000000000);
    struct tm parts;
    char whole[32], fraction[16];
    strftime(whole, sizeof whole, "%FT%T", gmtime_r(&seconds, &parts));
    snprintf(fraction, sizeof fraction, "%09u", (unsigned)(nanoseconds % 1000000000));
    return json_sprintf("%s.%.*sZ", whole, decimals, fraction);
}
