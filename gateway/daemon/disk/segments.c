#include "gateway/daemon/disk/segments.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define LENGTH_SIZE 4
#define UNSYNCED_MAX 2 /* segments: the last, and the one before */

int segments_init(struct segments *segments, const char *path, struct network_name network)
{
    *segments = (struct segments){
        .directory = {path, network, .descriptor = -1}, .file = -1, .previous = -1};
    return syncer_start(&segments->syncer, &segments->directory);
}

uint64_t segments_next_term(const struct segments *segments)
{
    const struct directory *directory = &segments->directory;
    return directory->count ? directory->segments[directory->count - 1].term + 1 : 1;
}

static void note_damage(struct segments *segments, struct position position, const char *cause)
{
    if (!*segments->damage.text)
        error_set(&segments->damage, "batch %" PRIu64 "-%" PRIu64 " cannot be read: %s",
                  position.term, position.sequence, cause);
}

static void end_reading(struct segment_reader *reader)
{
    if (reader->file)
        fclose(reader->file);
    reader->file = NULL;
}

static void begin_reading(struct segments *segments, struct segment_reader *reader, size_t index)
{
    struct stat status;
    int file = directory_read_segment(&segments->directory, index);
    reader->next = segments->directory.segments[index];
    reader->file = file >= 0 && fstat(file, &status) == 0 ? fdopen(file, "r") : NULL;
    reader->left = reader->file ? status.st_size : 0;
    if (!reader->file)
        note_damage(segments, reader->next, strerror(errno));
    if (!reader->file && file >= 0)
        close(file);

    /* A gateway that was killed has not synced these, and older ones will go on their account. */
    if (reader->file && index + UNSYNCED_MAX >= segments->directory.count)
        fdatasync(file);
}

static bool make_room(struct archive *archive, size_t size)
{
    if (size <= archive->size)
        return true;
    archive_free(archive);
    archive->octets = malloc(size);
    archive->size = archive->octets ? size : 0;
    return archive->octets;
}

/* False at the segment's end, where a crash may have left part of a batch, or zeros. */
static bool read_batch(struct segments *segments, struct segment_reader *reader,
                       struct archive *room, struct stored_batch *batch)
{
    uint8_t octets[LENGTH_SIZE] = {0};
    if (reader->left < LENGTH_SIZE)
        return false;
    errno = EIO;
    bool is_read = fread(octets, LENGTH_SIZE, 1, reader->file);
    size_t length = load_be32(octets);
    if (is_read && (!length || length > reader->left - LENGTH_SIZE))
        return false;
    if (!is_read || !make_room(room, length) || !fread(room->octets, length, 1, reader->file)) {
        note_damage(segments, reader->next, strerror(errno));
        return false;
    }
    *batch = (struct stored_batch){reader->next, reader_over(room->octets, length), false};
    reader->left -= LENGTH_SIZE + length;
    reader->next.sequence++;
    return true;
}

/* Only a term's last segments can have been cut short by a crash. */
static void check_end(struct segments *segments, const struct segment_reader *reader)
{
    const struct directory *directory = &segments->directory;
    size_t later = reader->index + UNSYNCED_MAX - 1;
    if (reader->left && later < directory->count &&
        directory->segments[later].term == reader->next.term)
        note_damage(segments, reader->next, "its length is wrong");
}

bool segments_read(struct segments *segments, struct stored_batch *batches, size_t *count,
                   struct error *error)
{
    struct segment_reader *reader = &segments->reader;
    if (!directory_open(&segments->directory, error))
        return false;
    for (*count = 0; *count < BATCHES_PER_CALL;) {
        if (read_batch(segments, reader, &segments->read[*count], &batches[*count])) {
            ++*count;
            continue;
        }
        check_end(segments, reader);
        end_reading(reader);
        reader->left = 0;
        if (reader->index >= segments->directory.count)
            break;
        begin_reading(segments, reader, reader->index++);
    }
    return true;
}

/* The last that is sound, since a power cut may have spoilt those after it. */
bool segments_head(struct segments *segments, struct stored_batch *head, struct error *error)
{
    *head = (struct stored_batch){0};
    if (!directory_open(&segments->directory, error))
        return false;
    struct archive room = {0};
    for (size_t index = segments->directory.count; index-- && !head->position.sequence;) {
        struct segment_reader reader;
        begin_reading(segments, &reader, index);
        for (struct stored_batch stored; read_batch(segments, &reader, &room, &stored);) {
            if (batch_open(&(struct batch){0}, stored.octets, error)) {
                *head = stored;
                SWAP(room, segments->head);
            }
        }
        end_reading(&reader);
    }
    archive_free(&room);
    return true;
}

/* Whether the segments after this one hold all that is to be kept. */
static bool has_expired(const struct segments *segments, size_t index)
{
    const struct directory *directory = &segments->directory;
    return index + 1 < directory->count &&
           !position_before(segments->keep_from, segments->sound_from) &&
           !position_before(segments->keep_from, directory->segments[index + 1]);
}

