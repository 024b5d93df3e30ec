#include "gateway/daemon/disk/syncer.h"

#include <errno.h>
#include <unistd.h>

#include "dataplane/io/clock.h"

static void do_job(struct sync_job *job, const struct directory *directory)
{
    if ((job->previous >= 0 && fdatasync(job->previous) != 0) ||
        (job->last >= 0 && fdatasync(job->last) != 0) ||
        (job->has_new_file && fsync(directory->descriptor) != 0)) {
        job->failure = errno;
        return;
    }
    for (size_t i = 0; i < job->expired_count; i++)
        directory_delete_file(directory, job->expired[i]);
}

static void *run(void *argument)
{
    struct syncer *syncer = argument;
    pthread_mutex_lock(&syncer->lock);
    while (!syncer->is_stopping) {
        if (!syncer->busy_since) {
            pthread_cond_wait(&syncer->changed, &syncer->lock);
            continue;
        }
        pthread_mutex_unlock(&syncer->lock);
        do_job(&syncer->job, syncer->directory);
        syncer->job.took = clock_now() - syncer->busy_since;
        pthread_mutex_lock(&syncer->lock);
        syncer->busy_since = 0;
        pthread_cond_broadcast(&syncer->changed);
    }
    pthread_mutex_unlock(&syncer->lock);
    return NULL;
}

int syncer_start(struct syncer *syncer, const struct directory *directory)
{
    *syncer = (struct syncer){.directory = directory};
    pthread_mutex_init(&syncer->lock, NULL);
    pthread_cond_init(&syncer->changed, NULL);
    int failure = pthread_create(&syncer->thread, NULL, run, syncer);
    if (!failure)
        pthread_setname_np(syncer->thread, "disk-sync");
    return failure;
}

void syncer_begin(struct syncer *syncer, const struct sync_job *job)
{
    syncer->job = *job;
    pthread_mutex_lock(&syncer->lock);
    syncer->busy_since = clock_now();
    pthread_cond_broadcast(&syncer->changed);
    pthread_mutex_unlock(&syncer->lock);
}

void syncer_wait(struct syncer *syncer)
{
    pthread_mutex_lock(&syncer->lock);
    while (syncer->busy_since)
        pthread_cond_wait(&syncer->changed, &syncer->lock);
    pthread_mutex_unlock(&syncer->lock);
}

void syncer_stop(struct syncer *syncer)
{
    pthread_mutex_lock(&syncer->lock);
    syncer->is_stopping = true;
    pthread_cond_broadcast(&syncer->changed);
    pthread_mutex_unlock(&syncer->lock);
    pthread_join(syncer->thread, NULL);
    pthread_cond_destroy(&syncer->changed);
    pthread_mutex_destroy(&syncer->lock);
}
