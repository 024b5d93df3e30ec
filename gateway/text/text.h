/* The user's text, written so that it stays text on a terminal and in YAML. */
#pragma once

#include <stdio.h>

#include "dataplane/base/util.h"

/* A short string by value, so that it can be made within the arguments of a printf. */
struct phrase {
    char text[320];
};

struct phrase phrase(const char *format, ...) PRINTF_LIKE(1, 2);
void phrase_append(struct phrase *phrase, const char *format, ...) PRINTF_LIKE(2, 3);

/* False if it has a control or invisible character, or is not UTF-8. */
bool text_is_visible(const char *text);

/* Puts a question mark for each octet of such a character, so that none can drive a terminal. */
void text_make_safe(char *text);

/* In double quotes, with YAML's escapes for all that is not visible. */
void text_print_quoted(const char *text, FILE *out);

/* The same for a message, cut short if it is long. */
struct phrase quoted(const char *text);

/* A file's name for a message: escaped, but not quoted. If it is long, its end is kept. */
struct phrase shown_path(const char *path);
