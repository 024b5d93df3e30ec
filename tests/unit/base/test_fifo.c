#include "dataplane/base/fifo.h"

#include <string.h>

#include "tests/unit/unit.h"

#define LONGEST 224

/* Records `first` to `last`, each as long as its number and filled with it. */
static void push_range(struct fifo *fifo, struct pool *pool, size_t first, size_t last)
{
    for (size_t length = first; length <= last; length++) {
        uint8_t *record = fifo_push(fifo, pool, length);
        assert_non_null(record);
        assert_int_equal((uintptr_t)record % 8, 0);
        memset(record, (int)length, length);
    }
}

static void pop_range(struct fifo *fifo, struct pool *pool, size_t first, size_t last)
{
    for (size_t expected = first, length; expected <= last; expected++) {
        const uint8_t *record = fifo_front(fifo, &length);
        assert_int_equal(length, expected);
        assert_true(record[0] == expected && record[length - 1] == expected);
        fifo_pop(fifo, pool);
    }
}

TEST(records_come_out_in_order_and_an_empty_queue_holds_no_block)
{
    struct pool pool;
    struct fifo fifo = {0};
    size_t length;
    pool_init(&pool, LONGEST + FIFO_OVERHEAD);
    push_range(&fifo, &pool, 1, LONGEST);
    assert_int_equal(fifo.count, LONGEST);
    assert_int_equal(fifo.bytes, LONGEST * (LONGEST + 1) / 2);
    assert_null(fifo_push(&fifo, &pool, LONGEST + FIFO_OVERHEAD));
    pop_range(&fifo, &pool, 1, LONGEST);
    assert_null(fifo_front(&fifo, &length));
    assert_int_equal(fifo.count + fifo.bytes + pool.taken, 0);
    pool_destroy(&pool);
}

TEST(older_records_can_be_put_in_front)
{
    struct pool pool;
    struct fifo fifo = {0}, older = {0};
    pool_init(&pool, LONGEST + FIFO_OVERHEAD);
    push_range(&older, &pool, 31, 40);
    fifo_prepend(&fifo, &older);
    push_range(&older, &pool, 1, 30);
    fifo_prepend(&fifo, &older);
    fifo_prepend(&fifo, &older);
    push_range(&fifo, &pool, 41, 60);
    assert_int_equal(fifo.count, 60);
    pop_range(&fifo, &pool, 1, 50);
    fifo_clear(&fifo, &pool);
    assert_int_equal(fifo.count + older.count + pool.taken, 0);
    pool_destroy(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records_come_out_in_order_and_an_empty_queue_holds_no_block),
        cmocka_unit_test(older_records_can_be_put_in_front),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
