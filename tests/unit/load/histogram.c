#include "bench/load/histogram.h"

#include "bench/load/pacer.h"
#include "tests/unit/unit.h"

TEST(an_empty_histogram_has_no_quantiles)
{
    struct histogram histogram = {0};
    assert_int_equal(histogram_count(&histogram), 0);
    assert_int_equal(histogram_quantile(&histogram, 500), 0);
}

TEST(small_values_are_exact)
{
    struct histogram histogram = {0};
    for (nanos value = 1; value <= 100; value++)
        histogram_add(&histogram, value);
    assert_int_equal(histogram_count(&histogram), 100);
    assert_int_equal(histogram_quantile(&histogram, 0), 1);
    assert_int_equal(histogram_quantile(&histogram, 500), 50);
    assert_int_equal(histogram_quantile(&histogram, 990), 99);
    assert_int_equal(histogram_quantile(&histogram, 999), 100);
}

TEST(any_value_is_overstated_by_at_most_a_sixty_fourth)
{
    for (unsigned bit = 0; bit < 64; bit++) {
        const nanos power = (nanos)1 << bit;
        const nanos values[] = {power - 1, power, power | mix64(bit) % power};
        for (size_t i = 0; i < COUNT_OF(values); i++) {
            struct histogram histogram = {0};
            histogram_add(&histogram, values[i]);
            histogram_add(&histogram, UINT64_MAX);
            nanos median = histogram_quantile(&histogram, 500);
            assert_true(median >= values[i]);
            assert_true(median - values[i] <= values[i] / 64);
        }
    }
}

TEST(one_slow_message_shows_in_the_tail_alone)
{
    struct histogram histogram = {0};
    for (int i = 0; i < 998; i++)
        histogram_add(&histogram, 100);
    histogram_add(&histogram, SECOND + 1);
    assert_int_equal(histogram_quantile(&histogram, 990), 100);
    assert_int_equal(histogram_quantile(&histogram, 999), SECOND + 1);
    assert_int_equal(histogram_quantile(&histogram, 1000), SECOND + 1);
}

TEST(a_schedule_does_not_drift_by_rounding)
{
    struct pacer pacer = {.rate = 7000003, .due = 5};
    for (uint64_t sent = 0; sent < pacer.rate; sent++)
        pacer_advance(&pacer, 2);
    assert_int_equal(pacer.due, 5 + 2 * SECOND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_histogram_has_no_quantiles),
        cmocka_unit_test(small_values_are_exact),
        cmocka_unit_test(any_value_is_overstated_by_at_most_a_sixty_fourth),
        cmocka_unit_test(one_slow_message_shows_in_the_tail_alone),
        cmocka_unit_test(a_schedule_does_not_drift_by_rounding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
