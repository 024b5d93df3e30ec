/*
 * Lists of subscribers as people and spreadsheets save them: commas, semicolons, tabs or bars;
 * UTF-8 or UTF-16, with or without a byte-order mark; any line ending; titles above the header;
 * empty rows and # comments.
 */
#pragma once

#include <gsgw/digits.h>

#include "dataplane/base/error.h"

#define SHEET_COLUMNS_MAX 4

/* `cells` are in the order of the wanted columns, trimmed; one that is absent is empty. */
typedef bool sheet_visitor(void *context, unsigned line, const char *const *cells,
                           struct error *error);

/*
 * Visits each row of the file, or of standard input for "-". `columns` ends with NULL, and its
 * first is the IMSI's. A heading matches a column if it has that name as a word, in any letter
 * case. A file without a header has them in the given order. The error starts with "FILE:LINE: ".
 */
bool sheet_read(const char *path, const char *const *columns, sheet_visitor *visit, void *context,
                struct error *error);

/*
 * Reads a cell, and names the damage if a spreadsheet took it for a number. An IMSI that only seems
 * shortened or rounded is refused if there is an `override` to name.
 */
bool sheet_imsi(const char *cell, const char *override, gsgw_digits *imsi, struct error *error);
