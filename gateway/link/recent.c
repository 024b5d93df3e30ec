#include "gateway/link/recent.h"

static struct recent_entry *find(struct recent *recent, struct recent_key key, nanos now)
{
    struct recent_entry *ways = recent_set_of(recent, key.imsi)->ways;
    for (struct recent_entry *entry = ways; entry < ways + RECENT_WAYS; entry++)
        if (entry->expires > now && entry->key.imsi == key.imsi && entry->key.node == key.node &&
            entry->key.type == key.type)
            return entry;
    return NULL;
}

static struct recent_entry *oldest_of(struct recent_set *set)
{
    struct recent_entry *oldest = set->ways;
    for (struct recent_entry *entry = set->ways + 1; entry < set->ways + RECENT_WAYS; entry++)
        if (entry->expires < oldest->expires)
            oldest = entry;
    return oldest;
}

bool recent_keep(struct recent *recent, struct recent_key key, uint16_t value, nanos now,
                 nanos expires)
{
    struct recent_entry *same = find(recent, key, now);
    struct recent_entry *entry = same ? same : oldest_of(recent_set_of(recent, key.imsi));
    bool had_room = same || entry->expires <= now;
    *entry = (struct recent_entry){key, expires, value};
    return had_room;
}

uint16_t recent_get(struct recent *recent, struct recent_key key, nanos now)
{
    const struct recent_entry *entry = find(recent, key, now);
    return entry ? entry->value : 0;
}

uint16_t recent_take(struct recent *recent, struct recent_key key, nanos now)
{
    struct recent_entry *entry = find(recent, key, now);
    if (!entry)
        return 0;
    entry->expires = 0;
    return entry->value;
}

const struct recent_entry *recent_next(const struct recent *recent, size_t *place, nanos now)
{
    while (*place < (size_t)RECENT_SETS * RECENT_WAYS) {
        const struct recent_entry *entry =
            &recent->sets[*place / RECENT_WAYS].ways[*place % RECENT_WAYS];
        ++*place;
        if (entry->expires > now)
            return entry;
    }
    return NULL;
}
