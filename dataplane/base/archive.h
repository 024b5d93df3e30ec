/*
 * State written out for another process, perhaps of a later release: fields in network byte order,
 * grouped in sections of a 16-bit tag and a 32-bit length.
 *
 * A reader skips the sections that it does not know, and the end of one that is longer than it
 * expects, so a later release may add both. Like a cursor's, an archive's failure sticks.
 */
#pragma once

#include "dataplane/base/cursor.h"
#include "dataplane/base/error.h"

/* Zero is an empty one. */
struct archive {
    uint8_t *octets;
    size_t length, size;
    bool failed; /* for want of memory */
};

void archive_free(struct archive *archive);

void archive_octets(struct archive *archive, const void *octets, size_t count);
void archive_u8(struct archive *archive, uint8_t value);
void archive_u16(struct archive *archive, uint16_t value);
void archive_u32(struct archive *archive, uint32_t value);
void archive_u64(struct archive *archive, uint64_t value);

/* Up to 255 octets, after their number. */
void archive_name(struct archive *archive, const char *name);

/* Clocks differ between machines, so a time is kept as its distance from `now`. NEVER stays so. */
void archive_time(struct archive *archive, nanos time, nanos now);

/* Sections nest. What `begin` returns is for `end`. */
size_t archive_begin(struct archive *archive, uint16_t tag);
void archive_end(struct archive *archive, size_t section);

static inline struct reader archive_reader(const struct archive *archive)
{
    return reader_over(archive->octets, archive->length);
}

/* Reads a format's number, one octet from 1 to `known`. `what` names the state in the error. */
bool read_format(struct reader *reader, uint8_t known, const char *what, struct error *error);

/* Fails the reader, and gives an empty name, if it holds a NUL or does not fit in `size`. */
void read_name(struct reader *reader, char *name, size_t size);

/* One from before this clock's zero gives 0. */
nanos read_time(struct reader *reader, nanos now);

/* The next section. False at the end, and if it is cut short, which fails the reader. */
bool read_section(struct reader *reader, uint16_t *tag, struct reader *content);
