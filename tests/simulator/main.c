/* The simulator's program: its options, its jobs, and what it says of failures and of the whole. */

#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/simulator/machine/machine.h"
#include "tests/simulator/run.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

#define JOBS_MAX 256
#define LADDER_LINES 150
#define LONG_CAMPAIGN 1000  /* runs, in which every fault must strike and every row count */
#define RUN_SECONDS_MAX 120 /* of CPU */

struct options {
    uint64_t runs, seed, jobs;
    unsigned verbosity;
    bool keeps_going;
};

/* What a job shares with the process that started it, which outlives the job's crash. */
struct job {
    uint64_t seed; /* under way */
    struct tally_sheet tally;
};

static uint64_t read_number(const char *name, uint64_t least, uint64_t most)
{
    char *end;
    uint64_t value = strtoull(optarg, &end, 10);
    if (*optarg >= '0' && *optarg <= '9' && !*end && value >= least && value <= most)
        return value;
    fprintf(stderr,
            "tests/simulate: --%s is '%s': expected a number from %" PRIu64 " to %" PRIu64 "\n",
            name, optarg, least, most);
    exit(2);
}

static struct options read_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"runs", required_argument, NULL, 'r'}, {"seed", required_argument, NULL, 's'},
        {"jobs", required_argument, NULL, 'j'}, {"verbose", no_argument, NULL, 'v'},
        {"keep-going", no_argument, NULL, 'k'}, {0}};
    struct options options = {.runs = 1000, .seed = 1, .jobs = 1};
    argv[0] = "tests/simulate";
    for (int option; (option = getopt_long(argc, argv, "v", known, NULL)) != -1;) {
        if (option == 'r')
            options.runs = read_number("runs", 1, INT64_MAX);
        else if (option == 's')
            options.seed = read_number("seed", 0, INT64_MAX);
        else if (option == 'j')
            options.jobs = read_number("jobs", 1, JOBS_MAX);
        else if (option == '?')
            exit(2);
        options.verbosity += option == 'v';
        options.keeps_going |= option == 'k';
    }
    if (optind == argc)
        return options;
    fprintf(stderr, "tests/simulate: '%s' is no option; try --help\n", argv[optind]);
    exit(2);
}

static void print_failure(uint64_t seed, const char *what)
{
    printf("FAILED: seed %" PRIu64 ": %s\n  to replay it: tests/simulate --runs 1 --seed %" PRIu64
           " --verbose\n",
           seed, what, seed);
}

/* Runs it again, now that it is known whose messages matter. */
static void print_ladder(uint64_t seed)
{
    struct tally_sheet before = tally;
    char *text, imsi[GSGW_DIGITS_TEXT_SIZE];
    size_t length;
    story.out = open_memstream(&text, &length);
    story.detail = story.imsi ? STORY_OF_ONE : STORY_OF_ALL;
    story.shown = story.imsi;
    run_seed(seed);
    fclose(story.out);
    tally = before;

    const char *start = text + length;
    for (unsigned lines = 0; start > text && lines < LADDER_LINES; start--)
        lines += start > text + 1 && start[-2] == '\n';
    printf("The end of seed %" PRIu64 ", with the messages of %s%s:\n", seed,
           story.imsi ? "IMSI " : "all", story.imsi ? gsgw_digits_format(story.imsi, imsi) : "");
    story.out = start > text ? stdout : NULL;
    story_heading();
    story.out = NULL;
    fputs(start, stdout);
    free(text);
}

static void run_job(struct job *job, const struct options *options, uint64_t first)
{
    for (uint64_t i = first; i < options->runs && (options->keeps_going || !tally.failures);
         i += options->jobs) {
        job->seed = options->seed + i;
        story = (struct story){options->verbosity ? stdout : NULL, .detail = options->verbosity};
        setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = RUN_SECONDS_MAX}, NULL);
        if (!run_seed(job->seed)) {
            if (!options->verbosity && !options->keeps_going)
                print_ladder(job->seed);
            print_failure(job->seed, story.violation);
            fflush(stdout);
            tally.failures++;
        }
        job->tally = tally;
    }
}

/* A crash, a sanitizer's report or an endless loop ends a job, and fails the seed that it was at.
 */
static void collect(const struct job *job, pid_t child)
{
    int status;
    waitpid(child, &status, 0);
    for (size_t i = 0; i < sizeof tally / sizeof(uint64_t); i++)
        ((uint64_t *)&tally)[i] += ((const uint64_t *)&job->tally)[i];
    if (status == 0)
        return;
    print_failure(job->seed, WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "see stderr");
    tally.failures++;
}

static void print_row(const char *name, uint64_t count)
{
    printf("  %-28s %12" PRIu64 "\n", name, count);
}

static void require_covered(const char *name, uint64_t count)
{
    if (count || tally.rows[TALLY_RUNS] < LONG_CAMPAIGN)
        return;
    printf("FAILED: no run has covered '%s'\n", name);
    tally.failures++;
}

static void print_summary(void)
{
    static const struct counter_info rows[] = {TALLY_ROWS(COUNTER_INFO)};
    puts("Covered:");
    for (size_t i = 0; i < TALLY_ROW_COUNT; i++)
        print_row(rows[i].name, tally.rows[i]);
    puts("Faults:");
    for (size_t i = 0; i < FAULT_COUNT; i++)
        print_row(faults[i].name, tally.faults[i]);
    puts("Counted as dropped:");
    for (size_t i = 0; i < DROP_REASON_COUNT; i++)
        if (tally.drops[i])
            print_row(drop_reason_info[i].name, tally.drops[i]);
    for (size_t i = 0; i < TALLY_ROW_COUNT; i++)
        require_covered(rows[i].name, tally.rows[i]);
    for (size_t i = 0; i < FAULT_COUNT; i++)
        require_covered(faults[i].name, tally.faults[i]);
    printf("%" PRIu64 " runs, %" PRIu64 " failed, digest %016" PRIx64 "\n", tally.rows[TALLY_RUNS],
           tally.failures, tally.digest);
}

int main(int argc, char **argv)
{
    struct options options = read_options(argc, argv);
    memory_set_up();
    if (options.verbosity)
        setlinebuf(stdout);
    struct job *jobs = mmap(NULL, options.jobs * sizeof *jobs, PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t children[JOBS_MAX];
    for (uint64_t i = 0; i < options.jobs; i++) {
        if (jobs == MAP_FAILED || (children[i] = fork()) < 0) {
            perror("tests/simulate: cannot start a job");
            return 2;
        }
        if (children[i] == 0) {
            run_job(&jobs[i], &options, i);
            return 0;
        }
    }
    for (uint64_t i = 0; i < options.jobs; i++)
        collect(&jobs[i], children[i]);
    print_summary();
    return tally.failures > 0;
}
