#include "gateway/sheet/sheet.h"

#include <csv.h>
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "gateway/sheet/text.h"

#define TITLE_LINES_MAX 50
#define CELL_SIZE 128
#define ABSENT (-1)

static const char delimiters[] = ",;\t|";

struct layout {
    char delimiter;
    int places[SHEET_COLUMNS_MAX]; /* of the wanted columns */
};

struct reading {
    const char *const *columns;
    size_t column_count;
    struct layout layout;
    unsigned line, row_line;

    /* The row so far. */
    int place;
    bool has_text;
    char cells[SHEET_COLUMNS_MAX][CELL_SIZE];

    sheet_visitor *visit;
    void *context;
    bool failed;
    struct error cause;
};

/* Of spaces, and of the no-break ones that come with pasted text. */
static char *trim(char *text)
{
    while (isspace((unsigned char)*text) || strncmp(text, "\xc2\xa0", 2) == 0)
        text += isspace((unsigned char)*text) ? 1 : 2;
    for (size_t end = strlen(text); end; end = strlen(text)) {
        bool no_break = end > 1 && strcmp(text + end - 2, "\xc2\xa0") == 0;
        if (!no_break && !isspace((unsigned char)text[end - 1]))
            break;
        text[end - 1 - no_break] = 0;
    }
    return text;
}

static bool has_word(const char *heading, const char *word)
{
    for (const char *at = heading; (at = strcasestr(at, word)); at++)
        if ((at == heading || !isalnum((unsigned char)at[-1])) &&
            !isalnum((unsigned char)at[strlen(word)]))
            return true;
    return false;
}

/* With the end of the line, whichever kind it is. */
static size_t line_length(const char *text)
{
    size_t length = strcspn(text, "\r\n");
    return length + (text[length] != 0) + (text[length] == '\r' && text[length + 1] == '\n');
}

/* The header's search needs only rough cells: no heading that matters holds a delimiter. */
struct line_shape {
    struct layout layout;
    size_t found;    /* of the wanted columns */
    size_t headed;   /* cells that are not empty */
    bool exact;      /* the IMSI's heading is its bare name */
    bool ambiguous;  /* two headings fit one column equally */
    bool has_number; /* a cell of the kind that an IMSI is, or was */
    bool number_first;
};

static bool is_number(const char *cell)
{
    int end = 0;
    sscanf(cell, "%*2[0-9].%*2[0-9].%*4[0-9]%n", &end);
    if (end && !cell[end]) /* a title's date */
        return false;
    cell += strspn(cell, "='");
    size_t length = strspn(cell, "0123456789.,Ee+");
    return isdigit((unsigned char)cell[0]) && !cell[length] && (length >= 6 || strchr(cell, '+'));
}

static void match_heading(const struct reading *reading, const char *heading, int place,
                          int ranks[SHEET_COLUMNS_MAX], struct line_shape *shape)
{
    for (size_t i = 0; i < reading->column_count; i++) {
        int rank = strcasecmp(heading, reading->columns[i]) == 0
                       ? 2
                       : has_word(heading, reading->columns[i]);
        if (rank && rank == ranks[i])
            shape->ambiguous = true;
        if (rank > ranks[i]) {
            shape->found += !ranks[i];
            shape->layout.places[i] = place;
            ranks[i] = rank;
        }
        if (rank)
            return;
    }
}

static struct line_shape shape_of(const struct reading *reading, const char *line, char delimiter)
{
    struct line_shape shape = {.layout = {delimiter, {ABSENT, ABSENT, ABSENT, ABSENT}}};
    int ranks[SHEET_COLUMNS_MAX] = {0};
    const char *end = line + strcspn(line, "\r\n");
    bool quoted = false;
    char cell[CELL_SIZE] = "";
    for (int place = 0, used = 0; line <= end; line++) {
        quoted ^= *line == '"';
        if (line < end && (quoted || *line != delimiter)) {
            if (*line != '"' && used < CELL_SIZE - 1)
                cell[used++] = *line;
            continue;
        }
        cell[used] = 0;
        const char *text = trim(cell);
        shape.headed += text[0] != 0;
        shape.has_number |= is_number(text);
        if (place == 0)
            shape.number_first = shape.has_number;
        match_heading(reading, text, place++, ranks, &shape);
        used = 0;
    }
    shape.exact = ranks[0] == 2;
    return shape;
}

