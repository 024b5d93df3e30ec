#include "dataplane/base/pool.h"

#include <string.h>

#include "tests/unit/unit.h"

TEST(blocks_are_aligned_and_distinct_across_slabs)
{
    static uint8_t *blocks[1000];
    struct pool pool;
    pool_init(&pool, 100);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = pool_take(&pool);
        assert_int_equal((uintptr_t)blocks[i] % CACHE_LINE, 0);
        memset(blocks[i], (uint8_t)i, 100);
    }
    assert_int_equal(pool.taken, COUNT_OF(blocks));
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        assert_true(blocks[i][0] == (uint8_t)i && blocks[i][99] == (uint8_t)i);
        pool_give(&pool, blocks[i]);
    }
    assert_int_equal(pool.taken, 0);
    pool_destroy(&pool);
}

TEST(the_block_freed_last_is_handed_out_first)
{
    struct pool pool;
    pool_init(&pool, 64);
    void *first = pool_take(&pool), *second = pool_take(&pool);
    pool_give(&pool, second);
    pool_give(&pool, first);
    assert_ptr_equal(pool_take(&pool), first);
    assert_ptr_equal(pool_take(&pool), second);
    pool_destroy(&pool);
}

TEST(a_pool_that_cannot_grow_gives_null)
{
    struct pool pool;
    pool_init(&pool, (size_t)1 << 52);
    assert_null(pool_take(&pool));
    assert_int_equal(pool.taken, 0);
    pool_destroy(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_are_aligned_and_distinct_across_slabs),
        cmocka_unit_test(the_block_freed_last_is_handed_out_first),
        cmocka_unit_test(a_pool_that_cannot_grow_gives_null),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
