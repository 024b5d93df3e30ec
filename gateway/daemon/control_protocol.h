/*
 * What gsgwctl and the gateway say on the control socket: one line of JSON each way, then the
 * gateway closes the connection.
 *
 *   {"version": 1, "command": "imsi", "arguments": ["001010000000001"]}
 *   {"version": 1, "result": {...}}   or   {"version": 1, "error": "..."}
 */
#pragma once

#define CONTROL_VERSION 1
#define CONTROL_REQUEST_MAX 4096

/* X(name, its argument or NULL, help) */
#define CONTROL_COMMANDS(X)                                                          \
    X(status, NULL, "Role, subscribers, traffic and every counter that is not zero") \
    X(nodes, NULL, "Each SGSN and VLR: whether it can be reached, and its traffic")  \
    X(links, NULL, "Each link: its M3UA state, transport and paths")                 \
    X(imsi, "IMSI", "One subscriber's association")                                  \
    X(block, "LINK", "Take a link out of traffic")                                   \
    X(unblock, "LINK", "Let a blocked link carry traffic again")
