#include <pthread.h>
#include <sched.h>
#include <string.h>

#include "dataplane/io/dpdk/ring.h"
#include "tests/unit/unit.h"

#define RECORDS 20000

static struct ring ring;

static int empty_the_ring(void **state __attribute__((unused)))
{
    memset(&ring, 0, sizeof ring);
    return 0;
}

TEST(a_record_is_seen_once_published_and_its_room_returns_once_released)
{
    size_t length, count = 0;
    for (; ring_reserve(&ring, 1000); count++)
        ring_commit(&ring, 1000);
    assert_int_equal(count, RING_SIZE / 1024);
    assert_null(ring_front(&ring, &length));
    assert_true(ring_publish(&ring));
    assert_false(ring_publish(&ring));

    assert_non_null(ring_front(&ring, &length));
    assert_int_equal(length, 1000);
    ring_pop(&ring);
    assert_null(ring_reserve(&ring, 1000));
    ring_release(&ring);
    assert_non_null(ring_reserve(&ring, 1000));
}

static size_t length_of(unsigned record)
{
    return 1 + mix64(record) % 3000;
}

static void *produce(void *unused)
{
    for (unsigned record = 0; record < RECORDS; record++) {
        void *room;
        for (; !(room = ring_reserve(&ring, 3000)); sched_yield())
            ring_publish(&ring);
        memset(room, (uint8_t)record, length_of(record));
        ring_commit(&ring, length_of(record));
    }
    ring_publish(&ring);
    return unused;
}

TEST(records_cross_between_threads_whole_and_in_order)
{
    pthread_t producer;
    assert_int_equal(pthread_create(&producer, NULL, produce, NULL), 0);
    for (unsigned record = 0; record < RECORDS; record++) {
        size_t length;
        const uint8_t *octets;
        for (; !(octets = ring_front(&ring, &length)); sched_yield())
            ring_release(&ring);
        assert_int_equal(length, length_of(record));
        assert_true(octets[0] == (uint8_t)record && octets[length - 1] == (uint8_t)record);
        ring_pop(&ring);
    }
    pthread_join(producer, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_record_is_seen_once_published_and_its_room_returns_once_released,
                               empty_the_ring),
        cmocka_unit_test_setup(records_cross_between_threads_whole_and_in_order, empty_the_ring),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
