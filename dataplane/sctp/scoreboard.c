#include "dataplane/sctp/scoreboard.h"

#define MISSES_FOR_LOSS 3

/* Takes the chunk out of the counts for its state. */
static void leave_state(struct sctp_send_queue *queue, struct sctp_block *block,
                        const struct sctp_slot *slot)
{
    if (slot->state == SCTP_IN_FLIGHT) {
        queue->flight[slot->path] -= slot->size;
        queue->in_flight--;
    } else if (slot->state == SCTP_LOST) {
        queue->lost--;
    } else {
        queue->gap_acknowledged--;
        block->gap_acknowledged--;
    }
}

static void mark_lost(struct sctp_send_queue *queue, struct sctp_position *at)
{
    struct sctp_slot *slot = sctp_position_slot(at);
    leave_state(queue, at->block, slot);
    slot->state = SCTP_LOST;
    if (queue->lost++ == 0 || tsn_before(at->tsn, queue->resend.tsn))
        queue->resend = *at;
}

static void acknowledge_run(struct sctp_send_queue *queue, uint32_t chunks,
                            struct sctp_score *score)
{
    struct sctp_block *block = queue->oldest.block;
    for (uint32_t i = 0; i < chunks; i++) {
        const struct sctp_slot *slot = sctp_block_slot(block, queue->oldest.index + i);
        if (slot->state == SCTP_IN_FLIGHT) {
            score->acknowledged[slot->path] += slot->size;
            score->earliest_acknowledged |= 1U << slot->path;
        }
        leave_state(queue, block, slot);
    }
}

/* The path on which all the outstanding chunks are in flight, or -1 if it is not that simple. */
static int only_path(const struct sctp_send_queue *queue, uint8_t candidate)
{
    uint32_t total = 0;
    for (size_t path = 0; path < IP_LIST_MAX; path++)
        total += queue->flight[path];
    bool simple = queue->in_flight == sctp_queue_outstanding(queue);
    return simple && queue->flight[candidate] == total ? candidate : -1;
}

void sctp_score_cumulative(struct sctp_send_queue *queue, struct pool *blocks, uint32_t chunks,
                           struct sctp_score *score)
{
    if (!chunks)
        return;
    struct sctp_position *oldest = &queue->oldest;
    int path = only_path(queue, sctp_position_slot(oldest)->path);
    while (chunks) {
        uint32_t run = min_u64(chunks, oldest->block->count - oldest->index);
        const struct sctp_slot *first = sctp_block_slot(oldest->block, oldest->index);
        const struct sctp_slot *last = sctp_block_slot(oldest->block, oldest->index + run - 1);
        uint32_t size = last->offset + last->size - first->offset, messages = 0;
        for (const struct sctp_slot *slot = last; slot <= first; slot++)
            messages += slot->ends_message;
        if (LIKELY(path >= 0)) {
            queue->flight[path] -= size;
            queue->in_flight -= run;
            score->acknowledged[path] += size;
            score->earliest_acknowledged = 1U << path;
        } else {
            acknowledge_run(queue, run, score);
        }
        queue->bytes -= size;
        queue->messages -= messages;
        chunks -= run;
        sctp_queue_release(queue, blocks, run);
    }
}

/* A pass over the outstanding chunks, which are numbered from 1 as in gap blocks. */
struct walk {
    struct sctp_send_queue *queue;
    struct sctp_score *score;
    struct sctp_position at;
    uint32_t unvisited;  /* chunks that earlier gap blocks acknowledged */
    uint8_t holed_paths; /* on which a chunk in flight was passed */
};

static uint32_t offset_of(const struct walk *walk)
{
    return walk->at.tsn - walk->queue->oldest.tsn + 1;
}

/* Steps over a block that is wholly acknowledged, so that a long recovery stays cheap. */
static bool skip_acknowledged_block(struct walk *walk, uint32_t last_offset)
{
    uint32_t count = walk->at.block->count;
    if (walk->at.index != 0 || walk->at.block->gap_acknowledged != count ||
        offset_of(walk) + count - 1 > last_offset)
        return false;
    walk->unvisited -= count;
    sctp_position_advance(&walk->at, count);
    return true;
}

