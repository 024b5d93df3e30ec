#include "gateway/daemon/disk/directory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/replica/version.h"

#define LEAD_IN "table."

static struct file_name {
    char text[NETWORK_NAME_SIZE + 64];
} name_of(const char *network, struct position first)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, LEAD_IN "%.*s.%" PRIu64 "-%" PRIu64,
             (int)strcspn(network, "."), network, first.term, first.sequence);
    return name;
}

static struct file_name name_at(const struct directory *directory, size_t index)
{
    return name_of(directory->network.text, directory->segments[index]);
}

/* Of any network's segment. */
static bool read_name_of_segment(const char *name, struct position *first)
{
    if (strncmp(name, LEAD_IN, strlen(LEAD_IN)) != 0)
        return false;
    char *dash;
    first->term = strtoull(strrchr(name, '.') + 1, &dash, 10);
    first->sequence = *dash ? strtoull(dash + 1, NULL, 10) : 0;
    return first->sequence && strcmp(name, name_of(name + strlen(LEAD_IN), *first).text) == 0;
}

static bool list_segment(struct directory *directory, struct position first)
{
    struct position *grown = realloc(directory->segments, (directory->count + 1) * sizeof *grown);
    if (!grown)
        return false;
    directory->segments = grown;
    size_t place = directory->count++;
    for (; place && position_before(first, grown[place - 1]); place--)
        grown[place] = grown[place - 1];
    grown[place] = first;
    return true;
}

static void remove_if_old(const struct directory *directory, const char *name)
{
    struct stat status;
    if (fstatat(directory->descriptor, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        (nanos)status.st_mtime * SECOND + STORE_AGE_MAX < clock_calendar())
        unlinkat(directory->descriptor, name, 0);
}

/* Returns how many entries it has, or -1 and errno. */
static int list(struct directory *directory)
{
    struct dirent **entries;
    int count = scandirat(directory->descriptor, ".", &entries, NULL, NULL);
    if (count < 0)
        return -1;
    bool listed = true;
    for (int i = 0; i < count; free(entries[i++])) {
        const char *name = entries[i]->d_name;
        struct position first;
        if (!read_name_of_segment(name, &first))
            continue;
        if (strcmp(name, name_of(directory->network.text, first).text) == 0)
            listed = listed && list_segment(directory, first);
        else
            remove_if_old(directory, name);
    }
    free(entries);
    errno = ENOMEM;
    return listed ? count - 2 : -1;
}

static bool take(struct directory *directory, struct error *error)
{
    struct stat status;
    if ((mkdir(directory->path, S_IRWXU) != 0 && errno != EEXIST) ||
        (directory->descriptor = open(directory->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0 ||
        fstat(directory->descriptor, &status) != 0)
        return error_set(error, "%s", strerror(errno));
    if (status.st_uid != geteuid() && status.st_uid != 0)
        return error_set(error, "it belongs to user %u, and gsgw runs as user %u", status.st_uid,
                         geteuid());
    directory->is_in_use =
        flock(directory->descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (directory->is_in_use)
        return error_set(error, "another gateway uses it; give each its own");
    int entries = list(directory);
    if (entries < 0)
        return error_set(error, "%s", strerror(errno));
    /* One that holds anything may serve others too. The segments are private in any case. */
    if (!entries)
        fchmod(directory->descriptor, S_IRWXU);
    return true;
}

bool directory_open(struct directory *directory, struct error *error)
{
    if (directory->descriptor >= 0 || take(directory, error))
        return true;
    directory_close(directory);
    return false;
}

void directory_close(struct directory *directory)
{
    if (directory->descriptor >= 0)
        close(directory->descriptor);
    free(directory->segments);
    directory->descriptor = -1;
    directory->segments = NULL;
    directory->count = 0;
}

/* A pipe in a segment's place must not make it wait. */
int directory_read_segment(const struct directory *directory, size_t index)
{
    return openat(directory->descriptor, name_at(directory, index).text,
                  O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
}

int directory_add_segment(struct directory *directory, struct position first)
{
    while (directory->count && !position_before(directory->segments[directory->count - 1], first))
        directory_remove_last(directory);
    if (!list_segment(directory, first)) {
        errno = ENOMEM;
        return -1;
    }
    int file = openat(directory->descriptor, name_at(directory, directory->count - 1).text,
                      O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    directory->count -= file < 0;
    return file;
}

void directory_remove_last(struct directory *directory)
{
    directory_delete_file(directory, directory->segments[--directory->count]);
}

void directory_delete_file(const struct directory *directory, struct position first)
{
    unlinkat(directory->descriptor, name_of(directory->network.text, first).text, 0);
}

void directory_unlist_oldest(struct directory *directory, size_t count)
{
    directory->count -= count;
    memmove(directory->segments, directory->segments + count,
            directory->count * sizeof *directory->segments);
}

bool directory_lacks_segment(const struct directory *directory)
{
    struct stat status;
    for (size_t i = 0; i < directory->count; i++)
        if (fstatat(directory->descriptor, name_at(directory, i).text, &status,
                    AT_SYMLINK_NOFOLLOW) != 0 &&
            errno == ENOENT)
            return true;
    return false;
}
