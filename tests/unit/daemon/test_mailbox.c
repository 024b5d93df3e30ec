#include "tests/unit/unit.h"

#include <pthread.h>
#include <sched.h>
#include <string.h>

#include "gateway/daemon/mailbox.h"

#define RING_SIZE 1024
#define LONGEST 300

static size_t length_of(uint32_t number)
{
    return sizeof number + mix64(number) % (LONGEST - sizeof number);
}

static bool put_numbered(struct mailbox *mailbox, uint32_t number)
{
    uint8_t *record = mailbox_put(mailbox, length_of(number));
    if (!record)
        return false;
    memset(record, (uint8_t)number, length_of(number));
    memcpy(record, &number, sizeof number);
    return true;
}

static bool is_numbered(const uint8_t *record, uint32_t number)
{
    for (size_t i = sizeof number; i < length_of(number); i++)
        if (record[i] != (uint8_t)number)
            return false;
    return memcmp(record, &number, sizeof number) == 0;
}

TEST(nothing_is_seen_before_it_is_posted)
{
    struct mailbox mailbox;
    assert_true(mailbox_init(&mailbox, RING_SIZE, NULL));
    assert_false(mailbox_post(&mailbox));
    assert_true(put_numbered(&mailbox, 7));
    assert_null(mailbox_take(&mailbox));
    assert_true(mailbox_post(&mailbox));
    assert_true(is_numbered(mailbox_take(&mailbox), 7));
    assert_null(mailbox_take(&mailbox));
    mailbox_destroy(&mailbox);
}

TEST(room_returns_only_on_release)
{
    struct mailbox mailbox;
    assert_true(mailbox_init(&mailbox, RING_SIZE, NULL));
    uint32_t count = 0;
    while (put_numbered(&mailbox, count))
        count++;
    mailbox_post(&mailbox);
    for (uint32_t i = 0; i < count; i++)
        assert_true(is_numbered(mailbox_take(&mailbox), i));
    assert_false(put_numbered(&mailbox, count));
    mailbox_release(&mailbox);
    assert_true(put_numbered(&mailbox, count));
    mailbox_destroy(&mailbox);
}

TEST(a_spill_keeps_its_place_in_the_order)
{
    struct pool pool;
    struct mailbox mailbox;
    pool_init(&pool, 4096);
    assert_true(mailbox_init(&mailbox, RING_SIZE, &pool));
    uint32_t put = 0, taken = 0;
    while (put < 100)
        assert_true(put_numbered(&mailbox, put++));
    assert_true(mailbox_spilled(&mailbox) > 0);
    while (mailbox_post(&mailbox)) {
        for (const uint8_t *record; (record = mailbox_take(&mailbox));)
            assert_true(is_numbered(record, taken++));
        mailbox_release(&mailbox);
        if (put < 200) /* the ring has room, but older records are still waiting */
            assert_true(put_numbered(&mailbox, put++));
    }
    assert_int_equal(taken, 200);
    assert_int_equal(pool.taken, 0);
    mailbox_destroy(&mailbox);
    pool_destroy(&pool);
}

#define ACROSS 50000

static void *produce(void *mailbox)
{
    for (uint32_t number = 0; number < ACROSS; number++) {
        while (!put_numbered(mailbox, number))
            sched_yield();
        mailbox_post(mailbox);
    }
    return NULL;
}

TEST(records_cross_threads_whole_and_in_order)
{
    struct mailbox mailbox;
    pthread_t producer;
    assert_true(mailbox_init(&mailbox, 64 * RING_SIZE, NULL));
    assert_int_equal(pthread_create(&producer, NULL, produce, &mailbox), 0);
    uint32_t right = 0;
    for (uint32_t number = 0; number < ACROSS; number++) {
        const uint8_t *record;
        while (!(record = mailbox_take(&mailbox)))
            sched_yield();
        right += is_numbered(record, number);
        mailbox_release(&mailbox);
    }
    pthread_join(producer, NULL);
    assert_int_equal(right, ACROSS);
    mailbox_destroy(&mailbox);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_seen_before_it_is_posted),
        cmocka_unit_test(room_returns_only_on_release),
        cmocka_unit_test(a_spill_keeps_its_place_in_the_order),
        cmocka_unit_test(records_cross_threads_whole_and_in_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
