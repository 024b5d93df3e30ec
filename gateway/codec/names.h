/* Names for logs, in tables that are indexed by value and may have holes. */
#pragma once

#include "dataplane/base/util.h"

static inline const char *name_or_unknown(const char *name)
{
    return name ? name : "unknown";
}

#define NAME_IN(table, value) name_or_unknown((value) < COUNT_OF(table) ? (table)[value] : NULL)
