#include "gateway/replica/version.h"

/* The last active goes on counting for a moment after the last batch that its standby gets. */
#define TAKEOVER_SLACK SECOND

void version_write(const struct table_version *version, struct archive *archive)
{
    const uint64_t fields[] = {version->root,   version->merged, version->spell, version->inherited,
                               version->served, version->term,   version->date};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        archive_u64(archive, fields[i]);
    archive_name(archive, version->network.text);
}

bool version_read(struct reader reader, struct table_version *version)
{
    uint64_t *fields[] = {&version->root,   &version->merged, &version->spell, &version->inherited,
                          &version->served, &version->term,   &version->date};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        *fields[i] = read_u64(&reader);
    read_name(&reader, version->network.text, sizeof version->network.text);
    return !reader.failed;
}

void version_begin_spell(struct table_version *version, uint64_t spell)
{
    version->root = version->root ?: spell;
    version->spell = spell;
    version->inherited = version->served;
}

bool version_knows_root(const struct table_version *version, const struct table_version *other)
{
    return !other->root || version->root == other->root || version->merged == other->root;
}

void version_take_in(struct table_version *version, const struct table_version *other)
{
    if (!version_knows_root(version, other))
        version->merged = other->root;
    version->inherited = max_u64(version->inherited, other->served);
    version->served = max_u64(version->served, other->served);
}

bool version_continues(const struct table_version *version, const struct table_version *other)
{
    if (other->spell && version->spell == other->spell)
        return true;
    return version_knows_root(version, other) &&
           other->served <= version->inherited + TAKEOVER_SLACK;
}
