/* The format's number, a legend, and each question's IMSI, node, answer type, value and expiry. */
#include "gateway/dialect/saved.h"

#include "gateway/dialect/state.h"
#include "gateway/topology/legend.h"

#define MEMORY_FORMAT 1

static void save_memory(const struct memory *memory, struct archive *archive, nanos now)
{
    for (size_t i = 0; i < (size_t)MEMORY_SETS * MEMORY_WAYS; i++) {
        const struct memory_entry *entry = &memory->sets[i / MEMORY_WAYS][i % MEMORY_WAYS];
        if (entry->expires <= now)
            continue;
        archive_u64(archive, entry->question.imsi);
        archive_u16(archive, entry->question.node);
        archive_u8(archive, entry->question.answer_type);
        archive_u8(archive, entry->value);
        archive_time(archive, entry->expires, now);
    }
}

void interpreters_save(struct interpreter *const *interpreters, const struct topology *topology,
                       struct archive *archive, nanos now)
{
    archive_u8(archive, MEMORY_FORMAT);
    legend_save(topology, archive);
    for (unsigned i = 0; i < topology->workers && interpreters[i]; i++)
        save_memory(&interpreters[i]->memory, archive, now);
}

static bool take_questions(struct interpreter *const *interpreters, const struct legend *legend,
                           struct reader saved, nanos now)
{
    while (reader_left(&saved)) {
        struct question question = {.imsi = read_u64(&saved)};
        question.node = legend_node(legend, read_u16(&saved));
        question.answer_type = read_u8(&saved);
        uint8_t value = read_u8(&saved);
        nanos expires = min_u64(read_time(&saved, now), now + MEMORY_LIFETIME);
        if (!interpreters || question.node == NO_NODE)
            continue;
        struct interpreter *owner = interpreters[legend->topology->nodes[question.node].worker];
        if (owner && !memory_keep_until(&owner->memory, question, value, now, expires))
            interpreter_count(owner, DRAFT_FORGOTTEN);
    }
    return !saved.failed;
}

bool interpreters_restore(struct interpreter *const *interpreters, const struct topology *topology,
                          struct reader saved, nanos now, struct error *error)
{
    struct legend legend;
    if (!read_format(&saved, MEMORY_FORMAT, "what draft nodes have asked", error))
        return false;
    if (!legend_read(&legend, topology, &saved) || !take_questions(NULL, &legend, saved, now))
        return error_set(error, "the saved requests of draft nodes are corrupt");
    for (unsigned i = 0; interpreters && i < topology->workers && interpreters[i]; i++)
        memset(&interpreters[i]->memory, 0, sizeof interpreters[i]->memory);
    return take_questions(interpreters, &legend, saved, now);
}