static void pass_missing(struct walk *walk)
{
    struct sctp_slot *slot = sctp_position_slot(&walk->at);
    if (slot->state == SCTP_GAP_ACKNOWLEDGED) {
        leave_state(walk->queue, walk->at.block, slot);
        slot->state = SCTP_IN_FLIGHT;
        slot->misses = 1; /* 6.2.1 D iii */
        walk->queue->flight[slot->path] += slot->size;
        walk->queue->in_flight++;
        walk->score->reneged++;
        walk->unvisited--;
    }
    if (slot->state == SCTP_IN_FLIGHT)
        walk->holed_paths |= 1U << slot->path;
    sctp_position_advance(&walk->at, 1);
}

static void pass_received(struct walk *walk, uint32_t last_offset)
{
    struct sctp_score *score = walk->score;
    struct sctp_slot *slot = sctp_position_slot(&walk->at);
    if (skip_acknowledged_block(walk, last_offset))
        return;
    if (slot->state == SCTP_IN_FLIGHT) {
        score->acknowledged[slot->path] += slot->size;
        score->highest[slot->path] = offset_of(walk);
        score->earliest_acknowledged |= 1U << slot->path & ~walk->holed_paths;
    }
    if (slot->state == SCTP_GAP_ACKNOWLEDGED) {
        walk->unvisited--;
    } else {
        leave_state(walk->queue, walk->at.block, slot);
        slot->state = SCTP_GAP_ACKNOWLEDGED;
        walk->queue->gap_acknowledged++;
        walk->at.block->gap_acknowledged++;
    }
    sctp_position_advance(&walk->at, 1);
}

void sctp_score_gaps(struct sctp_send_queue *queue, struct reader gaps, struct sctp_score *score)
{
    struct walk walk = {queue, score, queue->oldest, queue->gap_acknowledged, 0};
    while (reader_left(&gaps)) {
        uint32_t first = read_u16(&gaps), last = read_u16(&gaps);
        if (first == 0 || first > last || last > sctp_queue_outstanding(queue)) {
            score->malformed = true;
            continue;
        }
        /* The first chunk stays under the timer until it is acknowledged cumulatively. */
        while (offset_of(&walk) < max_u64(first, 2))
            pass_missing(&walk);
        while (offset_of(&walk) <= last)
            pass_received(&walk, last);
        score->reach = max_u64(score->reach, last);
    }
    while (walk.unvisited)
        pass_missing(&walk);
}

void sctp_score_misses(struct sctp_send_queue *queue, bool all_reported, struct sctp_score *score)
{
    uint32_t end = all_reported ? score->reach : 0;
    for (size_t path = 0; path < IP_LIST_MAX; path++)
        end = max_u64(end, score->highest[path]);

    struct walk walk = {queue, score, queue->oldest, queue->gap_acknowledged, 0};
    while (offset_of(&walk) < end) {
        struct sctp_slot *slot = sctp_position_slot(&walk.at);
        if (skip_acknowledged_block(&walk, end))
            continue;
        bool missed = all_reported || offset_of(&walk) < score->highest[slot->path];
        if (missed && slot->state == SCTP_IN_FLIGHT && slot->misses < MISSES_FOR_LOSS &&
            ++slot->misses == MISSES_FOR_LOSS) {
            mark_lost(queue, &walk.at);
            score->lossy |= 1U << slot->path;
            score->newly_lost++;
        }
        sctp_position_advance(&walk.at, 1);
    }
}

void sctp_score_timeout(struct sctp_send_queue *queue, uint8_t paths)
{
    struct sctp_position at = queue->oldest;
    for (uint32_t left = queue->in_flight; left; sctp_position_advance(&at, 1)) {
        struct sctp_slot *slot = sctp_position_slot(&at);
        if (slot->state != SCTP_IN_FLIGHT)
            continue;
        left--;
        if (paths >> slot->path & 1) {
            slot->misses = 0;
            mark_lost(queue, &at);
        }
    }
}
