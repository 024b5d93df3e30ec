#include "tests/unit/unit.h"

#include <pthread.h>
#include <stdlib.h>

#include "gateway/subscriber/table.h"

/* Outgrown arrays are kept to the end of the test, as a grace period would keep them. */
static struct {
    void *retired[64];
    size_t retired_count, bytes;
    bool exhausted;
} heap;

static void *take(void *context, size_t size)
{
    (void)context;
    if (heap.exhausted)
        return NULL;
    heap.bytes += size;
    return calloc(1, size);
}

static void retire(void *context, void *array, size_t size)
{
    (void)context;
    heap.bytes -= size;
    heap.retired[heap.retired_count++] = array;
}

static const struct table_memory memory = {NULL, take, retire};

static void finish(struct table *table)
{
    table_clear(table, &memory);
    assert_int_equal(heap.bytes, 0);
    while (heap.retired_count)
        free(heap.retired[--heap.retired_count]);
}

static struct slot *find(const struct table *table, uint64_t key)
{
    return table_find(table, key, mix64(key));
}

static void add(struct table *table, uint64_t key)
{
    struct slot *slot = table_insert(table, &memory, key, mix64(key));
    assert_non_null(slot);
    table_write(table, slot, (struct record){.state = STATE_ASSOCIATED, .epoch = key});
}

TEST(a_record_survives_packing)
{
    struct record record = record_unpack(record_pack((struct record){
        .sgsn = 3999, .vlr = NO_NODE, .state = STATE_ASSOCIATED, .epoch = UINT32_MAX}));
    assert_int_equal(record.sgsn, 3999);
    assert_int_equal(record.vlr, NO_NODE);
    assert_int_equal(record.state, STATE_ASSOCIATED);
    assert_int_equal(record.epoch, UINT32_MAX);
}

TEST(it_agrees_with_a_plain_array_through_growth_and_removal)
{
    enum {
        KEYS = 3000
    };
    static bool present[KEYS];
    struct table table = {.seed = 5};
    for (uint64_t step = 1; step < 300000; step++) {
        uint64_t key = 1 + mix64(step) % min_u64(KEYS - 1, 1 + step / 50);
        struct slot *slot = find(&table, key);
        assert_int_equal(slot != NULL, present[key]);
        if (slot) {
            assert_int_equal(slot_record(slot).epoch, key);
            table_remove(&table, slot);
        } else {
            add(&table, key);
        }
        present[key] = !present[key];
    }
    finish(&table);
}

TEST(memory_follows_the_records)
{
    struct table table = {.seed = 6};
    for (uint64_t key = 1; key <= 100000; key++) {
        add(&table, key);
        if (key > 5000)
            assert_in_range(heap.bytes / key, 22, 35);
    }
    finish(&table);
}

TEST(without_memory_it_refuses_and_keeps_what_it_has)
{
    struct table table = {.seed = 7};
    add(&table, 1);
    heap.exhausted = true;
    uint64_t key = 2;
    while (table_insert(&table, &memory, key, mix64(key)))
        key++;
    heap.exhausted = false;
    assert_null(find(&table, key));
    while (--key)
        assert_non_null(find(&table, key));
    finish(&table);
}

TEST(parts_read_while_it_grows_give_each_record_once)
{
    for (uint64_t seed = 1; seed <= 50; seed++) {
        enum {
            KEYS = 179,
            PARTS = 7
        }; /* as full as the smallest table gets */
        unsigned seen[KEYS + 1] = {0};
        struct table table = {.seed = mix64(seed)};
        for (uint64_t key = 1; key <= KEYS; key++)
            add(&table, key);
        for (struct table_part part = {0, PARTS}; part.index < PARTS; part.index++) {
            uint32_t step = 0;
            for (const struct slot *slot; (slot = table_next(&table, part, &step));)
                seen[slot_imsi(slot) <= KEYS ? slot_imsi(slot) : 0]++;
            for (uint64_t more = 0; seed % 2 && more < 100; more++)
                add(&table, 1000 + 100 * part.index + more);
        }
        for (uint64_t key = 1; key <= KEYS; key++)
            assert_int_equal(seen[key], 1);
        finish(&table);
    }
}

#define STAYERS 150

struct watch {
    struct table table;
    _Atomic bool done;
    _Atomic unsigned reads;
    unsigned wrong;
};

static void *read_stayers(void *argument)
{
    struct watch *watch = argument;
    for (uint64_t key = 1; !watch->done; key = key % STAYERS + 1) {
        uint32_t sequence = table_read_begin(&watch->table);
        struct record record = table_read(&watch->table, sequence, key);
        if (!table_read_valid(&watch->table, sequence))
            continue;
        watch->wrong += record.epoch != key;
        watch->reads++;
    }
    return NULL;
}

TEST(a_reader_never_misses_a_record_that_moves)
{
    static struct watch watch = {.table.seed = 8};
    for (uint64_t key = 1000; key < 1200; key++) /* in first, so that the stayers lie behind them */
        add(&watch.table, key);
    for (uint64_t key = 1; key <= STAYERS; key++)
        add(&watch.table, key);
    pthread_t reader;
    assert_int_equal(pthread_create(&reader, NULL, read_stayers, &watch), 0);
    for (uint64_t step = 0; step < 1000000 || watch.reads < 1000; step++) {
        uint64_t key = 1000 + mix64(step) % min_u64(200 + step / 100, 10000);
        struct slot *slot = find(&watch.table, key);
        if (slot)
            table_remove(&watch.table, slot);
        else
            add(&watch.table, key);
    }
    watch.done = true;
    pthread_join(reader, NULL);
    assert_int_equal(watch.wrong, 0);
    finish(&watch.table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_record_survives_packing),
        cmocka_unit_test(it_agrees_with_a_plain_array_through_growth_and_removal),
        cmocka_unit_test(memory_follows_the_records),
        cmocka_unit_test(without_memory_it_refuses_and_keeps_what_it_has),
        cmocka_unit_test(parts_read_while_it_grows_give_each_record_once),
        cmocka_unit_test(a_reader_never_misses_a_record_that_moves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
