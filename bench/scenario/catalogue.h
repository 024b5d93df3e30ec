/* The scenarios of scripts/, which are built into the program. docs/emulation.md has the syntax. */
#pragma once

#include <gsgw/digits.h>

#include "dataplane/base/error.h"

#define LINE_WORDS_MAX 48

/* A line cut into words, which point into `storage`. */
struct line {
    char storage[768];
    const char *words[LINE_WORDS_MAX];
    size_t count;
};

void line_split(struct line *line, const char *text, size_t length);

/* What follows "key=", "" for the bare word `key`, or NULL. */
const char *line_value(const struct line *line, const char *key);

enum scenario_need {
    NEEDS_SECOND_SGSN = 1,
    NEEDS_SECOND_VLR = 2,
    NEEDS_LONE_VLR = 4, /* outside any pool, since the gateway would otherwise step in */
    NEEDS_DRAFT_SGSN = 8,
    NEEDS_DRAFT_VLR = 16,
};

struct scenario {
    char name[64];
    char checks[256]; /* the clause, and what about it */
    const char *script, *end;
    unsigned needs;
    gsgw_digits imsi; /* its own, so that it does not matter what ran before */
};

extern const char scenario_scripts[];

/* Takes the next scenario off `*text`. `ordinal` makes its IMSI. False at the end. */
bool scenario_next(const char **text, unsigned ordinal, struct scenario *scenario);

bool scenario_owns_imsi(gsgw_digits imsi);
