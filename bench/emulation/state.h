/* The inside of an emulation, for its procedures and dialects. */
#pragma once

#include <string.h>

#include "bench/emulation/air.h"
#include "bench/emulation/dialect.h"
#include "bench/emulation/faults.h"
#include "bench/emulation/procedure.h"
#include "dataplane/base/pool.h"

#define AIR_QUEUE 64 /* one step of one mobile sends at most a message for each PDP context */
#define MM_INFORMATION_MAX (UINT8_MAX + 3) /* the longest IE, with a daylight saving time added */

struct peer_state {
    uint32_t reset_epoch; /* when it last reset this node */
    uint32_t ended_epoch; /* when such a reset last made this node end their associations */
    uint8_t service;      /* enum emulation_vlr_service, at an SGSN */
    bool connected;       /* it is told of this node's restart */
};

struct node_state {
    struct emulation_node plan;
    struct emulation_conduct conduct;
    struct peer_state *peers; /* by peer_id */
    struct procedure *resets;
    uint32_t restart_epoch;
    bool is_pooled;         /* a VLR that shares its number, or an area, with another */
    nanos sgsn_reset_until; /* the flag SGSN-Reset, by T12-1 */
    nanos busy_until;       /* when a slow VLR answers the last update that it has */
};

/* Open addressing from digits to an index; 0 is an empty slot, and others hold the index + 1. */
struct digits_index {
    uint32_t *slots;
    uint32_t mask;
};

/* A silent mobile passes through these in turn. */
enum idle_stage {
    IDLE_NONE,
    IDLE_PERIODIC,
    IDLE_REACHABLE,
    IDLE_IMPLICIT,
    IDLE_STAGES,
};

struct emulation {
    nanos now;
    uint32_t epoch; /* counts restarts and resets; a record catches up when it is next read */
    uint32_t hlr_reset_epoch;
    struct emulation_hooks hooks;
    struct emulation_settings settings;

    struct node_state *nodes;
    const struct emulation_area *areas;
    struct mobile *mobiles;
    size_t node_count, area_count;
    uint32_t mobile_count;
    bool has_vlr;

    uint64_t first_imsi; /* as an integer; for a range */
    unsigned imsi_length;
    struct digits_index imsi_index; /* for a list */
    gsgw_digits *numbers;           /* by peer_id */
    struct digits_index number_index;
    size_t number_count, number_capacity;

    uint32_t identities; /* the TMSIs and P-TMSIs made so far */
    uint32_t addresses;  /* the dynamic PDP addresses */
    size_t in_progress;
    struct pool procedure_pool, extras_pool;
    struct {
        uint32_t oldest, newest;
    } idle[IDLE_STAGES];

    struct queued_air {
        struct mobile *mobile;
        uint16_t node;
        struct air air;
    } queue[AIR_QUEUE];
    unsigned queue_first, queue_end;
    uint8_t mm_information[MM_INFORMATION_MAX]; /* of the queued GMM INFORMATION */
    unsigned to_lose[AIR_TYPES];
    enum emulation_flaw next_flaw;

    struct emulation_counters counters;
    struct timer_wheel wheel;
};

#define HAS(message, ie) (((message)->present & GSGW_IE_BIT(GSGW_IE_##ie)) != 0)
#define IE(ie) GSGW_IE_BIT(GSGW_IE_##ie)

/* The arguments are not evaluated unless somebody observes. */
#define OBSERVE(emulation, from, to, ...)                                                  \
    (UNLIKELY((emulation)->hooks.observe) ? observe_text(emulation, from, to, __VA_ARGS__) \
                                          : (void)0)

