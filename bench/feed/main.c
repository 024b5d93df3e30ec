/* gsgw-feed: the gateway with its nodes played from memory. bench/compare runs it. */
#include <inttypes.h>
#include <stdlib.h>

#include "bench/feed/fatal.h"
#include "bench/feed/feeder.h"
#include "bench/feed/subject.h"
#include "dataplane/io/clock.h"

#define PATIENCE (10 * SECOND)           /* without a message */
#define LOOK_INTERVAL (10 * MILLISECOND) /* lockstep.c takes a longer sleep for a run */

static const char usage[] = "usage: gsgw-feed CONFIG SUBSCRIBERS WARM-UP SECONDS, where CONFIG has "
                            "one port, net_null0,no-rx=1, and one link for each node";

static struct feed feed;
static struct feeder feeders[PLAN_WORKERS_MAX];

static uint64_t total(enum feeder_count which)
{
    uint64_t sum = 0;
    for (unsigned queue = 0; queue < feed.plan->ports[0].queues; queue++)
        sum += counter_read(&feeders[queue].counts[which]);
    return sum;
}

static void pass_time(nanos span)
{
    nanosleep(&(struct timespec){(time_t)(span / SECOND), (long)(span % SECOND)}, NULL);
    subject_print_logs();
}

static bool links_are_active(void)
{
    return total(FEEDER_LINKS_ACTIVE) == feed.plan->link_count;
}

static bool all_are_attached(void)
{
    return total(FEEDER_ACCEPTS) == feed.population.size;
}

static bool all_came_out(void)
{
    return total(FEEDER_DRAINS) == feed.plan->ports[0].queues &&
           total(FEEDER_SEEN) == total(FEEDER_SENT) && total(FEEDER_BALANCE) == 0;
}

static void await(bool (*condition)(void), const char *otherwise)
{
    nanos heard_at = clock_now();
    for (uint64_t seen = 0; !condition(); pass_time(LOOK_INTERVAL)) {
        if (seen != total(FEEDER_SEEN))
            heard_at = clock_now();
        seen = total(FEEDER_SEEN);
        if (clock_now() - heard_at < PATIENCE)
            continue;
        fprintf(stderr, "%" PRIu64 " messages went in, and %" PRIu64 " came out\n",
                total(FEEDER_SENT), seen);
        fatal(otherwise);
    }
}

static void measure(nanos warm_up, nanos span)
{
    await(links_are_active, "the links did not become active");
    feed.phase = FEED_ATTACH;
    await(all_are_attached, "not every subscriber was accepted");
    feed.phase = FEED_MIX;
    pass_time(warm_up);

    nanos start = clock_now(), feeding = total(FEEDER_NANOS);
    uint64_t before = total(FEEDER_SEEN);
    pass_time(span);
    uint64_t messages = total(FEEDER_SEEN) - before;
    feeding = total(FEEDER_NANOS) - feeding;
    double elapsed = (double)(clock_now() - start);

    feed.phase = FEED_DRAIN;
    await(all_came_out, "what came out is not what went in");
    printf("{\"messages\": %" PRIu64 ", \"seconds\": %.6f, \"feeder_share\": %.6f, "
           "\"all_messages\": %" PRIu64 "}\n",
           messages, elapsed / SECOND, (double)feeding / elapsed / feed.plan->workers,
           total(FEEDER_SEEN));
}

static double number(const char *text, double least, double most)
{
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= least && value <= most))
        fatal(usage);
    return value;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        fatal(usage);
    uint32_t subscribers = (uint32_t)number(argv[2], 1000, POPULATION_MAX);
    double warm_up = number(argv[3], 0, 3600), seconds = number(argv[4], 0.01, 3600);
    struct error error;
    struct config *config = config_load(argv[1], &error);
    if (!config)
        fatal(error.text);
    feed.plan = &config->plan;
    if (feed.plan->port_count != 1 || feed.plan->listener_count != 1 ||
        strcmp(feed.plan->ports[0].device, "net_null0,no-rx=1") != 0)
        fatal(usage);

    if (!population_init(&feed.population, config->topology, BY_GLOBAL_TITLE, subscribers,
                         &error) ||
        !script_init(&feed.script, &feed.population, &error))
        fatal(error.text);
    subject_start(config);
    for (unsigned queue = 0; queue < feed.plan->ports[0].queues; queue++)
        feeder_start(&feeders[queue], &feed, queue);
    measure((nanos)(warm_up * SECOND), (nanos)(seconds * SECOND));

    /* The feeders know no SHUTDOWN, so an orderly stop would only wait for its time limit. */
    _exit(fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}
