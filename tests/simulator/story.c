#include "tests/simulator/story.h"

#include <stdarg.h>

#include "bench/emulation/words.h"
#include "bench/scenario/stage.h"
#include "dataplane/base/cursor.h"
#include "tests/simulator/layout.h"
#include "tests/simulator/machine/machine.h"

#define COLUMN_WIDTH 6
#define FIRST_CHUNK 46 /* in a frame */

struct story story;

void violation(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(story.violation, sizeof story.violation, format, arguments);
    va_end(arguments);
    story_remark("BROKEN: %s", story.violation);
    if (running)
        machine_halt();
    fprintf(stderr, "%s\n", story.violation);
    abort();
}

void story_digest(uint64_t word)
{
    story.digest = mix64(story.digest + virtual_now) ^ word;
}

/* The SGSNs, the gateway, and the VLRs. */
static size_t position_of(unsigned party)
{
    size_t column = 0;
    while (column < layout.node_count && column != party && !layout.nodes[column].is_vlr)
        column++;
    return COLUMN_WIDTH * (party != GATEWAY && layout.nodes[party].is_vlr ? party + 1 : column);
}

static void draw_row(size_t tail, size_t head, bool has_arrow)
{
    double seconds = (double)(virtual_now - MACHINE_START) / SECOND;
    fprintf(story.out, "%10.6f ", seconds);
    for (size_t at = 0; at <= (size_t)COLUMN_WIDTH * layout.node_count; at++) {
        bool between = at > min_u64(tail, head) && at < max_u64(tail, head);
        int mark = between ? '-' : at % COLUMN_WIDTH ? ' ' : '|';
        if (between && (at + 1 == head || at - 1 == head))
            mark = tail < head ? '>' : '<';
        fputc(has_arrow && at == tail && at == head ? '*' : mark, story.out);
    }
}

void story_heading(void)
{
    if (!story.out)
        return;
    fputs("   seconds ", story.out);
    for (unsigned i = 0; i < layout.node_count; i++) {
        bool follows_gateway = layout.nodes[i].is_vlr && !layout.nodes[i - 1].is_vlr;
        fprintf(story.out, "%s%-*s", follows_gateway ? "gsgw  " : "", COLUMN_WIDTH,
                layout.nodes[i].name);
    }
    fputc('\n', story.out);
}

void story_remark(const char *format, ...)
{
    if (!story.out)
        return;
    draw_row(0, 0, false);
    va_list arguments;
    va_start(arguments, format);
    fputs("  [", story.out);
    vfprintf(story.out, format, arguments);
    fputs("]\n", story.out);
    va_end(arguments);
}

void story_file(const char *text)
{
    if (story.out && story.detail >= STORY_OF_ALL)
        fputs(text, story.out);
}

void story_frame(unsigned lan, unsigned station, const uint8_t *octets, size_t length)
{
    if (!story.out || story.detail < STORY_WITH_FRAMES)
        return;
    struct words words = {0};
    bool is_arp = load_be16(octets + 12) == 0x0806;
    if (is_arp)
        words_add(&words, "ARP %u, %u to %u", octets[21], octets[31], octets[41]);
    else
        words_add(&words, "SCTP %u to %u, tag %08x, chunks", octets[29], octets[33],
                  load_be32(octets + 38));
    for (size_t at = FIRST_CHUNK; !is_arp && at + 4 <= length;
         at += round_up(max_u64(load_be16(octets + at + 2), 4), 4))
        words_add(&words, "%u", octets[at]);
    story_remark("LAN %u, station %u to %u: %s", lan, station, octets[5], words.text);
}

void story_message(unsigned from, unsigned to, uint32_t serial, struct gsgw_octets bssap,
                   const char *note)
{
    if (!story.out)
        return;
    gsgw_digits imsi = 0;
    gsgw_bssap_imsi(bssap.at, bssap.length, &imsi);
    if (story.detail == STORY_OF_ONE && imsi && imsi != story.shown)
        return;
    struct words words = {0};
    char digits[GSGW_DIGITS_TEXT_SIZE];
    if (serial)
        words_add(&words, "#%u", serial);
    if (from == to)
        words_add(&words, "%s", gsgw_bssap_type_name(bssap.at[0]));
    else
        gs_describe(&words, bssap, position_of(from) < position_of(to));
    if (imsi && story.detail != STORY_OF_ONE)
        words_add(&words, "imsi=%s", gsgw_digits_format(imsi, digits));
    draw_row(position_of(from), position_of(to), true);
    fprintf(story.out, "  %s %s\n", words.text, note);
}
