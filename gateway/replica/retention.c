#include "gateway/replica/retention.h"

/* A snapshot takes 16 octets of these, so 2 records are sent again for 3 changes. */
#define OCTETS_PER_RECORD 40
#define ROTATION_MIN (512 << 10)
#define KEYS_PER_ROTATION 32
#define SLACK_FOR_READER (16 << 20)
#define OVERFLOW_TIMES 4  /* the longest: changes leave a slow store no time for snapshots */
#define STORE_OVERHEAD 48 /* of a batch */

#define PURGE_EVERY (10 * SECOND)
#define PURGE_OCTETS_PER_MS 2500 /* of a rotation: the snapshots of 62,500 records a second */

static uint64_t rotation_length(const struct retention *retention)
{
    return OCTETS_PER_RECORD * retention->records + ROTATION_MIN + 4 * retention->key_size;
}

uint64_t retention_longest(const struct retention *retention)
{
    return rotation_length(retention) / 2 * 3 + SLACK_FOR_READER;
}

static const struct retention_mark *mark_at(const struct retention *retention, uint64_t index)
{
    return &retention->marks[index % RETENTION_MARKS];
}

static bool is_purging(const struct retention *retention)
{
    return position_before(mark_at(retention, retention->first_mark)->position,
                           retention->purge_mark);
}

static bool purge_is_due(const struct retention *retention, nanos now)
{
    return retention->has_removal && !is_purging(retention) && now >= retention->purge_at;
}

bool retention_wants_mark(const struct retention *retention, nanos now)
{
    uint64_t spacing =
        max_u64(rotation_length(retention) / KEYS_PER_ROTATION, 2 * retention->key_size);
    return !retention->end_mark || retention->octets - retention->key_octets >= spacing ||
           purge_is_due(retention, now);
}

void retention_begin_mark(struct retention *retention, struct position position, nanos now)
{
    if (!purge_is_due(retention, now))
        return;
    retention->has_removal = false;
    retention->purge_mark = position;
    retention->purge_at = now + PURGE_EVERY;
    retention->hurried_at = now;
}

void retention_take_marker(struct retention *retention, struct journal_marker marker,
                           struct position position)
{
    struct position *begun = &retention->begun[marker.partition];
    if (marker.kind == MARKER_END && begun->sequence) {
        retention->ended[marker.partition] = *begun;
        retention->has_ended = true;
    }
    *begun = marker.kind == MARKER_BEGIN ? position : (struct position){0};
}

void retention_take_batch(struct retention *retention, struct position position, size_t size,
                          size_t key_size, bool is_mark)
{
    if (is_mark) {
        retention->first_mark += retention->end_mark - retention->first_mark == RETENTION_MARKS;
        retention->marks[retention->end_mark++ % RETENTION_MARKS] =
            (struct retention_mark){position, retention->octets};
        retention->key_octets = retention->octets;
    }
    if (key_size)
        retention->key_size = key_size;
    retention->octets += size + STORE_OVERHEAD;
}

void retention_confirm(struct retention *retention)
{
    if (!retention->has_ended)
        return;
    retention->has_ended = false;
    memcpy(retention->kept, retention->ended, sizeof retention->kept);
    retention->needed = retention->kept[retention_oldest(retention, 0, PARTITION_COUNT)];
}

void retention_take_gap(struct retention *retention)
{
    memset(retention->begun, 0, sizeof retention->begun);
}

void retention_retract(struct retention *retention)
{
    retention_take_gap(retention);
    memcpy(retention->ended, retention->kept, sizeof retention->ended);
}

void retention_begin_writing(struct retention *retention, struct position position)
{
    if (retention->end_mark &&
        !position_before(mark_at(retention, retention->end_mark - 1)->position, position))
        memset(retention, 0, sizeof *retention);
    retention_retract(retention);
    retention->paced_octets = retention->octets;
}

/* Several share a batch. Of those the first follows a newer one, since snapshots go round. */
unsigned retention_oldest(const struct retention *retention, unsigned first, unsigned end)
{
    const struct position *kept = retention->kept;
    unsigned oldest = first;
    for (unsigned partition = first + 1; partition < end; partition++)
        if (position_before(kept[partition], kept[partition - 1]) &&
            !position_before(kept[oldest], kept[partition]))
            oldest = partition;
    return oldest;
}

uint64_t retention_rotate(struct retention *retention, nanos now)
{
    uint64_t milliseconds = (now - retention->hurried_at) / MILLISECOND;
    retention->hurried_at += milliseconds * MILLISECOND;
    if (position_before(retention->needed, retention->purge_mark))
        retention->paced_octets -= min_u64(milliseconds, 1000) * PURGE_OCTETS_PER_MS;
    uint64_t pace = rotation_length(retention) / PARTITION_COUNT;
    uint64_t due = (retention->octets - retention->paced_octets) / pace;
    retention->paced_octets += due * pace;
    return due;
}

struct position retention_keep_from(struct retention *retention, const struct position *unread,
                                    bool is_full)
{
    struct position needed = retention->needed;
    uint64_t longest = retention_longest(retention) - (is_full ? SLACK_FOR_READER : 0);
    for (; retention->first_mark + 1 < retention->end_mark; retention->first_mark++) {
        struct position next = mark_at(retention, retention->first_mark + 1)->position;
        uint64_t length = retention->octets - mark_at(retention, retention->first_mark)->octets;
        if (unread && position_before(*unread, next) && length <= longest && !is_full)
            break;
        /* A partition's only snapshot goes only if the store could otherwise take no newer one. */
        if (position_before(needed, next) && length <= longest * (is_full ? 1 : OVERFLOW_TIMES))
            break;
        retention->has_overflowed |= position_before(needed, next);
    }
    /* Until then, the store may hold a snapshot that is unknown here, and the only one. */
    bool may_trim = retention->end_mark && (needed.sequence || retention->has_overflowed);
    return may_trim ? mark_at(retention, retention->first_mark)->position : (struct position){0};
}