static struct line_shape best_shape(const struct reading *reading, const char *line)
{
    struct line_shape best = shape_of(reading, line, delimiters[0]);
    for (const char *delimiter = delimiters + 1; *delimiter; delimiter++) {
        struct line_shape shape = shape_of(reading, line, *delimiter);
        if (shape.found > best.found || (shape.found == best.found && shape.headed > best.headed))
            best = shape;
    }
    return best;
}

/*
 * The header is the last line that names the IMSI's column before the first that holds a number,
 * since a title may name it too. Returns where the rows begin, or NULL.
 */
static const char *find_header(struct reading *reading, const char *text)
{
    const char *rows = NULL;
    struct line_shape header = {0};
    unsigned line = 1;
    for (; *text && line <= TITLE_LINES_MAX; text += line_length(text), line++) {
        struct line_shape shape = best_shape(reading, text);
        bool names_imsi = shape.layout.places[0] != ABSENT && !shape.has_number;
        if (names_imsi && (!rows || shape.found > header.found || shape.exact > header.exact)) {
            header = shape;
            rows = text + line_length(text);
            reading->line = line + 1;
        }
        if (!shape.has_number || text[0] == '#')
            continue;
        if (rows && (header.exact || header.headed > 1 || reading->column_count == 1))
            break;
        if (!shape.number_first) /* a title, since rows without a header begin with the IMSI */
            continue;
        reading->layout = (struct layout){shape.layout.delimiter, {0, 1, 2, 3}};
        reading->line = line;
        return text;
    }
    reading->layout = header.layout;
    reading->row_line = rows ? reading->line - 1 : 1;
    if (!rows)
        error_set(&reading->cause, "found no IMSI and no header; expected a column named imsi");
    else if (header.ambiguous)
        error_set(&reading->cause, "two headings could mean the same column; rename or remove one");
    return header.ambiguous ? NULL : rows;
}

static void take_cell(void *text, size_t length, void *context)
{
    struct reading *reading = context;
    reading->has_text |= length > 0;
    for (size_t i = 0; i < reading->column_count; i++)
        if (reading->layout.places[i] == reading->place)
            snprintf(reading->cells[i], CELL_SIZE, "%.*s", (int)min_u64(length, CELL_SIZE),
                     length ? (char *)text : "");
    reading->place++;
}

static void take_row(int terminator, void *context)
{
    (void)terminator;
    struct reading *reading = context;
    const char *cells[SHEET_COLUMNS_MAX];
    for (size_t i = 0; i < reading->column_count; i++)
        cells[i] = trim(reading->cells[i]);
    if (reading->has_text && !reading->failed)
        reading->failed =
            !reading->visit(reading->context, reading->row_line, cells, &reading->cause);
    for (size_t i = 0; i < reading->column_count; i++)
        reading->cells[i][0] = 0;
    reading->place = reading->has_text = 0;
    if (!reading->failed)
        reading->row_line = 0;
}

static bool read_rows(struct reading *reading, const char *text)
{
    struct csv_parser parser;
    csv_init(&parser, CSV_REPALL_NL);
    csv_set_delim(&parser, reading->layout.delimiter);
    reading->row_line = 0;
    for (size_t length; *text && !reading->failed; text += length, reading->line++) {
        length = line_length(text);
        if (!reading->row_line && text[0] == '#')
            continue;
        if (!reading->row_line)
            reading->row_line = reading->line;
        size_t content = strcspn(text, "\r\n");
        if (csv_parse(&parser, text, content, take_cell, take_row, reading) != content ||
            csv_parse(&parser, "\n", 1, take_cell, take_row, reading) != 1)
            reading->failed = !error_set(&reading->cause, "%s", csv_strerror(csv_error(&parser)));
    }
    csv_free(&parser);
    if (reading->row_line && !reading->failed)
        return error_set(&reading->cause, "a quotation mark is never closed");
    return !reading->failed;
}

bool sheet_read(const char *path, const char *const *columns, sheet_visitor *visit, void *context,
                struct error *error)
{
    struct reading reading = {
        .columns = columns, .visit = visit, .context = context, .row_line = 1};
    while (columns[reading.column_count])
        reading.column_count++;
    char *text = sheet_text_load(path, &reading.cause);
    const char *rows = text ? find_header(&reading, text) : NULL;
    bool read = rows && read_rows(&reading, rows);
    free(text);
    return read ||
           error_set(error, "%.200s:%u: %.700s", path, reading.row_line, reading.cause.text);
}
