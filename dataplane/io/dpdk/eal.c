#include "dataplane/io/dpdk/eal.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include <rte_alarm.h>
#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>

#define OWN_MEGABYTES 32 /* for DPDK and its drivers; what is not touched costs nothing */
#define PROBE_STACK (1 << 20)
#define FANOUT_TRIES 4

static bool is_running;
static bool has_had_memif;
static FILE *log_stream;
static char logged[600];

static ssize_t keep_logged(void *cookie __attribute__((unused)), const char *text, size_t length)
{
    size_t used = strlen(logged);
    snprintf(logged + used, sizeof logged - used, "%.*s", (int)length, text);
    return length;
}

const char *eal_complaints(const char *otherwise)
{
    static char line[sizeof logged];
    size_t length = strlen(logged);
    while (length && strchr("\n. ", logged[length - 1]))
        length--;
    for (size_t i = 0; i < length; i++)
        line[i] = logged[i] == '\n' ? ' ' : logged[i];
    line[length] = logged[0] = '\0';
    return length ? line : otherwise;
}

static bool plan_gives(const struct plan *plan, const char *option)
{
    for (size_t i = 0; i < plan->eal_count; i++)
        if (strncmp(plan->eal[i], option, strlen(option)) == 0)
            return true;
    return false;
}

/* Arguments, each ended by a null character. */
struct arguments {
    FILE *stream;
    char *text;
    size_t size;
    int count;
};

static PRINTF_LIKE(2, 3) void add(struct arguments *arguments, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vfprintf(arguments->stream, format, values);
    va_end(values);
    fputc('\0', arguments->stream);
    arguments->count++;
}

static void add_memory(struct arguments *arguments, const struct plan *plan,
                       const struct port *ports)
{
    size_t bytes = 0;
    for (size_t i = 0; i < plan->port_count; i++)
        bytes += port_memory(&ports[i]);
    add(arguments, "--no-huge");
    add(arguments, "-m%zu", OWN_MEGABYTES + (bytes >> 20));
    add(arguments, "--iova-mode=va");
    add(arguments, "--no-shconf");
    add(arguments, "--no-telemetry");
    add(arguments, "--file-prefix=gsgw%d", getpid());
}

static void add_pci_devices(struct arguments *arguments, const struct plan *plan,
                            const struct port *ports)
{
    int before = arguments->count;
    for (size_t i = 0; i < plan->port_count; i++) {
        char text[DEVICE_TEXT_SIZE];
        device_describe(&ports[i].device, "", text);
        if (ports[i].device.kind == DEVICE_PCI)
            add(arguments, "--allow=%s", text);
    }
    if (arguments->count == before)
        add(arguments, "--no-pci");
}

static void add_all(struct arguments *arguments, const struct plan *plan, const struct port *ports)
{
    add(arguments, "gsgw");
    if (!plan_gives(plan, "--log-level"))
        add(arguments, "--log-level=error");
    /* The workers are the caller's threads, so DPDK needs none but the one that starts it. */
    if (!plan_gives(plan, "-l") && !plan_gives(plan, "-c") && !plan_gives(plan, "--lcores"))
        add(arguments, "--lcores=0@%d", sched_getcpu());
    if (!plan_gives(plan, "-a") && !plan_gives(plan, "--allow") && !plan_gives(plan, "-b") &&
        !plan_gives(plan, "--block"))
        add_pci_devices(arguments, plan, ports);
    if (!plan->eal_count)
        add_memory(arguments, plan, ports);
    for (size_t i = 0; i < plan->eal_count; i++)
        add(arguments, "%s", plan->eal[i]);
}

/* DPDK keeps pointers into its arguments, so they live as long as the process. */
static char **make_vector(const struct plan *plan, const struct port *ports, int *count)
{
    static struct arguments arguments;
    static char **vector;
    arguments = (struct arguments){0};
    arguments.stream = open_memstream(&arguments.text, &arguments.size);
    if (!arguments.stream)
        return NULL;
    add_all(&arguments, plan, ports);
    vector = fclose(arguments.stream) == 0 ? calloc(arguments.count + 1, sizeof *vector) : NULL;
    char *text = arguments.text;
    for (int i = 0; vector && i < arguments.count; i++, text += strlen(text) + 1)
        vector[i] = text;
    *count = arguments.count;
    return vector;
}

