#include "dataplane/base/timer_wheel.h"

#include "tests/unit/unit.h"

TEST(a_timer_can_be_moved_and_cancelled)
{
    static struct timer_wheel wheel;
    struct timer timer = {0};
    assert_true(timer_deadline(&wheel) == NEVER);
    timer_set(&wheel, &timer, 5 * TIMER_TICK);
    timer_set(&wheel, &timer, 9 * TIMER_TICK - 1);
    assert_int_equal(timer_deadline(&wheel), 9 * TIMER_TICK);
    assert_null(timer_expire(&wheel, 8 * TIMER_TICK));
    assert_ptr_equal(timer_expire(&wheel, 9 * TIMER_TICK), &timer);
    assert_false(timer.running);

    timer_set(&wheel, &timer, 20 * TIMER_TICK);
    timer_set(&wheel, &timer, NEVER);
    assert_true(timer_deadline(&wheel) == NEVER);
    assert_null(timer_expire(&wheel, SECOND));
}

TEST(a_timer_that_is_due_can_still_be_cancelled)
{
    static struct timer_wheel wheel;
    struct timer timers[2] = {0};
    timer_set(&wheel, &timers[0], MILLISECOND);
    timer_set(&wheel, &timers[1], MILLISECOND);
    struct timer *first = timer_expire(&wheel, SECOND);
    assert_int_equal(timer_deadline(&wheel), 0);
    timer_set(&wheel, &timers[first == timers], NEVER);
    assert_null(timer_expire(&wheel, SECOND));
}

TEST(a_timer_set_before_the_first_turn_survives_any_uptime)
{
    static struct timer_wheel wheel;
    struct timer timer = {0};
    nanos now = (nanos)1 << 62;
    timer_set(&wheel, &timer, now + SECOND);
    assert_null(timer_expire(&wheel, now));
    assert_ptr_equal(timer_expire(&wheel, now + SECOND + TIMER_TICK), &timer);
}

TEST(following_the_deadline_expires_each_timer_within_a_tick)
{
    static struct timer_wheel wheel;
    static struct timer timers[1000];
    for (size_t i = 0; i < COUNT_OF(timers); i++)
        timer_set(&wheel, &timers[i], mix64(i + 1) % (60 * SECOND));
    size_t expired = 0;
    for (nanos now; (now = timer_deadline(&wheel)) != NEVER;) {
        for (struct timer *timer; (timer = timer_expire(&wheel, now));) {
            assert_in_range(now, timer->when, timer->when + TIMER_TICK);
            if (++expired <= 5000)
                timer_set(&wheel, timer, now + mix64(expired) % (10 * SECOND));
        }
    }
    assert_int_equal(expired, COUNT_OF(timers) + 5000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_timer_can_be_moved_and_cancelled),
        cmocka_unit_test(a_timer_that_is_due_can_still_be_cancelled),
        cmocka_unit_test(a_timer_set_before_the_first_turn_survives_any_uptime),
        cmocka_unit_test(following_the_deadline_expires_each_timer_within_a_tick),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
