#include "gateway/replica/retention.h"

/* A snapshot takes 16 octets of these, so 2 records are sent again for 3 changes. */
#define OCTETS_PER_RECORD 40
#define ROTATION_MIN (512 << 10)
#define KEYS_PER_ROTATION 32
#define SLACK_FOR_READER (16 << 20)
#define STORE_OVERHEAD 48 /* of a batch */

static uint64_t rotation_length(const struct retention *retention)
{
    return OCTETS_PER_RECORD * retention->records + ROTATION_MIN + 16 * retention->key_size;
}

bool retention_wants_key(const struct retention *retention)
{
    uint64_t spacing =
        max_u64(rotation_length(retention) / KEYS_PER_ROTATION, 4 * retention->key_size);
    return !retention->end_mark || retention->octets - retention->key_octets >= spacing;
}

void retention_take_marker(struct retention *retention, struct journal_marker marker,
                           uint64_t sequence)
{
    if (marker.kind == MARKER_BEGIN)
        retention->begun[marker.partition] = sequence;
    else if (marker.kind == MARKER_END && retention->begun[marker.partition])
        retention->kept[marker.partition] = retention->begun[marker.partition];
}

void retention_take_batch(struct retention *retention, uint64_t sequence, size_t size,
                          size_t key_size)
{
    if (key_size && retention_wants_key(retention)) {
        retention->first_mark += retention->end_mark - retention->first_mark == RETENTION_MARKS;
        retention->marks[retention->end_mark++ % RETENTION_MARKS] =
            (struct retention_mark){sequence, retention->octets};
        retention->key_octets = retention->octets;
    }
    if (key_size)
        retention->key_size = key_size;
    retention->octets += size + STORE_OVERHEAD;
}

void retention_confirm(struct retention *retention)
{
    retention->needed = UINT64_MAX;
    for (unsigned partition = 0; partition < PARTITION_COUNT; partition++)
        retention->needed = min_u64(retention->needed, retention->kept[partition]);
}

void retention_retract(struct retention *retention)
{
    for (unsigned partition = 0; partition < PARTITION_COUNT; partition++) {
        retention->begun[partition] = 0;
        retention->kept[partition] = retention->needed;
    }
}

uint64_t retention_rotate(struct retention *retention)
{
    uint64_t pace = rotation_length(retention) / PARTITION_COUNT;
    uint64_t due = (retention->octets - retention->paced_octets) / pace;
    retention->paced_octets += due * pace;
    return due;
}

uint64_t retention_keep_from(struct retention *retention, uint64_t unread)
{
    uint64_t needed = min_u64(unread, retention->needed);
    uint64_t longest = rotation_length(retention) / 2 * 3 + SLACK_FOR_READER;
    const struct retention_mark *first = &retention->marks[retention->first_mark % RETENTION_MARKS];
    while (retention->first_mark + 1 < retention->end_mark) {
        const struct retention_mark *next =
            &retention->marks[(retention->first_mark + 1) % RETENTION_MARKS];
        if (next->sequence > needed && retention->octets - first->octets <= longest)
            break;
        retention->first_mark++;
        first = next;
    }
    /* Until then, earlier lineages hold the only snapshot of some partition. */
    return needed || retention->first_mark ? first->sequence : 0;
}
