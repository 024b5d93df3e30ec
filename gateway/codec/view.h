/* Between the public views and the cursor. */
#pragma once

#include <gsgw/octets.h>

#include "dataplane/base/cursor.h"

/* For a usual case that is compiled with constants, and a general one that must not burden it. */
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))

static inline struct reader reader_of(struct gsgw_octets view)
{
    /* An empty view may be NULL, to which not even 0 may be added. */
    return (struct reader){view.at, view.length ? view.at + view.length : view.at, false};
}

static inline struct gsgw_octets unread(const struct reader *reader)
{
    return (struct gsgw_octets){reader->at, reader_left(reader)};
}

/* A length octet and as many octets after it. */
static inline struct gsgw_octets read_counted(struct reader *reader)
{
    size_t length = read_u8(reader);
    return (struct gsgw_octets){read_octets(reader, length), length};
}

/* Copies the first and last `unit` of at least as many octets. */
static inline void copy_ends(uint8_t *to, const uint8_t *from, size_t count, size_t unit)
{
    memcpy(to, from, unit);
    memcpy(to + count - unit, from + count - unit, unit);
}

/*
 * memcpy for a few dozen octets, as overlapping moves of fixed size. For a count that it knows to
 * be small, GCC would use `rep movs`, which is slow to start.
 */
static inline void copy_short(uint8_t *to, const uint8_t *from, size_t count)
{
    if (count >= 16) {
        for (size_t done = 16; done + 16 < count; done += 16)
            memcpy(to + done, from + done, 16);
        copy_ends(to, from, count, 16);
    } else if (count >= 8) {
        copy_ends(to, from, count, 8);
    } else if (count >= 4) {
        copy_ends(to, from, count, 4);
    } else if (count >= 2) {
        copy_ends(to, from, count, 2);
    } else if (count == 1) {
        *to = *from;
    }
}

static inline void write_view(struct writer *writer, struct gsgw_octets view)
{
    uint8_t *at = write_room(writer, view.length);
    if (at)
        copy_short(at, view.at, view.length);
}
