#include "gateway/daemon/ha/heartbeat_host.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gateway/daemon/ha/host_addresses.h"
#include "gateway/daemon/log/logger.h"
#include "gateway/text/text.h"

#define LOOK_EVERY_MS 1000
#define STOP_WITHIN_MS 500

struct heartbeat_host {
    char path[PATH_MAX], draft[PATH_MAX]; /* empty without a state directory */
    int bell;
    pthread_t thread;
    _Atomic bool has_ended;

    /* The thread's. */
    struct heartbeat_file on_disk;
    bool has_complained;

    pthread_mutex_t lock;
    int owner_bell; /* -1 once it is to stop */
    struct host_news news;
    bool has_wish;
    struct heartbeat_file wish;
};

static bool is_same(const struct heartbeat_file *one, const struct heartbeat_file *other)
{
    return one->length == other->length && memcmp(one->octets, other->octets, one->length) == 0;
}

static struct heartbeat_file read_file(const char *path)
{
    struct heartbeat_file file = {0};
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
    if (descriptor < 0)
        return file;
    ssize_t length = read(descriptor, file.octets, sizeof file.octets);
    file.length = length > 0 ? (size_t)length : 0;
    close(descriptor);
    return file;
}

/* Returns 0, or an errno. */
static int write_file(const struct heartbeat_host *host, const struct heartbeat_file *file)
{
    if (!file->length)
        return unlink(host->path) == 0 || errno == ENOENT ? 0 : errno;
    unlink(host->draft);
    int descriptor = open(host->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor < 0)
        return errno;
    errno = ENOSPC; /* which a short write does not set */
    bool written = write(descriptor, file->octets, file->length) == (ssize_t)file->length &&
                   fsync(descriptor) == 0 && rename(host->draft, host->path) == 0;
    int failure = written ? 0 : errno;
    close(descriptor);
    return failure;
}

static void grant_wish(struct heartbeat_host *host)
{
    pthread_mutex_lock(&host->lock);
    struct heartbeat_file wish = host->has_wish ? host->wish : host->on_disk;
    pthread_mutex_unlock(&host->lock);
    if (!*host->path || is_same(&wish, &host->on_disk))
        return;
    int failure = write_file(host, &wish);
    if (!failure)
        host->on_disk = wish;
    else if (!host->has_complained)
        log_line(&log_to_stderr, LOG_LEVEL_WARNING,
                 "ha: cannot write %s, so a restart will have no heartbeat until Redis answers: %s",
                 shown_path(host->path).text, strerrordesc_np(failure));
    host->has_complained = failure;
}

/* Returns whether to go on. */
static bool tell(struct heartbeat_host *host, const struct host_news *news, bool rings)
{
    pthread_mutex_lock(&host->lock);
    host->news = *news;
    bool goes_on = host->owner_bell >= 0;
    if (goes_on && rings)
        eventfd_write(host->owner_bell, 1);
    pthread_mutex_unlock(&host->lock);
    return goes_on;
}

static void *run(void *argument)
{
    struct heartbeat_host *host = argument;
    pthread_setname_np(pthread_self(), "heartbeat-host");
    struct host_news news = {.has_addresses = true, .addresses = host_addresses_find()};
    tell(host, &news, false);
    if (*host->path)
        news.file = host->on_disk = read_file(host->path);
    news.has_read_file = true;
    for (bool first = true; tell(host, &news, first); first = false) {
        grant_wish(host);
        poll(&(struct pollfd){.fd = host->bell, .events = POLLIN}, 1, LOOK_EVERY_MS);
        eventfd_read(host->bell, &(eventfd_t){0});
        news.addresses = host_addresses_find();
    }
    grant_wish(host);
    host->has_ended = true;
    return NULL;
}

static void destroy(struct heartbeat_host *host)
{
    if (host->bell >= 0)
        close(host->bell);
    free(host);
}

struct heartbeat_host *heartbeat_host_start(const char *directory, int bell, struct error *error)
{
    struct heartbeat_host *host = malloc(sizeof *host);
    if (!host) {
        error_set(error, "out of memory at start");
        return NULL;
    }
    *host = (struct heartbeat_host){.bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                    .lock = PTHREAD_MUTEX_INITIALIZER,
                                    .owner_bell = bell};
    if (directory) {
        snprintf(host->path, sizeof host->path, "%s/heartbeat", directory);
        snprintf(host->draft, sizeof host->draft, "%s/heartbeat.new", directory);
    }
    int failure = host->bell < 0 ? errno : pthread_create(&host->thread, NULL, run, host);
    if (!failure)
        return host;
    error_set(error, "cannot start the heartbeat: %s", strerror(failure));
    destroy(host);
    return NULL;
}

void heartbeat_host_stop(struct heartbeat_host *host)
{
    if (!host)
        return;
    pthread_mutex_lock(&host->lock);
    host->owner_bell = -1;
    pthread_mutex_unlock(&host->lock);
    eventfd_write(host->bell, 1);
    for (int waited = 0; !host->has_ended && waited < STOP_WITHIN_MS; waited++)
        usleep(1000);
    if (!host->has_ended) {
        pthread_detach(host->thread);
        return;
    }
    pthread_join(host->thread, NULL);
    destroy(host);
}

struct host_news heartbeat_host_news(struct heartbeat_host *host)
{
    pthread_mutex_lock(&host->lock);
    struct host_news news = host->news;
    pthread_mutex_unlock(&host->lock);
    return news;
}

void heartbeat_host_keep(struct heartbeat_host *host, const struct heartbeat_file *file)
{
    pthread_mutex_lock(&host->lock);
    bool is_new = !host->has_wish || !is_same(file, &host->wish);
    host->wish = *file;
    host->has_wish = true;
    pthread_mutex_unlock(&host->lock);
    if (is_new)
        eventfd_write(host->bell, 1);
}
