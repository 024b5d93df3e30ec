#include "gateway/dialect/memory.h"

static struct memory_entry *set_of(struct memory *memory, struct question question)
{
    return memory->sets[mix64(question.imsi) % MEMORY_SETS];
}

static struct memory_entry *find(struct memory *memory, struct question question, nanos now)
{
    struct memory_entry *set = set_of(memory, question);
    for (struct memory_entry *entry = set; entry < set + MEMORY_WAYS; entry++)
        if (entry->expires > now && entry->question.imsi == question.imsi &&
            entry->question.node == question.node &&
            entry->question.answer_type == question.answer_type)
            return entry;
    return NULL;
}

static struct memory_entry *oldest_of(struct memory_entry *set)
{
    struct memory_entry *oldest = set;
    for (struct memory_entry *entry = set + 1; entry < set + MEMORY_WAYS; entry++)
        if (entry->expires < oldest->expires)
            oldest = entry;
    return oldest;
}

bool memory_keep_until(struct memory *memory, struct question question, uint8_t value, nanos now,
                       nanos expires)
{
    struct memory_entry *same = find(memory, question, now);
    struct memory_entry *entry = same ? same : oldest_of(set_of(memory, question));
    bool had_room = same || entry->expires <= now;
    *entry = (struct memory_entry){question, expires, value};
    return had_room;
}

uint8_t memory_take(struct memory *memory, struct question question, nanos now)
{
    struct memory_entry *entry = find(memory, question, now);
    if (!entry)
        return 0;
    entry->expires = 0;
    return entry->value;
}
