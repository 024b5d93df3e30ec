/* A scenario while it is played: the emulation, its areas, and the events that await judgement. */
#pragma once

#include "bench/emulation/words.h"
#include "bench/scenario/play.h"

#define STAGE_EVENTS_MAX 256 /* of one action */
#define STAGE_LETTERS_MAX 16
#define STAGE_START (1000 * SECOND)

/* The parts come first. */
enum column {
    COLUMN_MOBILE = PARTS,
    COLUMN_HLR,
    COLUMN_GGSN,
    COLUMNS,
};

extern const char *const column_names[COLUMNS + 1];

enum stage_area {
    AREA_HOME,
    AREA_RA2,      /* in the same location area */
    AREA_LA2,      /* another, of the same nodes */
    AREA_AT_VLR2,  /* another, of the second VLR */
    AREA_AT_SGSN2, /* in the home location area, at the second SGSN */
    AREA_POOLED,   /* of both VLRs, by the hash */
    AREA_NO_GPRS,  /* a cell of the home location area */
    AREA_ABROAD,
    STAGE_AREAS,
};

extern const char *const area_names[STAGE_AREAS + 1];

struct stage {
    const struct scenario *scenario;
    const struct cast *cast;
    const struct courier *courier;
    FILE *out;
    bool is_quiet; /* events are neither shown nor judged */
    bool failed;
    struct error *failure;

    struct emulation *emulation;
    struct emulation_node nodes[PARTS];
    struct emulation_area areas[STAGE_AREAS];
    gsgw_digits vlrs[2];
    enum part holder; /* the VLR that has accepted the mobile, or PARTS */
    nanos now;

    struct letter outbox[STAGE_LETTERS_MAX];
    size_t posted, written;
    char swallowed[64]; /* the name of the next message that is to end at the gateway */
    struct words events[STAGE_EVENTS_MAX]; /* "sgsn>vlr NAME key=value", or "sgsn T8 expires" */
    size_t judged, happened;
};

bool stage_open(struct stage *stage);

/* Keeps the first reason. Returns false. */
bool stage_fail(struct stage *stage, const char *format, ...) PRINTF_LIKE(2, 3);

/* Sends as the emulation would. `context` is the stage. */
void stage_send(void *context, uint16_t part, gsgw_digits to, gsgw_digits imsi,
                struct gsgw_octets message);

/* Carries every Gs message that waits, and those that they cause. */
void stage_settle(struct stage *stage);

void stage_wait(struct stage *stage, nanos span);

/* The index of `word` in a list that ends with NULL; that of the NULL if it is not there. */
unsigned index_of(const char *const *names, const char *word);

/* actions.c: runs the action that starts at the line's second word. False if it was refused. */
bool stage_act(struct stage *stage, const struct line *line);

/* ladder.c */
void ladder_heading(const struct stage *stage);
void ladder_event(const struct stage *stage, enum column from, enum column to, const char *text);
void ladder_remark(const struct stage *stage, const char *text, size_t length);

/* gs_text.c: "NAME key=value ...". */
void gs_describe(struct words *words, struct gsgw_octets message, bool to_vlr);

/* draft_text.c: the same for the 1997 draft. */
void draft_describe(struct words *words, struct gsgw_octets message, bool to_vlr);
