#include "gateway/subscriber/partitions.h"

static bool journal_init(struct journal *journal, size_t size)
{
    journal->size = size;
    journal->entries = zeroed_lines(size * sizeof *journal->entries); /* and so resident */
    return journal->entries;
}

bool copy_line_init(struct copy_line *line, size_t out_size, size_t in_size)
{
    *line = (struct copy_line){0};
    return journal_init(&line->out, out_size) && journal_init(&line->in, in_size);
}

void copy_line_destroy(struct copy_line *line)
{
    free(line->out.entries);
    free(line->in.entries);
}

void partitions_connect(struct partitions *partitions, struct copy_line *line)
{
    partitions->copying = (struct copying){
        .line = line, .following = line->following, .partition = partitions->first};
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
