#include "gateway/ctl/table.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/util.h"

#define COLUMNS_MAX 32

struct cell {
    char text[512];
};

PRINTF_LIKE(2, 3) static void append(struct cell *cell, const char *format, ...)
{
    size_t used = strlen(cell->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cell->text + used, sizeof cell->text - used, format, arguments);
    va_end(arguments);
}

/* The only list inside a row: a link's paths. */
static void append_paths(struct cell *cell, const json_t *paths)
{
    for (size_t i = 0; i < json_array_size(paths); i++) {
        const char *address, *state;
        int primary;
        if (json_unpack(json_array_get(paths, i), "{s:s, s:s, s:b}", "address", &address, "state",
                        &state, "primary", &primary) == 0)
            append(cell, "%s%s %s%s", i ? ", " : "", address, state,
                   primary && json_array_size(paths) > 1 ? " (primary)" : "");
    }
}

static struct cell cell_of(const json_t *value)
{
    struct cell cell = {""};
    if (json_is_string(value))
        append(&cell, "%s", json_string_value(value));
    else if (json_is_integer(value))
        append(&cell, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        append(&cell, "%.2f", json_real_value(value));
    else if (json_is_boolean(value))
        append(&cell, "%s", json_is_true(value) ? "yes" : "no");
    else if (json_array_size(value))
        append_paths(&cell, value);
    else
        append(&cell, "-");
    text_make_safe(cell.text);
    return cell;
}

static struct cell heading_of(const char *key)
{
    struct cell cell = {""};
    for (; *key; key++)
        append(&cell, "%c", *key == '_' ? ' ' : toupper((unsigned char)*key));
    text_make_safe(cell.text);
    return cell;
}

/* In characters, since a name may be any UTF-8. */
static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

struct column {
    const char *key;
    int width;
    bool numeric;
};

static size_t measure(const json_t *rows, struct column columns[COLUMNS_MAX])
{
    size_t count = 0;
    const char *key;
    const json_t *first;
    json_object_foreach (json_array_get(rows, 0), key, first) {
        if (count == COLUMNS_MAX)
            break;
        struct column *column = &columns[count++];
        *column = (struct column){key, (int)strlen(key), false};
        for (size_t i = 0; i < json_array_size(rows); i++) {
            const json_t *value = json_object_get(json_array_get(rows, i), key);
            column->width = (int)max_u64(column->width, width_of(cell_of(value).text));
            column->numeric |= json_is_number(value);
        }
    }
    return count;
}

/* The headings, if `row` is NULL. */
static void print_row(const struct column *columns, size_t count, const json_t *row)
{
    for (size_t i = 0; i < count; i++) {
        const struct column *column = &columns[i];
        struct cell cell =
            row ? cell_of(json_object_get(row, column->key)) : heading_of(column->key);
        bool last = i + 1 == count;
        int octets = column->width + (int)(strlen(cell.text) - width_of(cell.text));
        int left_aligned = last ? 0 : -octets;
        printf("%*s%s", column->numeric ? octets : left_aligned, cell.text, last ? "\n" : "  ");
    }
}

static void print_rows(const json_t *rows)
{
    struct column columns[COLUMNS_MAX];
    size_t count = measure(rows, columns);
    print_row(columns, count, NULL);
    for (size_t i = 0; i < json_array_size(rows); i++)
        print_row(columns, count, json_array_get(rows, i));
}

static bool is_listed(const json_t *value, bool nested)
{
    return nested ? json_number_value(value) != 0 : !json_is_object(value) && !json_is_array(value);
}

/* Returns how many lines that was. */
static size_t print_fields(const json_t *object, bool nested)
{
    size_t width = 0, lines = 0;
    const char *key;
    const json_t *value;
    json_object_foreach ((json_t *)object, key, value)
        if (is_listed(value, nested))
            width = max_u64(width, strlen(key) + 1);
    json_object_foreach ((json_t *)object, key, value) {
        if (!is_listed(value, nested))
            continue;
        struct cell label = {""};
        append(&label, "%s:", key);
        text_make_safe(label.text);
        printf("%s%-*s %s\n", nested ? "  " : "", (int)width, label.text, cell_of(value).text);
        lines++;
    }
    return lines;
}

/* Each pool is a few lines and a table of its members. */
static void print_list(const json_t *list)
{
    if (!json_array_size(list))
        puts("none");
    if (!json_object_get(json_array_get(list, 0), "members")) {
        print_rows(list);
        return;
    }
    for (size_t i = 0; i < json_array_size(list); i++) {
        fputs(i ? "\n" : "", stdout);
        print_fields(json_array_get(list, i), false);
        print_rows(json_object_get(json_array_get(list, i), "members"));
    }
}

void table_print(const json_t *result)
{
    const char *key;
    const json_t *value = json_object_iter_value(json_object_iter((json_t *)result));
    if (json_object_size(result) == 1 && json_is_array(value)) {
        print_list(value);
        return;
    }
    size_t printed = print_fields(result, false);
    json_object_foreach ((json_t *)result, key, value) {
        if (json_is_array(value) && json_object_get(result, "alarms")) {
            printf("%s%s\n", printed++ ? "\n" : "", heading_of(key).text);
            print_list(value);
        }
        if (!json_is_object(value))
            continue;
        printf("\n%s\n", heading_of(key).text);
        if (!print_fields(value, true))
            puts("  none");
    }
}
