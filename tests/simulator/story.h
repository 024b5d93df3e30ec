/*
 * What happens in a run, as a digest and, when it is told, as a message ladder with the faults and
 * the gateway's log between its rungs. Telling draws nothing, so it does not change the run.
 */
#pragma once

#include <stdio.h>

#include <gsgw/bssap.h>

#include "dataplane/base/util.h"

enum story_detail {
    STORY_OF_ONE, /* the messages of one IMSI, and the resets */
    STORY_OF_ALL,
    STORY_WITH_FRAMES,
};

struct story {
    FILE *out; /* NULL while it is not told */
    enum story_detail detail;
    gsgw_digits shown; /* the one IMSI */
    gsgw_digits imsi;  /* that the violation is about, or 0 */
    uint64_t digest;
    char violation[1024];
};

extern struct story story;

/* An invariant is broken. Ends the run. */
_Noreturn void violation(const char *format, ...) PRINTF_LIKE(1, 2);

void story_digest(uint64_t word);

void story_heading(void);
void story_remark(const char *format, ...) PRINTF_LIKE(1, 2);
void story_file(const char *text);
void story_frame(unsigned lan, unsigned station, const uint8_t *octets, size_t length);

/* The gateway's column is GATEWAY, and a node's is its index. The gateway's own have no serial. */
#define GATEWAY 100
void story_message(unsigned from, unsigned to, uint32_t serial, struct gsgw_octets bssap,
                   const char *note);
