/* Pieces of files, each one line long, and ways to load them. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "gateway/config/config.h"
#include "tests/unit/unit.h"

#define GATEWAY(keys) "gateway: {point_code: 1, " keys "}\n"
#define LISTEN "listen: {transport: tcp, addresses: 192.0.2.1}\n"
#define NODES "nodes:\n"
#define HEAD GATEWAY("") LISTEN NODES /* so the first node is on line 4 */

/* Node `n` is "nN", with the number 999N and the point code 10N. */
#define BARE_NODE(n, role, keys) \
    "- {name: n" #n ", role: " #role ", number: 999" #n ", point_code: 10" #n ", " keys "}\n"
#define NODE(n, role, keys) BARE_NODE(n, role, "links: {remote: 192.0.2.1" #n "}, " keys)
#define VLR(n) NODE(n, vlr, "")
#define LINKS(n, links) BARE_NODE(n, vlr, "links: " links)
#define STP(keys) "link_sets: {name: stp, point_code: 9, links: {remote: 192.0.2.31}, " keys "}\n"
#define PORT(keys) "dpdk: {ports: {device: net_null0, " keys "}}\n"

/* Fails the test unless the text is accepted. */
struct config *accepted(const char *text);

/* The canonical form, for the caller to free. It has been read back, and gave the same again. */
char *canonical_octets(const char *octets, size_t length);
char *canonical(const char *text);

/* Fails the test unless `message` is about that line and has the `cause` in it. */
void assert_message(const char *message, unsigned line, const char *cause);

void assert_octets_refused(const char *octets, size_t length, unsigned line, const char *cause);
void assert_refused(const char *text, unsigned line, const char *cause);