static void begin_sync(struct segments *segments)
{
    struct sync_job job = {.previous = segments->previous,
                           .last = segments->is_unsynced ? segments->file : -1,
                           .has_new_file = segments->has_new_file};
    for (; job.expired_count < EXPIRED_PER_JOB && has_expired(segments, job.expired_count);
         job.expired_count++)
        job.expired[job.expired_count] = segments->directory.segments[job.expired_count];
    segments->previous = -1;
    segments->is_unsynced = segments->has_new_file = false;
    segments->is_syncing =
        job.previous >= 0 || job.last >= 0 || job.has_new_file || job.expired_count;
    if (segments->is_syncing)
        syncer_begin(&segments->syncer, &job);
}

static void finish_sync(struct segments *segments)
{
    const struct sync_job *job = &segments->syncer.job;
    if (!segments->is_syncing)
        return;
    syncer_wait(&segments->syncer);
    segments->is_syncing = false;
    segments->longest_sync = max_u64(segments->longest_sync, job->took);
    if (job->previous >= 0)
        close(job->previous);
    if (job->failure) {
        segments->failure = job->failure;
        segments->sound_from = segments->next;
    } else {
        directory_unlist_oldest(&segments->directory, job->expired_count);
    }
}

static bool finish_sync_if_done(struct segments *segments)
{
    if (segments->syncer.busy_since)
        return false;
    finish_sync(segments);
    return true;
}

static void sync_and_wait(struct segments *segments)
{
    finish_sync(segments);
    begin_sync(segments);
    finish_sync(segments);
}

static void end_writing(struct segments *segments)
{
    sync_and_wait(segments);
    if (segments->file >= 0)
        close(segments->file);
    segments->file = -1;
}

bool segments_sync(struct segments *segments)
{
    if (!finish_sync_if_done(segments))
        return false;
    if (directory_lacks_segment(&segments->directory)) {
        end_writing(segments);
        directory_close(&segments->directory);
        segments->is_lost = true;
    }
    begin_sync(segments);
    return true;
}

/* At most two segments are ever unsynced, so that a short one further back is known for damage. */
static bool begin_writing(struct segments *segments, struct position first)
{
    if (segments->previous >= 0)
        sync_and_wait(segments);
    else if (segments->syncer.job.previous >= 0)
        finish_sync(segments);
    segments->previous = segments->file;
    segments->file = directory_add_segment(&segments->directory, first);
    segments->length = 0;
    segments->has_new_file |= segments->file >= 0;
    return segments->file >= 0;
}

static bool write_all(int file, const void *octets, size_t count)
{
    for (ssize_t written; count; count -= written, octets = (const char *)octets + written)
        if ((written = write(file, octets, count)) < 0)
            return false;
    return true;
}

static bool write_batch(struct segments *segments, const struct stored_batch *batch)
{
    bool follows = segments->file >= 0 && !position_before(segments->next, batch->position);
    if ((!follows || batch->is_mark) && !begin_writing(segments, batch->position))
        return false;
    uint8_t length[LENGTH_SIZE];
    store_be32(length, reader_left(&batch->octets));
    segments->is_unsynced = true;
    if (!write_all(segments->file, length, LENGTH_SIZE) ||
        !write_all(segments->file, batch->octets.at, reader_left(&batch->octets)))
        return false;
    segments->length += (off_t)(LENGTH_SIZE + reader_left(&batch->octets));
    segments->next = (struct position){batch->position.term, batch->position.sequence + 1};
    return true;
}

/* It leaves no part of a batch behind, and no empty segment. */
static void undo_write(struct segments *segments)
{
    finish_sync(segments);
    if (segments->file >= 0 && !segments->length)
        directory_remove_last(&segments->directory);
    else if (segments->file >= 0)
        segments->is_unsynced |= ftruncate(segments->file, segments->length) == 0;
    end_writing(segments);
}

static bool write_batches(struct segments *segments, const struct stored_batch *batches,
                          size_t count)
{
    if (segments->file < 0)
        sync_and_wait(segments); /* a disk that was full may need the room */
    errno = segments->failure;
    bool done = !segments->failure;
    for (size_t i = 0; done && i < count; i++)
        done = write_batch(segments, &batches[i]);
    if (done && (segments->previous >= 0 || has_expired(segments, 0)) &&
        finish_sync_if_done(segments))
        begin_sync(segments);
    return done;
}

struct append_result segments_append(struct segments *segments, const struct stored_batch *batches,
                                     size_t count, struct position keep_from, struct error *error)
{
    if (!directory_open(&segments->directory, error))
        return (struct append_result){.outcome = APPEND_FAILED};
    segments->keep_from = keep_from;
    bool is_lost = segments->is_lost;
    segments->is_lost = false;
    if (write_batches(segments, batches, count))
        return (struct append_result){is_lost ? APPENDED_AFTER_LOSS : APPENDED,
                                      .has_forgotten = is_lost};
    int failure = errno;
    undo_write(segments);
    segments->failure = 0;
    error_set(error, "%s", strerror(failure));
    return (struct append_result){APPEND_FAILED, .is_full = failure == ENOSPC ||
                                                            failure == EDQUOT || failure == EFBIG};
}

void segments_close(struct segments *segments)
{
    end_reading(&segments->reader);
    end_writing(segments);
    syncer_stop(&segments->syncer);
    directory_close(&segments->directory);
    for (size_t i = 0; i < BATCHES_PER_CALL; i++)
        archive_free(&segments->read[i]);
    archive_free(&segments->head);
}
