/* Why something failed, in words for the operator: the cause and, where there is one, the remedy.
 */
#pragma once

#include "dataplane/base/util.h"

struct error {
    char text[1024];
};

/* Fills in the error and returns false, so that a function can end with `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
