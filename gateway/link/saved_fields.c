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

void fields_save(const struct field *fields, const void *object, struct archive *archive, nanos now)
{
    for (const struct field *field = fields; field->size; field++) {
        const void *member = (const char *)object + field->offset;
        if (field->kind == FIELD_OPTIONAL)
            optional_save(*(const struct optional_u32 *)member, archive);
        else
            archive_field(archive, field, object, now);
    }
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
        if (field->kind == FIELD_OPTIONAL)
            *(struct optional_u32 *)member = optional_read(reader);
        else
            read_field(reader, field, object, now);
        if (field->kind == FIELD_LINKS)
            *(link_mask *)member = map_links(map, *(link_mask *)member);
    }
}
