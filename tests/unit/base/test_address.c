#include "dataplane/base/address.h"

#include "tests/unit/unit.h"

static struct ip_address parsed(const char *text)
{
    struct ip_address address;
    assert_true(ip_parse(text, &address));
    return address;
}

TEST(both_families_are_parsed_and_formatted)
{
    char text[IP_TEXT_SIZE];
    struct ip_address v4 = parsed("192.0.2.1"), v6 = parsed("2001:DB8:0::1");
    assert_true(ip_is_v4(&v4));
    assert_false(ip_is_v4(&v6));
    assert_memory_equal(ip_v4_octets(&v4), "\xc0\x00\x02\x01", 4);
    assert_string_equal(ip_format(&v4, text), "192.0.2.1");
    assert_string_equal(ip_format(&v6, text), "2001:db8::1");
}

TEST(other_text_is_refused)
{
    const char *texts[] = {"", "192.0.2", "192.0.2.256", "192.0.2.1/24", "::1::", "localhost"};
    struct ip_address address;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_false(ip_parse(texts[i], &address));
}

TEST(a_prefix_is_counted_in_its_family)
{
    const struct {
        const char *a, *b;
        unsigned prefix;
        bool same;
    } cases[] = {
        {"192.0.2.1", "192.0.2.127", 25, true},    {"192.0.2.1", "192.0.2.128", 25, false},
        {"192.0.2.1", "10.0.0.1", 0, true},        {"192.0.2.1", "192.0.2.1", 32, true},
        {"2001:db8::1", "2001:db8::2", 126, true}, {"2001:db8::1", "2001:db8::2", 127, false},
        {"2001:db8::1", "2001:db8::1", 128, true}, {"192.0.2.1", "2001:db8::1", 0, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ip_address a = parsed(cases[i].a), b = parsed(cases[i].b);
        assert_int_equal(ip_same_subnet(&a, &b, cases[i].prefix), cases[i].same);
    }
}

TEST(a_list_has_only_what_it_counts)
{
    struct ip_list list = {{parsed("192.0.2.1"), parsed("192.0.2.2")}, 1};
    assert_true(ip_list_has(&list, &list.at[0]));
    assert_false(ip_list_has(&list, &list.at[1]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_families_are_parsed_and_formatted),
        cmocka_unit_test(other_text_is_refused),
        cmocka_unit_test(a_prefix_is_counted_in_its_family),
        cmocka_unit_test(a_list_has_only_what_it_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
