/* The input is a file for `gsgwctl import`. */
#include "gateway/ctl/actions.h"
#include "gateway/ctl/hints.h"
#include "tests/fuzz/fuzz.h"

/* Names that a spreadsheet, or a reader of CSV, could take for something else. */
static const char *const names[] = {"s1", "v1", "S1",  "=v", "'s",   "v, \"2\"",
                                    "#s", "v;", "+99", "é|", "imsi", "123456"};

static json_t *nodes;
static const struct hints *table; /* of the gateway that is played */

static json_t *export_rows(void)
{
    char *text, digits[GSGW_DIGITS_TEXT_SIZE];
    size_t length;
    FILE *out = open_memstream(&text, &length);
    for (size_t i = 0; i < table->count; i++) {
        const struct hint_row *row = &table->rows[i];
        fprintf(out, "%s", gsgw_digits_format(row->imsi, digits));
        fprintf(out, row->sgsn == NO_NODE ? " -" : " %u", row->sgsn);
        fprintf(out, row->vlr == NO_NODE ? " -" : " %u", row->vlr);
        fprintf(out, " null\n");
    }
    fclose(out);
    json_t *part = json_pack("{s:i, s:s}", "partitions", 1, "rows", text);
    free(text);
    return part;
}

/* In place of client_call, by the linker. */
json_t *__wrap_client_call(const char *socket, const char *command);
json_t *__wrap_client_call(const char *socket, const char *command)
{
    (void)socket;
    return strcmp(command, "nodes") == 0 ? json_incref(nodes) : export_rows();
}

static struct archive exported(const struct hints *hints)
{
    char *text;
    size_t length;
    struct error error;
    FILE *real = stdout;
    table = hints;
    stdout = open_memstream(&text, &length);
    json_t *result = export_run(&(struct options){0}, &error);
    fclose(stdout);
    stdout = real;
    REQUIRE_OK(result, &error);
    return (struct archive){(uint8_t *)text, length, length, false};
}

static bool import(struct reader file, struct hints *hints, struct error *error)
{
    FILE *real = stdin;
    stdin = fmemopen((void *)file.at, reader_left(&file), "r");
    hints->roster = roster_fetch("", error);
    bool read = hints_read(hints, "-", error);
    roster_free(hints->roster);
    fclose(stdin);
    stdin = real;
    return read;
}

static void require_same(const struct hints *hints, struct archive file)
{
    struct hints again = {.trusts_imsis = true};
    struct error error;
    REQUIRE_OK(import(archive_reader(&file), &again, &error), &error);
    REQUIRE(again.count == hints->count);
    for (size_t i = 0; i < hints->count; i++) {
        const struct hint_row *one = &hints->rows[i], *other = &again.rows[i];
        REQUIRE(one->imsi == other->imsi && one->sgsn == other->sgsn && one->vlr == other->vlr);
    }
    free(again.rows);
    archive_free(&file);
}

/* Empty unless it is plain ASCII with line feeds. */
static struct archive as_windows_saves(struct reader file)
{
    struct archive wide = {0};
    archive_u16(&wide, 0xfffe);
    while (reader_left(&file)) {
        uint8_t octet = read_u8(&file);
        if (!octet || octet == '\r' || octet > '~') {
            archive_free(&wide);
            break;
        }
        if (octet == '\n')
            archive_u16(&wide, '\r' << 8);
        archive_u16(&wide, octet << 8);
    }
    return wide;
}

static void check_rows(const struct hints *hints, size_t length)
{
    for (size_t i = 0; i < hints->count; i++) {
        const struct hint_row *row = &hints->rows[i];
        REQUIRE(gsgw_digits_count(row->imsi) >= 6 && (!i || row[-1].imsi < row->imsi));
        REQUIRE(row->sgsn == NO_NODE || (row->sgsn < COUNT_OF(names) && row->sgsn % 2 == 0));
        REQUIRE(row->vlr == NO_NODE || (row->vlr < COUNT_OF(names) && row->vlr % 2 == 1));
        REQUIRE(row->line >= 1 && row->line <= length);
    }
}

void fuzz_one(struct reader input)
{
    size_t length = reader_left(&input);
    struct hints hints = {.trusts_imsis = length % 2};
    struct error error;
    if (import(input, &hints, &error)) {
        check_rows(&hints, length);
        require_same(&hints, exported(&hints));
        struct archive wide = as_windows_saves(input);
        if (wide.length)
            require_same(&hints, wide);
    } else {
        REQUIRE_OK(strncmp(error.text, "-:", 2) == 0, &error);
        unsigned long line = strtoul(error.text + 2, NULL, 10);
        REQUIRE_OK(line >= 1 && line <= length + 1, &error);
    }
    free(hints.rows);
}

void fuzz_set_up(void)
{
    json_object_seed(1);
    json_t *list = json_array();
    for (size_t i = 0; i < COUNT_OF(names); i++)
        json_array_append_new(list, json_pack("{s:s, s:o, s:s}", "name", names[i], "number",
                                              json_sprintf("9990%zu", i), "role",
                                              node_role_name(i % 2 ? ROLE_VLR : ROLE_SGSN)));
    json_array_append_new(list, json_null());
    nodes = json_pack("{s:o}", "nodes", list);
}

void fuzz_seeds(void)
{
    static const char *const typed[] = {
        "IMSIs of 01.02.2026\n\nVLR name;IMSI;SGSN\nv1;=\"001010000000001\";+99900\n# end\n",
        "'001010000000001\ts1\tv1\r\n2.62011E+14\t\tv1\r\n",
        "\xef\xbb\xbfimsi|vlr\n\302\240262011000000000|\"v\n1\"\n",
    };
    for (size_t i = 0; i < COUNT_OF(typed); i++)
        seed(typed[i], strlen(typed[i]));
    for (size_t node = 0; node < COUNT_OF(names); node += 2) {
        struct hint_row rows[] = {{0xf100000000010100, 1, node, node + 1},
                                  {0xff20000000010262, 2, NO_NODE, node + 1}};
        struct archive file = exported(&(struct hints){.rows = rows, .count = COUNT_OF(rows)});
        struct archive wide = as_windows_saves(archive_reader(&file));
        if (wide.length)
            seed_archive(&wide);
        seed_archive(&file);
    }
}
