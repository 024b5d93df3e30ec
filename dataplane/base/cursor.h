/*
 * Checked cursors over octets, in network byte order.
 *
 * The first step past the end sets `failed`, and it stays set: later reads give zero and later
 * writes do nothing. A codec therefore runs straight through and tests the flag once.
 */
#pragma once

#include <endian.h>
#include <string.h>

#include "dataplane/base/util.h"

/* Unchecked access, for octets that a cursor has already granted. */

static inline uint16_t load_be16(const uint8_t *at)
{
    uint16_t value;
    memcpy(&value, at, sizeof value);
    return be16toh(value);
}

static inline uint32_t load_be32(const uint8_t *at)
{
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return be32toh(value);
}

static inline void store_be16(uint8_t *at, uint16_t value)
{
    value = htobe16(value);
    memcpy(at, &value, sizeof value);
}

static inline void store_be32(uint8_t *at, uint32_t value)
{
    value = htobe32(value);
    memcpy(at, &value, sizeof value);
}

struct reader {
    const uint8_t *at, *end;
    bool failed;
};

static inline struct reader reader_over(const uint8_t *octets, size_t length)
{
    return (struct reader){octets, octets + length, false};
}

static inline size_t reader_left(const struct reader *reader)
{
    return (size_t)(reader->end - reader->at);
}

/* The next `count` octets, or NULL if there are fewer. */
static inline const uint8_t *read_octets(struct reader *reader, size_t count)
{
    if (UNLIKELY(reader->failed || count > reader_left(reader))) {
        reader->failed = true;
        reader->at = reader->end;
        return NULL;
    }
    reader->at += count;
    return reader->at - count;
}

static inline uint8_t read_u8(struct reader *reader)
{
    const uint8_t *at = read_octets(reader, 1);
    return at ? *at : 0;
}

static inline uint16_t read_u16(struct reader *reader)
{
    const uint8_t *at = read_octets(reader, 2);
    return at ? load_be16(at) : 0;
}

static inline uint32_t read_u32(struct reader *reader)
{
    const uint8_t *at = read_octets(reader, 4);
    return at ? load_be32(at) : 0;
}

static inline uint64_t read_u64(struct reader *reader)
{
    uint64_t high = read_u32(reader);
    return high << 32 | read_u32(reader);
}

struct writer {
    uint8_t *start, *at, *end;
    bool failed;
};

static inline struct writer writer_over(uint8_t *buffer, size_t size)
{
    return (struct writer){buffer, buffer, buffer + size, false};
}

/* The number of octets written, or 0 if anything did not fit. */
static inline size_t writer_length(const struct writer *writer)
{
    return writer->failed ? 0 : (size_t)(writer->at - writer->start);
}

/* Room for `count` octets, which the caller fills, or NULL. */
static inline uint8_t *write_room(struct writer *writer, size_t count)
{
    if (UNLIKELY(writer->failed || count > (size_t)(writer->end - writer->at))) {
        writer->failed = true;
        return NULL;
    }
    writer->at += count;
    return writer->at - count;
}

static inline void write_octets(struct writer *writer, const void *octets, size_t count)
{
    uint8_t *at = write_room(writer, count);
    if (!writer->failed && count) /* a test of `at` makes GCC suspect a buffer at NULL */
        memcpy(at, octets, count);
}

static inline void write_u8(struct writer *writer, uint8_t value)
{
    write_octets(writer, &value, 1);
}

static inline void write_u16(struct writer *writer, uint16_t value)
{
    value = htobe16(value);
    write_octets(writer, &value, sizeof value);
}

static inline void write_u32(struct writer *writer, uint32_t value)
{
    value = htobe32(value);
    write_octets(writer, &value, sizeof value);
}

static inline void write_u64(struct writer *writer, uint64_t value)
{
    write_u32(writer, value >> 32);
    write_u32(writer, value);
}

/* Zeros up to the next multiple of four octets from the start. */
static inline void write_padding(struct writer *writer)
{
    size_t count = (size_t)(writer->start - writer->at) & 3;
    uint8_t *at = write_room(writer, count);
    for (size_t i = 0; at && i < count; i++)
        at[i] = 0;
}
