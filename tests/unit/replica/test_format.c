/* Format 1, octet by octet, as docs/replication.md gives it. Nothing here may ever change. */
#include "tests/unit/unit.h"

#include <stdio.h>

#include "gateway/replica/batch.h"
#include "gateway/subscriber/subscribers.h"

#define LINEAGE 0x1122334455667789

static gsgw_digits imsi(const char *text)
{
    gsgw_digits digits = 0;
    assert_true(gsgw_digits_parse(text, &digits));
    return digits;
}

static void assert_octets(const struct archive *archive, const char *hex)
{
    char text[512] = "";
    assert_in_range(archive->length, 1, sizeof text / 2 - 1);
    for (size_t i = 0; i < archive->length; i++)
        sprintf(text + 2 * i, "%02x", archive->octets[i]);
    assert_string_equal(text, hex);
}

TEST(a_batch_with_every_kind_of_entry)
{
    struct record associated = {0x123, 0xabc, STATE_ASSOCIATED, .epoch = 0x01020304};
    struct record ended = {7, NO_NODE, STATE_NULL, .epoch = EPOCH_ENDED};
    struct journal_entry entries[] = {{imsi("001010123456789"), record_pack(associated)},
                                      {imsi("00101987654321"), record_pack(ended)},
                                      {imsi("999999"), record_pack(RECORD_UNKNOWN)},
                                      marker_pack((struct journal_marker){MARKER_BEGIN, 0}),
                                      marker_pack((struct journal_marker){MARKER_END, 1023}),
                                      marker_pack((struct journal_marker){MARKER_DIRTY, 512})};
    struct archive archive = {0};
    batch_begin(&archive, &(struct batch_header){LINEAGE, {5, 258}, true});
    size_t section = archive_begin(&archive, SECTION_ENTRIES);
    batch_put_entries(&archive, entries, COUNT_OF(entries));
    batch_end_entries(&archive, section);
    batch_end(&archive);
    assert_octets(&archive, "03aa560d0101"
                            "112233445566778900000000000000050000000000000102"
                            "000100000060"
                            "00010121436587f90102030402abc123"
                            "00019178563412ffffffffff00fff007"
                            "999999ffffffffff0000000000ffffff"
                            "00000000000000000000000100000000"
                            "000000000000000000000002000003ff"
                            "00000000000000000000000300000200");

    struct batch batch;
    assert_true(batch_open(&batch, archive_reader(&archive), &(struct error){0}));
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        struct journal_entry entry;
        assert_true(batch_next_entry(&batch.entries, &entry));
        assert_memory_equal(&entry, &entries[i], sizeof entry);
    }
    archive_free(&archive);
}

TEST(the_records_flags_are_in_a_section_of_their_own)
{
    static const uint8_t flags[] = {RECORD_OWN_NUMBER, 0, RECORD_MOVING, 0, RECORD_FLAGS, 0};
    struct journal_entry entries[COUNT_OF(flags)];
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        entries[i] = (struct journal_entry){
            imsi("999999"), record_pack((struct record){.sgsn = 1, .vlr = 2, .flags = flags[i]})};
    struct archive archive = {0};
    size_t section = archive_begin(&archive, SECTION_ENTRIES);
    batch_put_entries(&archive, entries, COUNT_OF(entries));
    batch_end_entries(&archive, section);
#define ENTRY "999999ffffffffff0000000000002001"
    assert_octets(&archive, "000100000060" ENTRY ENTRY ENTRY ENTRY ENTRY ENTRY "00050000000248c0");

    struct archive whole = {0};
    batch_begin(&whole, &(struct batch_header){LINEAGE, {5, 258}, true});
    archive_octets(&whole, archive.octets, archive.length);
    batch_end(&whole);
    struct batch batch;
    assert_true(batch_open(&batch, archive_reader(&whole), &(struct error){0}));
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        struct journal_entry entry;
        assert_true(batch_next_entry(&batch.entries, &entry));
        assert_memory_equal(&entry, &entries[i], sizeof entry);
    }
    archive_free(&archive);
    archive_free(&whole);
}

TEST(a_receipt_of_every_kind)
{
    static const struct {
        enum holding holding;
        const char *hex;
    } cases[] = {{HOLDS_PART, "104f2d5a010011223344556677890000000000000102"},
                 {HOLDS_ALL, "4fabf105010111223344556677890000000000000102"},
                 {HOLDS_WHAT_FITS, "af8695e4010211223344556677890000000000000102"},
                 {HOLDS_PART_SO_FAR, "f06249bb010311223344556677890000000000000102"}};
    struct archive archive = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        receipt_write(&archive, &(struct receipt){LINEAGE, 258, cases[i].holding, false});
        assert_octets(&archive, cases[i].hex);
    }
    archive_free(&archive);
}

TEST(a_receipt_says_at_its_end_that_its_writer_reads_changes)
{
    struct archive archive = {0};
    struct receipt read;
    receipt_write(&archive, &(struct receipt){LINEAGE, 258, HOLDS_OFFER, true});
    assert_true(receipt_read(&read, archive_reader(&archive), &(struct error){0}));
    assert_true(read.reads_changes && read.holding == HOLDS_OFFER);
    memset(archive.octets, 0, 4);
    assert_octets(&archive, "0000000001041122334455667789000000000000010201");
    archive_free(&archive);
}

TEST(a_tables_version)
{
    struct table_version version = {1, 2, {3, 4}, 5, 6, 7, 8, {"itu-2-1"}, {{9, 10}}};
    struct archive archive = {0};
    batch_put_version(&archive, &version);
    assert_octets(&archive, "000600000059"
                            "000000000000000100000000000000020000000000000003"
                            "000000000000000400000000000000050000000000000006"
                            "00000000000000070000000000000008076974752d322d31"
                            "010000000000000009000000000000000a");
    archive_free(&archive);
}

/* A release that shared them out otherwise would remove the wrong records at a snapshot's end. */
TEST(the_partition_of_an_imsi)
{
    assert_int_equal(PARTITION_COUNT, 1024);
    assert_int_equal(partition_of(mix64(imsi("001010123456789"))), 411);
    assert_int_equal(partition_of(mix64(imsi("00101987654321"))), 80);
    assert_int_equal(partition_of(mix64(imsi("999999"))), 97);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_batch_with_every_kind_of_entry),
        cmocka_unit_test(the_records_flags_are_in_a_section_of_their_own),
        cmocka_unit_test(a_receipt_of_every_kind),
        cmocka_unit_test(a_receipt_says_at_its_end_that_its_writer_reads_changes),
        cmocka_unit_test(a_tables_version),
        cmocka_unit_test(the_partition_of_an_imsi),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
