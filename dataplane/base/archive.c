#include "dataplane/base/archive.h"

#include <stdlib.h>

#define FIRST_SIZE 4096
#define DISTANCE_NEVER INT64_MAX

void archive_free(struct archive *archive)
{
    free(archive->octets);
    *archive = (struct archive){0};
}

static bool make_room(struct archive *archive, size_t count)
{
    if (archive->failed || count <= archive->size - archive->length)
        return !archive->failed;
    size_t size = max_u64(max_u64(FIRST_SIZE, 2 * archive->size), archive->length + count);
    uint8_t *octets = realloc(archive->octets, size);
    archive->failed = !octets;
    if (octets) {
        archive->octets = octets;
        archive->size = size;
    }
    return octets;
}

void archive_octets(struct archive *archive, const void *octets, size_t count)
{
    if (!count || !make_room(archive, count))
        return;
    memcpy(archive->octets + archive->length, octets, count);
    archive->length += count;
}

void archive_u8(struct archive *archive, uint8_t value)
{
    archive_octets(archive, &value, 1);
}

void archive_u16(struct archive *archive, uint16_t value)
{
    value = htobe16(value);
    archive_octets(archive, &value, sizeof value);
}

void archive_u32(struct archive *archive, uint32_t value)
{
    value = htobe32(value);
    archive_octets(archive, &value, sizeof value);
}

void archive_u64(struct archive *archive, uint64_t value)
{
    value = htobe64(value);
    archive_octets(archive, &value, sizeof value);
}

void archive_name(struct archive *archive, const char *name)
{
    size_t length = min_u64(strlen(name), UINT8_MAX);
    archive_u8(archive, length);
    archive_octets(archive, name, length);
}

void archive_time(struct archive *archive, nanos time, nanos now)
{
    archive_u64(archive, time == NEVER ? DISTANCE_NEVER : time - now);
}

size_t archive_begin(struct archive *archive, uint16_t tag)
{
    archive_u16(archive, tag);
    archive_u32(archive, 0);
    return archive->length;
}

void archive_end(struct archive *archive, size_t section)
{
    archive->failed |= archive->length - section > UINT32_MAX;
    if (!archive->failed)
        store_be32(archive->octets + section - sizeof(uint32_t), archive->length - section);
}

bool read_format(struct reader *reader, uint8_t known, const char *what, struct error *error)
{
    unsigned format = read_u8(reader);
    if (format > known)
        return error_set(error,
                         "%s was saved in format %u, and this release reads up to %u: upgrade it",
                         what, format, known);
    return format || error_set(error, "%s was saved without the number of its format", what);
}

void read_name(struct reader *reader, char *name, size_t size)
{
    size_t length = read_u8(reader);
    const uint8_t *octets = read_octets(reader, length);
    reader->failed |= !octets || length >= size || memchr(octets, 0, length);
    if (reader->failed)
        length = 0;
    else
        memcpy(name, octets, length);
    name[length] = '\0';
}

nanos read_time(struct reader *reader, nanos now)
{
    uint64_t distance = read_u64(reader);
    if (distance == DISTANCE_NEVER)
        return NEVER;
    bool before_zero = distance > DISTANCE_NEVER && -distance > now;
    return before_zero ? 0 : now + distance;
}

bool read_section(struct reader *reader, uint16_t *tag, struct reader *content)
{
    if (!reader_left(reader))
        return false;
    *tag = read_u16(reader);
    size_t length = read_u32(reader);
    const uint8_t *octets = read_octets(reader, length);
    if (octets)
        *content = reader_over(octets, length);
    return octets;
}