/* It is made even when nothing will be put in it. Only empty folders can be removed. */
static void remove_runtime_folder(void)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", rte_eal_get_runtime_dir());
    if (rmdir(path) == 0)
        rmdir(dirname(path));
}

bool eal_start(const struct plan *plan, const struct port *ports, struct error *error)
{
    if (!plan_gives(plan, "--log-level"))
        log_stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = keep_logged});
    rte_openlog_stream(log_stream ? log_stream : stderr);
    for (size_t i = 0; i < plan->port_count; i++)
        has_had_memif |= ports[i].device.kind == DEVICE_MEMIF;
    if (is_running)
        return true;

    int count;
    char **vector = make_vector(plan, ports, &count);
    if (!vector)
        return error_set(error, "cannot start DPDK: out of memory");
    cpu_set_t affinity;
    pthread_getaffinity_np(pthread_self(), sizeof affinity, &affinity);
    int parsed = rte_eal_init(count, vector), cause = rte_errno;
    pthread_setaffinity_np(pthread_self(), sizeof affinity, &affinity);
    if (!plan->eal_count || plan_gives(plan, "--no-shconf") || plan_gives(plan, "--in-memory"))
        remove_runtime_folder();

    is_running = parsed >= 0;
    if (is_running)
        return true;
    return error_set(error, "cannot start DPDK: %s: %s", eal_complaints(rte_strerror(cause)),
                     plan->eal_count ? "correct dpdk.eal, or leave it out to run with no hugepages"
                                     : "check the ports' devices and the limits on memory");
}

static int run_probe(void *device)
{
    return rte_dev_probe(device) != 0;
}

/* The child shares our memory and descriptors, and this thread stands still until it has ended. */
static bool probe_under_another_pid(char *device)
{
    char *stack = malloc(PROBE_STACK);
    if (!stack)
        return false;
    pid_t child =
        clone(run_probe, stack + PROBE_STACK, CLONE_VM | CLONE_FILES | CLONE_VFORK, device);
    int status;
    bool probed = child > 0 && waitpid(child, &status, __WCLONE) == child && status == 0;
    free(stack);
    return probed;
}

/*
 * af_packet numbers a port's fanout group with 16 bits of pid ^ ifindex, and the kernel refuses a
 * number that is in use on another interface of the namespace. Only the pid is ours to change.
 */
int eal_probe(char *device)
{
    int status = rte_dev_probe(device);
    for (int i = 0; status != 0 && i < FANOUT_TRIES && strstr(logged, "PACKET_FANOUT"); i++) {
        logged[0] = '\0';
        status = probe_under_another_pid(device) ? 0 : -EADDRINUSE;
    }
    return status;
}

void eal_end_start(void)
{
    if (!log_stream)
        return;
    rte_openlog_stream(stderr);
    fclose(log_stream);
    log_stream = NULL;
}

void eal_stop(const struct plan *plan)
{
    /* memif's driver leaves the interrupt thread a socket to watch, in memory that this unmaps. */
    if (is_running && plan->eal_count && !has_had_memif) {
        rte_eal_cleanup();
        is_running = false;
    }
}

struct errand {
    void (*run)(void *argument);
    void *argument;
    sem_t given, done;
};

static void wait_on(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0 && errno == EINTR)
        continue;
}

static void run_errand(void *pointer)
{
    struct errand *errand = pointer;
    wait_on(&errand->given); /* DPDK's own lock orders us too, but TSan cannot see that one */
    errand->run(errand->argument);
    sem_post(&errand->done);
}

void eal_run_on_interrupt_thread(void (*run)(void *argument), void *argument)
{
    struct errand errand = {.run = run, .argument = argument};
    sem_init(&errand.given, 0, 0);
    sem_init(&errand.done, 0, 0);
    if (rte_eal_alarm_set(1, run_errand, &errand) == 0) {
        sem_post(&errand.given);
        wait_on(&errand.done);
        rte_eal_alarm_cancel(run_errand, &errand); /* waits until the call has returned */
    }
    sem_destroy(&errand.given);
    sem_destroy(&errand.done);
}
