#include "dataplane/base/fields.h"

static unsigned octets_for(uint64_t max)
{
    unsigned octets = 1;
    while (octets < sizeof max && max >> 8 * octets)
        octets *= 2;
    return octets;
}

/* A number's low octets, wherever the machine keeps them. */
static void *low_end(uint64_t *number, size_t size)
{
    return (char *)number + (BYTE_ORDER == LITTLE_ENDIAN ? 0 : sizeof *number - size);
}

void archive_field(struct archive *archive, const struct field *field, const void *object,
                   nanos now)
{
    uint64_t value = 0;
    memcpy(low_end(&value, field->size), (const char *)object + field->offset, field->size);
    if (field->kind == FIELD_TIME) {
        archive_time(archive, value, now);
        return;
    }
    for (unsigned left = octets_for(field->max); left; left--)
        archive_u8(archive, value >> 8 * (left - 1));
}

void archive_fields(struct archive *archive, const struct field *table, const void *object,
                    nanos now)
{
    for (const struct field *field = table; field->size; field++)
        archive_field(archive, field, object, now);
}

static uint64_t read_number(struct reader *reader, uint64_t max)
{
    uint64_t value = 0;
    for (unsigned left = octets_for(max); left; left--)
        value = value << 8 | read_u8(reader);
    reader->failed |= value > max;
    return reader->failed ? 0 : value;
}

void read_field(struct reader *reader, const struct field *field, void *object, nanos now)
{
    uint64_t value =
        field->kind == FIELD_TIME ? read_time(reader, now) : read_number(reader, field->max);
    memcpy((char *)object + field->offset, low_end(&value, field->size), field->size);
}

void read_fields(struct reader *reader, const struct field *table, void *object, nanos now)
{
    for (const struct field *field = table; field->size; field++)
        read_field(reader, field, object, now);
}
