/* Reading the segments, and telling damage from what a crash leaves. */
#include "gateway/daemon/disk/segments.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

static void note_damage(struct segments *segments, struct position position, const char *cause)
{
    if (!*segments->damage.text)
        error_set(&segments->damage, "batch %" PRIu64 "-%" PRIu64 " cannot be read: %s",
                  position.term, position.sequence, cause);
}

void segment_reader_end(struct segment_reader *reader)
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
        segment_reader_end(reader);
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
        segment_reader_end(&reader);
    }
    archive_free(&room);
    return true;
}
