/* A line of words with single spaces between them. What does not fit is cut off. */
#pragma once

#include <gsgw/bssap.h>

#include "dataplane/base/util.h"

struct words {
    char text[640];
    size_t length;
};

void words_add(struct words *words, const char *format, ...) PRINTF_LIKE(2, 3);

/* Continues the last word. */
void words_extend(struct words *words, const char *format, ...) PRINTF_LIKE(2, 3);

/* key=001-01-7 */
void words_add_lai(struct words *words, const char *key, const struct gsgw_lai *lai);

/* key=0a1b2c */
void words_add_octets(struct words *words, const char *key, struct gsgw_octets octets);

/* The name of `value` in a list that ends with NULL, or else the number. */
void words_add_choice(struct words *words, const char *key, const char *const *names,
                      unsigned value);
