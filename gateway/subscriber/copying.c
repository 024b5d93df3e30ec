#include "gateway/subscriber/partitions.h"

static bool journal_init(struct journal *journal, size_t size)
{
    journal->size = size;
    journal->entries = size ? zeroed_lines(size * sizeof *journal->entries) : NULL; /* resident */
    return journal->entries || !size;
}

bool copy_line_init(struct copy_line *line, const size_t out_sizes[COPY_STORES], size_t in_size)
{
    *line = (struct copy_line){0};
    bool made = journal_init(&line->in, in_size);
    for (size_t store = 0; made && store < COPY_STORES; store++)
        made = journal_init(&line->outlets[store].journal, out_sizes[store]);
    return made;
}

void copy_line_destroy(struct copy_line *line)
{
    for (size_t store = 0; store < COPY_STORES; store++)
        free(line->outlets[store].journal.entries);
    free(line->in.entries);
}

void partitions_connect(struct partitions *partitions, struct copy_line *line)
{
    partitions->copying = (struct copying){.line = line, .following = line->following};
}

nanos partitions_copy(struct partitions *partitions, const struct view *view, nanos now)
{
    if (!partitions->copying.line)
        return NEVER;
    partitions->view = view;
    partitions->now = now;
    nanos due = partitions_copy_in(partitions);
    return min_u64(due, partitions_copy_out(partitions));
}
