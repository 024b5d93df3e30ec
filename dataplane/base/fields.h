/* A table that describes a struct's members, for both saving and reading it. */
#pragma once

#include <stddef.h>

#include "dataplane/base/archive.h"

enum field_kind {
    FIELD_NUMBER,
    FIELD_TIME,
    FIELD_OWN_KINDS, /* from here on they are the user's; to these functions, they are numbers */
};

/* A table ends with a zeroed one. */
struct field {
    unsigned kind;
    size_t offset, size;
    uint64_t max; /* of a number, which takes the fewest of 1, 2, 4 and 8 octets that hold this */
};

#define FIELD(kind, type, member, max)                                 \
    {                                                                  \
        kind, offsetof(type, member), sizeof(((type *)0)->member), max \
    }
#define NUMBER(type, member, max) FIELD(FIELD_NUMBER, type, member, max)
#define FLAG(type, member) NUMBER(type, member, 1)
#define TIME(type, member) FIELD(FIELD_TIME, type, member, 0)

void archive_field(struct archive *archive, const struct field *field, const void *object,
                   nanos now);
void archive_fields(struct archive *archive, const struct field *table, const void *object,
                    nanos now);

/* A number above its `max` fails the reader, and gives 0. */
void read_field(struct reader *reader, const struct field *field, void *object, nanos now);
void read_fields(struct reader *reader, const struct field *table, void *object, nanos now);
