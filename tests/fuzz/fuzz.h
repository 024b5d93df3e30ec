/* What every fuzz target has and uses. docs/fuzzing.md lists the targets. */
#pragma once

#include <gsgw/octets.h>

#include "dataplane/base/archive.h"
#include "dataplane/base/log.h"

/* A target defines these three. `fuzz_one` must leave nothing behind for the next input. */
void fuzz_set_up(void);
void fuzz_seeds(void); /* calls `seed` for each */
void fuzz_one(struct reader input);

#define REQUIRE(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition, ""))
#define REQUIRE_OK(condition, error) \
    ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition, (error)->text))

_Noreturn void broken(const char *file, int line, const char *condition, const char *detail);

void seed(const void *octets, size_t length);
void seed_archive(struct archive *archive); /* and empties it */

/*
 * An input for a target with state is a list of steps, with a mark between them. Unlike a length, a
 * mark survives a mutation that inserts or deletes. Each step starts with an octet that says what
 * it is.
 */
void archive_step(struct archive *archive, uint8_t kind, const void *octets, size_t length);

/* The step is a heap block of exactly its size, valid until the next call. Call until false. */
bool next_step(struct reader *input, uint8_t *kind, struct reader *step);

/* A span of time from one octet: none, or 100 µs to 49 s. */
nanos span_of(uint8_t octet);

/* For free(). ASan sees one octet too many. */
uint8_t *heap_copy(const void *octets, size_t length);

static inline struct gsgw_octets rest_of(struct reader reader)
{
    return (struct gsgw_octets){reader.at, reader_left(&reader)};
}

static inline bool same_octets(struct gsgw_octets one, struct gsgw_octets other)
{
    return one.length == other.length && (!one.length || memcmp(one.at, other.at, one.length) == 0);
}

static inline bool lies_inside(struct gsgw_octets part, struct gsgw_octets whole)
{
    return !part.length ||
           (part.at >= whole.at && part.at + part.length <= whole.at + whole.length);
}

/* No control character: it stays one line, and does nothing to a terminal. */
bool is_one_line(const char *text);

/* Formats each line, so that its arguments are read, and requires it to be one. */
extern const struct log checked_log;
