#include "tests/fuzz/fuzz.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>

#define SEEDS_FLAG "--seeds="
#define MARK "\xf7\x7f\xf7"
#define MARK_LENGTH (sizeof MARK - 1)

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *octets, size_t length);

static const char *seed_folder;

void broken(const char *file, int line, const char *condition, const char *detail)
{
    fprintf(stderr, "%s:%d: broken: %s\n%s\n", file, line, condition, detail);
    abort();
}

void seed(const void *octets, size_t length)
{
    static unsigned count;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%03u", seed_folder, count++);
    FILE *file = fopen(path, "we");
    REQUIRE(file && fwrite(octets, 1, length, file) == length && fclose(file) == 0);
}

void seed_archive(struct archive *archive)
{
    seed(archive->octets, archive->length);
    archive_free(archive);
}

void archive_step(struct archive *archive, uint8_t kind, const void *octets, size_t length)
{
    archive_octets(archive, MARK, MARK_LENGTH);
    archive_u8(archive, kind);
    archive_octets(archive, octets, length);
}

static const uint8_t *find_mark(struct reader input)
{
    for (const uint8_t *at = input.at; input.end - at >= (ptrdiff_t)MARK_LENGTH; at++)
        if (at[0] == (uint8_t)MARK[0] && at[1] == (uint8_t)MARK[1] && at[2] == (uint8_t)MARK[2])
            return at;
    return input.end;
}

bool next_step(struct reader *input, uint8_t *kind, struct reader *step)
{
    static uint8_t *block;
    free(block);
    block = NULL;
    input->at = find_mark(*input);
    read_octets(input, MARK_LENGTH);
    *kind = read_u8(input);
    if (input->failed)
        return false;
    size_t length = find_mark(*input) - input->at;
    block = heap_copy(read_octets(input, length), length);
    *step = reader_over(block, length);
    return true;
}

nanos span_of(uint8_t octet)
{
    return (nanos)(octet & 15) * (100 * MICROSECOND) << (octet >> 4);
}

uint8_t *heap_copy(const void *octets, size_t length)
{
    uint8_t *copy = malloc(length + !length);
    REQUIRE(copy);
    return length ? memcpy(copy, octets, length) : copy;
}

bool is_one_line(const char *text)
{
    for (; *text; text++)
        if ((uint8_t)*text < ' ' || *text == 0x7f)
            return false;
    return true;
}

static PRINTF_LIKE(3, 0) void check_line(void *context, enum log_level level, const char *format,
                                         va_list arguments)
{
    (void)context, (void)level;
    struct error line;
    vsnprintf(line.text, sizeof line.text, format, arguments);
    REQUIRE_OK(is_one_line(line.text), &line);
}

const struct log checked_log = {check_line, NULL};

/* libFuzzer limits only wall time. On SIGUSR1 it ends as if that had run out. */
static void end_run(int signal)
{
    (void)signal;
    raise(SIGUSR1);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    setenv("CMOCKA_TEST_ABORT", "1", true); /* for the rigs that the unit tests lend */
    signal(SIGXCPU, end_run);
    fuzz_set_up();
    if (*argc < 2 || strncmp((*argv)[1], SEEDS_FLAG, strlen(SEEDS_FLAG)) != 0)
        return 0;
    seed_folder = (*argv)[1] + strlen(SEEDS_FLAG);
    fuzz_seeds();
    exit(EXIT_SUCCESS);
}

int LLVMFuzzerTestOneInput(const uint8_t *octets, size_t length)
{
    fuzz_one(reader_over(octets, length));
    return 0;
}
