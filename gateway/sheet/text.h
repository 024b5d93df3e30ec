/* A whole file as text without a byte-order mark. */
#pragma once

#include "dataplane/base/error.h"

/* From malloc, and terminated. UTF-16 becomes UTF-8; other octets are left as they are. */
char *sheet_text_load(const char *path, struct error *error);
