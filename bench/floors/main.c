/* gsgw-floors: what a checksum and a miss in a table cost this machine. bench/compare runs it. */
#include <stdio.h>
#include <stdlib.h>

#include "dataplane/base/crc32c.h"
#include "dataplane/io/clock.h"
#include "gateway/daemon/pages.h"

#define SPAN (100 * MILLISECOND)
#define TRIES 5
#define STEPS 4096 /* between readings of the clock */
#define AHEAD 32
#define PACKET_MAX 9216

struct record {
    uint64_t key, value;
};

struct subject {
    struct record *table;
    size_t records, packet_length;
    uint64_t state;
};

static struct record *record_for(const struct subject *subject, uint64_t key)
{
    return &subject->table[(mix64(key) >> 32) * subject->records >> 32];
}

static void checksum_packets(struct subject *subject)
{
    static uint8_t packet[PACKET_MAX];
    for (size_t i = 0; i < STEPS; i++)
        subject->state += crc32c(i, packet, subject->packet_length);
}

/* Each address depends on the last record, so the CPU cannot overlap the misses by itself. */
static void miss_in_turn(struct subject *subject)
{
    for (size_t i = 0; i < STEPS; i++)
        subject->state += ++record_for(subject, subject->state)->value;
}

static void miss_prefetched(struct subject *subject)
{
    for (uint64_t key = subject->state, end = subject->state += STEPS; key != end; key++) {
        __builtin_prefetch(record_for(subject, key + AHEAD), 1);
        record_for(subject, key)->value++;
    }
}

/* A floor is the best of its tries. */
static double nanos_a_step(void (*run)(struct subject *subject), struct subject *subject)
{
    double best = 0;
    for (int attempt = 0; attempt < TRIES; attempt++) {
        uint64_t steps = 0;
        nanos start = clock_now(), spent;
        do {
            run(subject);
            steps += STEPS;
        } while ((spent = clock_now() - start) < SPAN);
        double each = (double)spent / (double)steps;
        best = attempt == 0 || each < best ? each : best;
    }
    return best;
}

int main(int argc, char **argv)
{
    struct subject subject = {0};
    size_t size = argc == 3 ? round_up(strtoull(argv[1], NULL, 10), 4096) : 0;
    subject.packet_length = argc == 3 ? strtoull(argv[2], NULL, 10) : 0;
    subject.records = size / sizeof *subject.table;
    if (!subject.records || subject.records > UINT32_MAX || subject.packet_length > PACKET_MAX) {
        fputs("usage: gsgw-floors TABLE-OCTETS PACKET-OCTETS\n", stderr);
        return 2;
    }
    struct pages pages = {0};
    subject.table = pages_take(&pages, size);
    if (!subject.table) {
        fputs("gsgw-floors: out of memory\n", stderr);
        return 1;
    }
    for (size_t i = 0; i < subject.records; i++)
        subject.table[i].key = i;

    printf("{\"crc32c\": %.3f, ", nanos_a_step(checksum_packets, &subject));
    printf("\"miss\": %.3f, ", nanos_a_step(miss_in_turn, &subject));
    printf("\"prefetched_miss\": %.3f}\n", nanos_a_step(miss_prefetched, &subject));
    return 0;
}
