#include "gateway/subscriber/table.h"

/*
 * Growing by half at 70% keeps a record between 23 and 35 octets, and nearly every search within
 * the two cache lines that are prefetched.
 */
#define LOAD_PERCENT_MAX 70
#define LOAD_PERCENT_MIN 25 /* 64 octets a record */
#define SLOTS_PER_PAGE (4096 / sizeof(struct slot))

/*
 * Stores inside a write release and loads inside a read acquire. That orders them against the
 * sequence counter without fences, which ThreadSanitizer cannot follow, and costs nothing on x86.
 */
#define LOAD(place) atomic_load_explicit(place, memory_order_acquire)
#define STORE(place, value) atomic_store_explicit(place, value, memory_order_release)

static void advance_sequence(struct table *table)
{
    STORE(&table->sequence, LOAD(&table->sequence) + 1);
}

static uint32_t home(const struct table *table, uint32_t capacity, uint64_t hash)
{
    uint64_t keyed = (hash ^ table->seed) * 0x9e3779b97f4a7c15 >> 32;
    return keyed * capacity >> 32;
}

static uint32_t after(uint32_t index, uint32_t capacity)
{
    return index + 1 == capacity ? 0 : index + 1;
}

/* The slot that has the IMSI, or else the free one that ends its run. There always is one. */
static struct slot *probe(struct slot *slots, uint32_t capacity, uint32_t index, gsgw_digits imsi)
{
    for (;; index = after(index, capacity)) {
        gsgw_digits found = slot_imsi(&slots[index]);
        if (found == imsi || !found)
            return &slots[index];
    }
}

const struct slot *table_home(const struct table *table, uint64_t hash)
{
    const struct slot *slots = LOAD(&table->slots);
    return slots ? &slots[home(table, LOAD(&table->capacity), hash)] : NULL;
}

void table_prefetch(const struct table *table, uint64_t hash)
{
    const struct slot *first = table_home(table, hash);
    if (first)
        slots_prefetch(first);
}

struct slot *table_find(const struct table *table, gsgw_digits imsi, uint64_t hash)
{
    uint32_t capacity = LOAD(&table->capacity);
    if (!capacity)
        return NULL;
    struct slot *slot = probe(LOAD(&table->slots), capacity, home(table, capacity, hash), imsi);
    return slot_imsi(slot) ? slot : NULL;
}

static void copy_slot(struct slot *to, const struct slot *from)
{
    STORE(&to->record, LOAD(&from->record));
    STORE(&to->imsi, slot_imsi(from));
}

static void replace_array(struct table *table, const struct table_memory *memory,
                          struct slot *slots, uint32_t capacity)
{
    struct slot *old = LOAD(&table->slots);
    size_t old_size = LOAD(&table->capacity) * sizeof *old;
    advance_sequence(table);
    STORE(&table->slots, slots);
    STORE(&table->capacity, capacity);
    advance_sequence(table);
    if (old)
        memory->retire(memory->context, old, old_size);
}

static bool resize(struct table *table, const struct table_memory *memory, uint32_t wanted)
{
    const struct slot *old = LOAD(&table->slots);
    uint32_t old_capacity = LOAD(&table->capacity);
    uint32_t capacity = round_up(wanted, SLOTS_PER_PAGE);
    struct slot *slots = memory->take(memory->context, capacity * sizeof *slots);
    if (!slots)
        return false;
    for (uint32_t i = 0; i < old_capacity; i++) {
        gsgw_digits imsi = slot_imsi(&old[i]);
        if (imsi)
            copy_slot(probe(slots, capacity, home(table, capacity, mix64(imsi)), imsi), &old[i]);
    }
    replace_array(table, memory, slots, capacity);
    return true;
}

static bool grow(struct table *table, const struct table_memory *memory)
{
    uint32_t capacity = LOAD(&table->capacity);
    return resize(table, memory, capacity + capacity / 2 + 1);
}

bool table_is_sparse(const struct table *table)
{
    uint64_t capacity = LOAD(&table->capacity);
    return capacity > SLOTS_PER_PAGE && table->count < capacity * LOAD_PERCENT_MIN / 100;
}

bool table_shrink(struct table *table, const struct table_memory *memory)
{
    return resize(table, memory, 2 * table->count + 1);
}

struct slot *table_insert(struct table *table, const struct table_memory *memory, gsgw_digits imsi,
                          uint64_t hash)
{
    bool crowded = table->count >= (uint64_t)LOAD(&table->capacity) * LOAD_PERCENT_MAX / 100;
    if (crowded && !grow(table, memory))
        return NULL;
    uint32_t capacity = LOAD(&table->capacity);
    struct slot *slot = probe(LOAD(&table->slots), capacity, home(table, capacity, hash), imsi);
    advance_sequence(table);
    STORE(&slot->record, record_pack(RECORD_UNKNOWN));
    STORE(&slot->imsi, imsi);
    advance_sequence(table);
    table->count++;
    return slot;
}

void table_write(struct table *table, struct slot *slot, struct record record)
{
    advance_sequence(table);
    STORE(&slot->record, record_pack(record));
    advance_sequence(table);
}

/* Closes the gap with the records that had probed past it, so that no tombstone is needed. */
void table_remove(struct table *table, struct slot *slot)
{
    struct slot *slots = LOAD(&table->slots);
    uint32_t capacity = LOAD(&table->capacity);
    uint32_t gap = slot - slots;
    advance_sequence(table);
    for (uint32_t at = after(gap, capacity); slot_imsi(&slots[at]); at = after(at, capacity)) {
        uint32_t wanted = home(table, capacity, mix64(slot_imsi(&slots[at])));
        bool stays = gap < at ? gap < wanted && wanted <= at : gap < wanted || wanted <= at;
        if (stays)
            continue;
        copy_slot(&slots[gap], &slots[at]);
        gap = at;
    }
    STORE(&slots[gap].imsi, 0);
    advance_sequence(table);
    table->count--;
}

/* A part's records have their homes in one run of slots, and lie there or before the next gap. */
const struct slot *table_next(const struct table *table, struct table_part part, uint32_t *step)
{
    const struct slot *slots = LOAD(&table->slots);
    uint64_t capacity = LOAD(&table->capacity);
    uint64_t first = capacity * part.index / part.of, last = capacity * (part.index + 1) / part.of;
    while (*step < capacity) {
        uint64_t at = first + (*step)++;
        const struct slot *slot = &slots[at < capacity ? at : at - capacity];
        if (!slot_imsi(slot) && at > last)
            break;
        if (slot_imsi(slot) && home(table, part.of, mix64(slot_imsi(slot))) == part.index)
            return slot;
    }
    return NULL;
}

void table_clear(struct table *table, const struct table_memory *memory)
{
    replace_array(table, memory, NULL, 0);
    table->count = 0;
}

uint32_t table_read_begin(const struct table *table)
{
    return LOAD(&table->sequence);
}

bool table_read_valid(const struct table *table, uint32_t sequence)
{
    return sequence % 2 == 0 && LOAD(&table->sequence) == sequence;
}

struct record table_read(const struct table *table, uint32_t sequence, gsgw_digits imsi)
{
    struct slot *slots = LOAD(&table->slots);
    uint32_t capacity = LOAD(&table->capacity);
    if (!slots || !table_read_valid(table, sequence)) /* the two may not belong together */
        return RECORD_UNKNOWN;
    struct slot *slot = probe(slots, capacity, home(table, capacity, mix64(imsi)), imsi);
    return slot_imsi(slot) == imsi ? slot_record(slot) : RECORD_UNKNOWN;
}
