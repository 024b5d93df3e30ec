#include "dataplane/base/cursor.h"

#include "tests/unit/unit.h"

static const uint8_t seven[] = {1, 2, 3, 4, 5, 6, 7};

TEST(a_reader_reads_in_network_order_up_to_the_end)
{
    struct reader reader = reader_over(seven, sizeof seven);
    assert_int_equal(read_u8(&reader), 0x01);
    assert_int_equal(read_u16(&reader), 0x0203);
    assert_int_equal(read_u32(&reader), 0x04050607);
    assert_int_equal(reader_left(&reader), 0);
    assert_false(reader.failed);
}

TEST(a_reader_stays_failed)
{
    struct reader reader = reader_over(seven, sizeof seven);
    assert_null(read_octets(&reader, SIZE_MAX));
    assert_int_equal(read_u8(&reader), 0);
    assert_null(read_octets(&reader, 0));
    assert_true(reader.failed);
}

TEST(a_writer_writes_in_network_order_and_pads_from_its_start)
{
    uint8_t buffer[9];
    memset(buffer, 0xff, sizeof buffer);
    struct writer writer = writer_over(buffer + 1, 8);
    write_u8(&writer, 0x01);
    write_u16(&writer, 0x0203);
    write_u32(&writer, 0x04050607);
    write_padding(&writer);
    write_padding(&writer);
    assert_int_equal(writer_length(&writer), 8);
    assert_memory_equal(buffer + 1, seven, sizeof seven);
    assert_int_equal(buffer[8], 0);
}

TEST(a_writer_that_overflows_writes_no_more_and_has_no_length)
{
    uint8_t buffer[3] = {0};
    struct writer writer = writer_over(buffer, sizeof buffer);
    write_u8(&writer, 1);
    write_u32(&writer, UINT32_MAX);
    write_u8(&writer, 2);
    assert_int_equal(writer_length(&writer), 0);
    assert_memory_equal(buffer, "\1\0\0", 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reader_reads_in_network_order_up_to_the_end),
        cmocka_unit_test(a_reader_stays_failed),
        cmocka_unit_test(a_writer_writes_in_network_order_and_pads_from_its_start),
        cmocka_unit_test(a_writer_that_overflows_writes_no_more_and_has_no_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
