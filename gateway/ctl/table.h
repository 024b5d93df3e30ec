/* A command's result, laid out for people. */
#pragma once

#include <jansson.h>

#include "gateway/text/text.h"

/*
 * An object that holds only a list becomes a table with a column for each field. Any other becomes
 * a line for each field, and then a section for each nested object, without its zeros.
 */
void table_print(const json_t *result);
