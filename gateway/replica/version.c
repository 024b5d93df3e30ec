#include "gateway/replica/version.h"

/* The last active goes on counting for a moment after the last batch that its standby gets. */
#define TAKEOVER_SLACK SECOND

void version_write(const struct table_version *version, struct archive *archive)
{
    const uint64_t fields[] = {
        version->root,      version->merged, version->spell.id,         version->spell.served,
        version->inherited, version->term,   version->unversioned_term, version->date};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        archive_u64(archive, fields[i]);
    archive_name(archive, version->network.text);
    size_t count = 0;
    while (count < PAST_SPELLS && version->past[count].id)
        count++;
    archive_u8(archive, count);
    for (size_t i = 0; i < count; i++) {
        archive_u64(archive, version->past[i].id);
        archive_u64(archive, version->past[i].served);
    }
}

bool version_read(struct reader reader, struct table_version *version)
{
    *version = (struct table_version){0};
    uint64_t *fields[] = {
        &version->root,      &version->merged, &version->spell.id,         &version->spell.served,
        &version->inherited, &version->term,   &version->unversioned_term, &version->date};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        *fields[i] = read_u64(&reader);
    read_name(&reader, version->network.text, sizeof version->network.text);
    for (size_t i = 0, count = min_u64(read_u8(&reader), PAST_SPELLS); i < count; i++) {
        version->past[i].id = read_u64(&reader);
        version->past[i].served = read_u64(&reader);
    }
    return !reader.failed;
}

/* NULL unless it has any of that spell. */
static const struct spell *find(const struct table_version *version, uint64_t id)
{
    for (size_t i = 0; id && i < PAST_SPELLS; i++)
        if (version->past[i].id == id)
            return &version->past[i];
    return id && version->spell.id == id ? &version->spell : NULL;
}

static void remember(struct table_version *version, struct spell spell)
{
    struct spell *known = (struct spell *)find(version, spell.id);
    if (known) {
        known->served = max_u64(known->served, spell.served);
    } else if (spell.id) {
        memmove(version->past + 1, version->past, sizeof version->past - sizeof spell);
        version->past[0] = spell;
    }
}

void version_begin_spell(struct table_version *version, uint64_t spell)
{
    struct spell last = version->spell;
    version->root = version->root ?: spell;
    version->spell.id = spell;
    version->inherited = last.served;
    remember(version, last);
}

bool version_knows_root(const struct table_version *version, const struct table_version *other)
{
    return !other->root || version->root == other->root || version->merged == other->root;
}

void version_take_in(struct table_version *version, const struct table_version *other)
{
    if (!version_knows_root(version, other))
        version->merged = other->root;
    remember(version, other->spell);
    version->spell.served = max_u64(version->spell.served, other->spell.served);
    version->unversioned_term = max_u64(version->unversioned_term, other->unversioned_term);
}

static bool has_spell(const struct table_version *version, struct spell spell)
{
    const struct spell *known = find(version, spell.id), *oldest = &version->past[PAST_SPELLS - 1];
    if (known)
        return known == &version->spell || spell.served <= known->served + TAKEOVER_SLACK;
    return !spell.id || (oldest->id && spell.served <= oldest->served);
}

bool version_continues(const struct table_version *version, const struct table_version *other)
{
    if (other->term < version->unversioned_term)
        return true;
    if (!version_knows_root(version, other) && !find(version, other->spell.id))
        return false;
    /* A spell that had hardly begun has added nothing to the one before. */
    bool is_brief = other->spell.served <= other->inherited + TAKEOVER_SLACK;
    return has_spell(version, other->spell) ||
           (is_brief && !find(version, other->spell.id) && has_spell(version, other->past[0]));
}

/* Whether it parted from `base` before that had what it has, as one from an old dump does. */
static bool is_behind(const struct table_version *version, const struct table_version *base)
{
    for (const struct spell *spell = version->past; spell < version->past + PAST_SPELLS; spell++) {
        const struct spell *known = find(base, spell->id);
        if (known && spell->served + TAKEOVER_SLACK < known->served)
            return true;
    }
    return false;
}

/* A table that began empty has learnt all that it has since, so its date speaks for each record. */
struct merge_rule version_merge_rule(const struct table_version *base,
                                     const struct table_version *other)
{
    if (version_continues(other, base))
        return (struct merge_rule){true, DRAINS_TAKEN};
    if (!version_knows_root(base, other))
        return (struct merge_rule){other->date > base->date, DRAINS_ADDED};
    return (struct merge_rule){false, is_behind(other, base) ? DRAINS_IGNORED : DRAINS_ADDED};
}
