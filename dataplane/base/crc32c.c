#include "dataplane/base/crc32c.h"

#include <string.h>

#define POLYNOMIAL 0x82f63b78U /* bit-reversed, like every value here: the top bit is x^0 */
#define LANE_WORDS_MIN 4
#define LANE_WORDS_MAX 64

static uint32_t octet_table[256];
static uint32_t skip_factors[2 * LANE_WORDS_MAX + 1]; /* [n] is x^(64n - 33) */
static uint32_t (*chosen)(uint32_t, const uint8_t *, size_t) = crc32c_plain;

uint32_t crc32c_plain(uint32_t crc, const uint8_t *octets, size_t length)
{
    crc = ~crc;
    for (size_t i = 0; i < length; i++)
        crc = crc >> 8 ^ octet_table[(crc ^ octets[i]) & 0xff];
    return ~crc;
}

#if defined(__x86_64__)
#include <immintrin.h>

#define ACCELERATED __attribute__((target("sse4.2,pclmul")))
#define STEP_8 _mm_crc32_u8
#define STEP_32 _mm_crc32_u32
#define STEP_64 _mm_crc32_u64
#define CARRYLESS_PRODUCT(a, b) \
    _mm_cvtsi128_si64(_mm_clmulepi64_si128(_mm_cvtsi32_si128(a), _mm_cvtsi32_si128(b), 0))

static bool cpu_accelerates(void)
{
    __builtin_cpu_init();
    return __builtin_cpu_supports("sse4.2") && __builtin_cpu_supports("pclmul");
}

#elif defined(__aarch64__) && defined(__AARCH64EL__)
#include <arm_acle.h>
#include <arm_neon.h>
#include <sys/auxv.h>

#define ACCELERATED __attribute__((target("+crc+crypto")))
#define STEP_8 __crc32cb
#define STEP_32 __crc32cw
#define STEP_64 __crc32cd
#define CARRYLESS_PRODUCT(a, b) (uint64_t) vmull_p64(a, b)

static bool cpu_accelerates(void)
{
    unsigned long needed = HWCAP_CRC32 | HWCAP_PMULL;
    return (getauxval(AT_HWCAP) & needed) == needed;
}
#endif

#ifdef ACCELERATED
static inline uint64_t word_at(const uint8_t *octets, size_t index)
{
    uint64_t word;
    memcpy(&word, octets + 8 * index, sizeof word);
    return word;
}

/*
 * A step takes three cycles but one can start in each, so three lanes of `words` words run side by
 * side. A multiplication then moves each lane's result past the lanes that follow it.
 */
ACCELERATED static inline uint64_t three_lanes(uint64_t first, const uint8_t *octets, size_t words)
{
    uint64_t second = 0, third = 0;
    for (size_t i = 0; i < words; i++) {
        first = STEP_64(first, word_at(octets, i));
        second = STEP_64(second, word_at(octets, words + i));
        third = STEP_64(third, word_at(octets, 2 * words + i));
    }
    return third ^ STEP_64(0, CARRYLESS_PRODUCT(first, skip_factors[2 * words]) ^
                                  CARRYLESS_PRODUCT(second, skip_factors[words]));
}

ACCELERATED static uint32_t accelerated(uint32_t crc, const uint8_t *octets, size_t length)
{
    uint64_t state = ~crc;
    while (length / 24 >= LANE_WORDS_MIN) {
        size_t words = min_u64(length / 24, LANE_WORDS_MAX);
        state = three_lanes(state, octets, words);
        octets += 24 * words;
        length -= 24 * words;
    }
    for (; length >= 8; octets += 8, length -= 8)
        state = STEP_64(state, word_at(octets, 0));
    if (length >= 4) {
        uint32_t half;
        memcpy(&half, octets, sizeof half);
        state = STEP_32(state, half);
    }
    for (size_t i = length & 4; i < length; i++)
        state = STEP_8(state, octets[i]);
    return ~(uint32_t)state;
}

__attribute__((constructor)) static void choose_instructions(void)
{
    if (cpu_accelerates())
        chosen = accelerated;
}
#endif

static uint32_t times_x(uint32_t value, unsigned power)
{
    while (power--)
        value = value >> 1 ^ (value & 1 ? POLYNOMIAL : 0);
    return value;
}

__attribute__((constructor)) static void fill_tables(void)
{
    for (uint32_t octet = 0; octet < COUNT_OF(octet_table); octet++)
        octet_table[octet] = times_x(octet, 8);
    skip_factors[1] = 1;
    for (size_t words = 2; words < COUNT_OF(skip_factors); words++)
        skip_factors[words] = times_x(skip_factors[words - 1], 64);
}

uint32_t crc32c(uint32_t crc, const uint8_t *octets, size_t length)
{
    return chosen(crc, octets, length);
}
