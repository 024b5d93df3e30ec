/* In place of segments.c and what that calls. The disk's thread runs as it is. */
#include "tests/simulator/machine/disk.h"

#include "gateway/daemon/disk/segments.h"
#include "gateway/daemon/ha/heartbeat_host.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/instance.h"
#include "tests/simulator/machine/stand_in.h"

struct disk_faults disk_faults[INSTANCES_MAX];

/* Its memory is no process's, so it outlasts a crash. */
static struct files {
    struct stored_batch *batches;
    size_t count, synced, next;
} disks[INSTANCES_MAX];

extern __typeof__(realloc) __real_realloc;

static void remove_batches(struct files *files, size_t first, size_t count)
{
    if (!count)
        return;
    for (size_t i = first; i < first + count; i++)
        free((void *)files->batches[i].octets.at);
    files->count -= count;
    memmove(files->batches + first, files->batches + first + count,
            (files->count - first) * sizeof *files->batches);
    files->synced = files->count;
}

/* A segment begins at each mark, and may reach the disk before the end of the one before. */
void disk_lose_power(unsigned instance)
{
    struct files *files = &disks[instance];
    size_t lost_to = files->count;
    for (size_t i = files->synced; i < files->count; i++)
        if (files->batches[i].is_mark && draw(2))
            lost_to = i;
    remove_batches(files, files->synced, lost_to - files->synced);
}

void disk_replace(unsigned instance)
{
    remove_batches(&disks[instance], 0, disks[instance].count);
}

void disks_begin(void)
{
    for (unsigned i = 0; i < INSTANCES_MAX; i++) {
        disk_replace(i);
        disk_faults[i] = (struct disk_faults){0};
    }
}

static struct files *await_disk(nanos longest)
{
    unsigned index = this_instance()->index;
    sleep_for(draw_span(10 * MICROSECOND, longest));
    while (virtual_now < disk_faults[index].stalled_until)
        sleep_for(disk_faults[index].stalled_until - virtual_now);
    return &disks[index];
}

bool directory_open(struct directory *directory UNUSED, struct error *error UNUSED)
{
    return await_disk(MILLISECOND);
}

int segments_init(struct segments *segments, const char *path UNUSED,
                  struct network_name network UNUSED)
{
    *segments = (struct segments){0};
    disks[this_instance()->index].next = 0;
    return 0;
}

void segments_close(struct segments *segments)
{
    segments_sync(segments);
}

uint64_t segments_next_term(const struct segments *segments UNUSED)
{
    const struct files *files = &disks[this_instance()->index];
    return files->count ? files->batches[files->count - 1].position.term + 1 : 1;
}

bool segments_read(struct segments *segments UNUSED, struct stored_batch *batches, size_t *count,
                   struct error *error UNUSED)
{
    struct files *files = await_disk(MILLISECOND);
    for (*count = 0; *count < BATCHES_PER_CALL && files->next < files->count;)
        batches[(*count)++] = files->batches[files->next++];
    return true;
}

bool segments_head(struct segments *segments UNUSED, struct stored_batch *head,
                   struct error *error UNUSED)
{
    const struct files *files = await_disk(MILLISECOND);
    *head = files->count ? files->batches[files->count - 1] : (struct stored_batch){0};
    return true;
}

struct append_result segments_append(struct segments *segments UNUSED,
                                     const struct stored_batch *batches, size_t count,
                                     struct position keep_from, struct error *error)
{
    struct files *files = await_disk(MILLISECOND);
    size_t old = 0;
    while (old < files->count && position_before(files->batches[old].position, keep_from))
        old++;
    remove_batches(files, 0, old);
    if (count && disk_faults[this_instance()->index].full) {
        error_set(error, "No space left on device");
        return (struct append_result){APPEND_FAILED, .is_full = true};
    }
    for (const struct stored_batch *batch = batches; batch < batches + count; batch++) {
        size_t length = reader_left(&batch->octets);
        files->batches = __real_realloc(files->batches, (files->count + 1) * sizeof *batch);
        files->batches[files->count++] = (struct stored_batch){
            batch->position,
            reader_over(memcpy(__real_realloc(NULL, length), batch->octets.at, length), length),
            batch->is_mark};
    }
    return (struct append_result){.outcome = APPENDED};
}

bool segments_sync(struct segments *segments UNUSED)
{
    struct files *files = await_disk(20 * MILLISECOND);
    files->synced = files->count;
    return true;
}

/* The default heartbeat's file is left to the system tests. */
STAND_IN(struct heartbeat_host *, heartbeat_host_start, const char *directory UNUSED, int bell,
         struct error *error)
{
    return REAL(heartbeat_host_start)(NULL, bell, error);
}