void observe_text(struct emulation *emulation, uint16_t from, uint16_t to, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* Tells operations and maintenance. */
void report(struct emulation *emulation, uint16_t node, const char *what);

static inline void count_outcome(struct emulation *emulation, enum emulation_procedure procedure,
                                 enum emulation_outcome outcome)
{
    emulation->counters.outcomes[procedure][outcome]++;
}

static inline const struct emulation_dialect *dialect_of(const struct emulation *emulation,
                                                         uint16_t node)
{
    return emulation->nodes[node].plan.dialect;
}

/* False for a node of the 1997 draft, which shares most procedures but not their later rules. */
static inline bool speaks_ts29018(const struct emulation *emulation, uint16_t node)
{
    return dialect_of(emulation, node) == &emulation_ts29018;
}

static inline bool node_lacks(const struct emulation *emulation, uint16_t node,
                              enum emulation_procedure procedure, uint8_t type)
{
    const struct emulation_dialect *dialect = dialect_of(emulation, node);
    return dialect->lacks && dialect->lacks(procedure, type);
}

static inline bool plmn_equal(const struct gsgw_plmn *a, const struct gsgw_plmn *b)
{
    return a->mcc == b->mcc && a->mnc == b->mnc && a->three_digit_mnc == b->three_digit_mnc;
}

static inline bool lai_equal(const struct gsgw_lai *a, const struct gsgw_lai *b)
{
    return a->lac == b->lac && plmn_equal(&a->plmn, &b->plmn);
}

static inline const struct gsgw_lai *lai_of(const struct emulation *emulation, uint16_t area)
{
    return &emulation->areas[area].cell.lai;
}

/* False if either is EMULATION_NONE. */
static inline bool same_location_area(const struct emulation *emulation, uint16_t a, uint16_t b)
{
    return a != EMULATION_NONE && b != EMULATION_NONE &&
           lai_equal(lai_of(emulation, a), lai_of(emulation, b));
}

static inline bool node_is_called(const struct emulation *emulation, uint16_t node,
                                  gsgw_digits number)
{
    const struct emulation_node *plan = &emulation->nodes[node].plan;
    return number == plan->number || (number && number == plan->alias);
}

/* identities.c */
bool identities_init(struct emulation *emulation, const struct emulation_plan *plan,
                     struct error *error);
void identities_destroy(struct emulation *emulation);
peer_id peer_of(struct emulation *emulation, gsgw_digits number); /* NO_PEER if there is no room */
uint32_t new_tmsi(struct emulation *emulation, uint16_t node);
uint16_t nri_container_of(uint32_t tmsi);
bool vlr_owns_nri(const struct emulation *emulation, uint16_t node, uint16_t container);
gsgw_digits imei_of(const struct emulation *emulation, const struct mobile *mobile);
uint64_t imeisv_of(const struct emulation *emulation, const struct mobile *mobile);
uint32_t new_ptmsi(struct emulation *emulation);
uint32_t signature_of(uint32_t ptmsi);

/* vlr_selection.c */
gsgw_digits area_vlr(const struct emulation_area *area, gsgw_digits imsi);
bool area_has_vlr(const struct emulation_area *area, gsgw_digits number);
bool vlr_serves(const struct emulation *emulation, uint16_t node, uint16_t area);
peer_id select_vlr(struct emulation *emulation, const struct mobile *mobile);
enum emulation_recovery vlr_change_due(struct emulation *emulation, const struct mobile *mobile);

/* gs.c. `mobile` is NULL for a message without an IMSI, or with one that is not emulated. */
typedef void gs_handler(struct emulation *emulation, struct mobile *mobile,
                        const struct gs_input *input);

/* Starts a message about a subscriber. Only the fields of the IEs in `more` need then be set. */
static inline void gs_begin(struct gsgw_bssap_message *message, uint8_t type, gsgw_digits imsi,
                            uint64_t more)
{
    message->type = type;
    message->present = IE(IMSI) | more;
    message->imsi = imsi;
}

void gs_send(struct emulation *emulation, uint16_t node, gsgw_digits to,
             const struct gsgw_bssap_message *message);
void gs_send_octets(struct emulation *emulation, uint16_t node, gsgw_digits to, gsgw_digits imsi,
                    struct gsgw_octets octets);

/* Answers with the same IMSI, and with a Gs cause unless that is 0. */
void gs_answer(struct emulation *emulation, const struct gs_input *input, uint8_t type,
               uint8_t cause);
void gs_refuse(struct emulation *emulation, const struct gs_input *input, uint8_t cause);

/* Sends the mobile's VLR a message of this type with the IMSI and the cell. */
void gs_indicate(struct emulation *emulation, struct mobile *mobile, uint8_t type);

/* idle.c */
void idle_restart(struct emulation *emulation, struct mobile *mobile);
nanos idle_deadline(const struct emulation *emulation);
bool idle_expire_one(struct emulation *emulation);
bool mobile_is_ready(const struct emulation *emulation, const struct mobile *mobile);
uint16_t location_age(const struct emulation *emulation, const struct mobile *mobile);
