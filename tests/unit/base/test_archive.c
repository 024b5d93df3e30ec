#include "dataplane/base/archive.h"
#include "tests/unit/unit.h"

TEST(fields_come_back_and_unknown_sections_can_be_skipped)
{
    struct archive archive = {0};
    size_t section = archive_begin(&archive, 7);
    for (unsigned i = 0; i < 5000; i++)
        archive_u8(&archive, i);
    archive_end(&archive, section);
    section = archive_begin(&archive, 1);
    archive_u64(&archive, 0x0102030405060708);
    archive_name(&archive, "vlr1");
    archive_end(&archive, section);
    assert_false(archive.failed);

    struct reader reader = archive_reader(&archive), content;
    uint16_t tag;
    assert_true(read_section(&reader, &tag, &content));
    assert_int_equal(tag, 7);
    assert_int_equal(reader_left(&content), 5000);
    assert_true(read_section(&reader, &tag, &content));
    assert_int_equal(read_u64(&content), 0x0102030405060708);
    char name[5];
    read_name(&content, name, sizeof name);
    assert_string_equal(name, "vlr1");
    assert_false(read_section(&reader, &tag, &content));
    assert_false(reader.failed || content.failed);
    archive_free(&archive);
}

TEST(a_time_keeps_its_distance_on_another_clock)
{
    struct archive archive = {0};
    const nanos times[] = {1005, 990, 1, NEVER}, expected[] = {105, 90, 0, NEVER};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        archive_time(&archive, times[i], 1000);
    struct reader reader = archive_reader(&archive);
    for (size_t i = 0; i < COUNT_OF(times); i++)
        assert_int_equal(read_time(&reader, 100), expected[i]);
    archive_free(&archive);
}

TEST(a_bad_name_or_a_cut_section_fails_the_reader)
{
    static const uint8_t names[][5] = {{4, 'l', 'o', 'n', 'g'}, {2, 'a', 0}, {9, 'c', 'u', 't'}};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct reader reader = reader_over(names[i], sizeof names[i]);
        char name[4] = "x";
        read_name(&reader, name, sizeof name);
        assert_true(reader.failed);
        assert_string_equal(name, "");
    }
    static const uint8_t cut[] = {0, 1, 0, 0, 0, 2, 0xaa};
    struct reader reader = reader_over(cut, sizeof cut), content;
    uint16_t tag;
    assert_false(read_section(&reader, &tag, &content));
    assert_true(reader.failed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_come_back_and_unknown_sections_can_be_skipped),
        cmocka_unit_test(a_time_keeps_its_distance_on_another_clock),
        cmocka_unit_test(a_bad_name_or_a_cut_section_fails_the_reader),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
