#include "gateway/link/saved_state.h"

void optional_save(struct optional_u32 value, struct archive *archive)
{
    archive_u8(archive, value.present);
    archive_u32(archive, value.value);
}

struct optional_u32 optional_read(struct reader *reader)
{
    bool present = read_u8(reader);
    return (struct optional_u32){present, read_u32(reader)};
}

static unsigned octets_for(uint64_t max)
{
    unsigned octets = 1;
    while (octets < sizeof max && max >> 8 * octets)
        octets *= 2;
    return octets;
}

/* A member's low octets, wherever the machine keeps them. */
static size_t low_end(size_t size)
{
    return BYTE_ORDER == LITTLE_ENDIAN ? 0 : sizeof(uint64_t) - size;
}

void fields_save(const struct field *fields, const void *object, struct archive *archive, nanos now)
{
    for (const struct field *field = fields; field->size; field++) {
        const void *member = (const char *)object + field->offset;
        if (field->kind == FIELD_TIME) {
            archive_time(archive, *(const nanos *)member, now);
        } else if (field->kind == FIELD_OPTIONAL) {
            optional_save(*(const struct optional_u32 *)member, archive);
        } else {
            uint64_t value = 0;
            memcpy((char *)&value + low_end(field->size), member, field->size);
            for (unsigned left = octets_for(field->max); left; left--)
                archive_u8(archive, value >> 8 * (left - 1));
        }
    }
}

static uint64_t read_number(struct reader *reader, uint64_t max)
{
    uint64_t value = 0;
    for (unsigned left = octets_for(max); left; left--)
        value = value << 8 | read_u8(reader);
    reader->failed |= value > max;
    return reader->failed ? 0 : value;
}

static link_mask map_links(const struct set_map *map, link_mask saved)
{
    link_mask links = 0;
    FOR_EACH_BIT (place, saved & map->kept)
        links |= 1U << map->places[place];
    return links;
}

void fields_read(const struct field *fields, void *object, const struct set_map *map,
                 struct reader *reader, nanos now)
{
    for (const struct field *field = fields; field->size; field++) {
        void *member = (char *)object + field->offset;
        if (field->kind == FIELD_TIME) {
            *(nanos *)member = read_time(reader, now);
        } else if (field->kind == FIELD_OPTIONAL) {
            *(struct optional_u32 *)member = optional_read(reader);
        } else {
            uint64_t value = read_number(reader, field->max);
            if (field->kind == FIELD_LINKS)
                value = map_links(map, value);
            memcpy(member, (char *)&value + low_end(field->size), field->size);
        }
    }
}
