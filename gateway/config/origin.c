/* What a record remembers of the file. */
#include <string.h>

#include "gateway/config/schema.h"

unsigned origin_key_line(const struct origin *origin, const void *field)
{
    size_t offset = (const char *)field - (const char *)origin;
    for (size_t i = 0; i < origin->section->key_count; i++)
        if (origin->section->keys[i].offset == offset)
            return origin->key_lines[i];
    return 0;
}

unsigned origin_line(const struct origin *origin, const void *field)
{
    unsigned line = origin_key_line(origin, field);
    return line != 0 ? line : origin->line;
}

void origin_inherit(struct origin *record, const struct origin *defaults)
{
    for (size_t i = 0; i < record->section->key_count; i++) {
        const struct key *key = &record->section->keys[i];
        if (record->key_lines[i] == 0)
            memcpy((char *)record + key->offset, (const char *)defaults + key->offset, key->size);
    }
}
