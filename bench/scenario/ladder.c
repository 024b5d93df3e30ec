/* The message ladder: the time, a line for each party, and what passes between them. */
#include <string.h>

#include "bench/scenario/stage.h"

#define TIME_WIDTH 9
#define COLUMN_WIDTH 6

static const enum column order[COLUMNS] = {COLUMN_MOBILE,
                                           (enum column)PART_SGSN,
                                           (enum column)PART_SGSN2,
                                           (enum column)PART_VLR,
                                           (enum column)PART_VLR2,
                                           COLUMN_HLR,
                                           COLUMN_GGSN};

static bool is_shown(const struct stage *stage, enum column column)
{
    return column >= COLUMN_MOBILE || stage->cast->actors[column].node != NO_NODE;
}

/* Where a party's line is; for COLUMNS, where the next one would be. */
static size_t position(const struct stage *stage, enum column column)
{
    size_t at = 0;
    for (size_t i = 0; i < COLUMNS && order[i] != column; i++)
        at += is_shown(stage, order[i]) ? COLUMN_WIDTH : 0;
    return at;
}

void ladder_heading(const struct stage *stage)
{
    if (!stage->out)
        return;
    char imsi[GSGW_DIGITS_TEXT_SIZE];
    fprintf(stage->out, "%*s", TIME_WIDTH + 1, "seconds ");
    for (size_t i = 0; i < COLUMNS; i++)
        if (is_shown(stage, order[i]))
            fprintf(stage->out, "%-*s", COLUMN_WIDTH, column_names[order[i]]);
    fprintf(stage->out, "IMSI %s", gsgw_digits_format(stage->scenario->imsi, imsi));
    for (enum part part = 0; part < PARTS; part++)
        if (stage->cast->actors[part].node != NO_NODE)
            fprintf(stage->out, ", %s is %s", column_names[part], stage->cast->actors[part].name);
    fputc('\n', stage->out);
}

static int draw_lines(const struct stage *stage, char row[COLUMNS * COLUMN_WIDTH])
{
    size_t width = position(stage, COLUMNS);
    for (size_t at = 0; at < width; at++)
        row[at] = at % COLUMN_WIDTH ? ' ' : '|';
    return (int)width;
}

void ladder_event(const struct stage *stage, enum column from, enum column to, const char *text)
{
    if (!stage->out)
        return;
    char row[COLUMNS * COLUMN_WIDTH];
    int width = draw_lines(stage, row);
    size_t tail = position(stage, from), head = position(stage, to);
    for (size_t at = min_u64(tail, head) + 1; at < max_u64(tail, head); at++)
        row[at] = '-';
    if (tail == head)
        row[tail] = '*';
    else
        row[tail < head ? head - 1 : head + 1] = tail < head ? '>' : '<';
    fprintf(stage->out, "%*.1f %.*s%s\n", TIME_WIDTH, (double)(stage->now - STAGE_START) / SECOND,
            width, row, text);
}

void ladder_remark(const struct stage *stage, const char *text, size_t length)
{
    if (!stage->out)
        return;
    char row[COLUMNS * COLUMN_WIDTH];
    int width = draw_lines(stage, row);
    fprintf(stage->out, "%*s %.*s[%.*s]\n", TIME_WIDTH, "", width, row, (int)length, text);
}
