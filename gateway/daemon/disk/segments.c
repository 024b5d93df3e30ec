#include "gateway/daemon/disk/segments.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define LENGTH_SIZE 4

void segments_init(struct segments *segments, const char *path, struct network_name network)
{
    *segments = (struct segments){.directory = {path, network, .descriptor = -1}, .file = -1};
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

/* Only a term's last segment can have been cut short by a crash. */
static void check_end(struct segments *segments, const struct segment_reader *reader)
{
    const struct directory *directory = &segments->directory;
    if (reader->left && reader->index < directory->count &&
        directory->segments[reader->index].term == reader->next.term)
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

static bool make_lasting(struct segments *segments)
{
    bool synced = (!segments->is_unsynced || fdatasync(segments->file) == 0) &&
                  (!segments->has_new_file || fsync(segments->directory.descriptor) == 0);
    segments->is_unsynced = segments->has_new_file = false;
    return synced;
}

static void end_writing(struct segments *segments)
{
    if (segments->file >= 0)
        close(segments->file);
    segments->file = -1;
    segments->is_unsynced = segments->has_new_file = false;
}

void segments_sync(struct segments *segments)
{
    if (!make_lasting(segments))
        segments->failure = errno;
    if (directory_lacks_segment(&segments->directory)) {
        end_writing(segments);
        directory_close(&segments->directory);
        segments->is_lost = true;
    }
}

static bool begin_writing(struct segments *segments, struct position first)
{
    if (!make_lasting(segments))
        return false;
    end_writing(segments);
    segments->file = directory_add_segment(&segments->directory, first);
    segments->length = 0;
    segments->has_new_file = segments->file >= 0;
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
    if (segments->file >= 0 && !segments->length)
        directory_remove_segment(&segments->directory, segments->directory.count - 1);
    else if (segments->file >= 0 && ftruncate(segments->file, segments->length) == 0)
        make_lasting(segments);
    end_writing(segments);
}

/* What takes a segment's place must be on the disk before that goes. */
static bool trim(struct segments *segments, struct position keep_from)
{
    struct directory *directory = &segments->directory;
    while (directory->count > 1 && !position_before(keep_from, directory->segments[1])) {
        if (!make_lasting(segments))
            return false;
        directory_remove_segment(directory, 0);
    }
    return true;
}

struct append_result segments_append(struct segments *segments, const struct stored_batch *batches,
                                     size_t count, struct position keep_from, struct error *error)
{
    if (!directory_open(&segments->directory, error))
        return (struct append_result){.outcome = APPEND_FAILED};
    errno = segments->failure;
    bool done = !segments->failure && trim(segments, keep_from);
    for (size_t i = 0; done && i < count; i++)
        done = write_batch(segments, &batches[i]);
    int failure = errno;
    bool is_lost = segments->is_lost;
    segments->failure = 0;
    segments->is_lost = false;
    if (done)
        return (struct append_result){is_lost ? APPENDED_AFTER_LOSS : APPENDED,
                                      .has_forgotten = is_lost};
    undo_write(segments);
    error_set(error, "%s", strerror(failure));
    return (struct append_result){APPEND_FAILED, .is_full = failure == ENOSPC ||
                                                            failure == EDQUOT || failure == EFBIG};
}

void segments_close(struct segments *segments)
{
    end_reading(&segments->reader);
    end_writing(segments);
    directory_close(&segments->directory);
    for (size_t i = 0; i < BATCHES_PER_CALL; i++)
        archive_free(&segments->read[i]);
    archive_free(&segments->head);
}
