/*
 * The messages of the reference load, coded once for each pair of nodes: as the sender says them,
 * and as the gateway must deliver them. At run time only the subscriber is stamped in.
 *
 * What must be delivered is worked out here from the rules of routing, with none of the gateway's
 * own routing code.
 */
#pragma once

#include <gsgw/bssap.h>

#include "bench/load/population.h"
#include "dataplane/base/cursor.h"

enum step {
    STEP_DETACH,
    STEP_ATTACH,
    STEP_UPDATE,
    STEP_PAGE,
    STEP_DETACH_ACK,
    STEP_ACCEPT,
    LOAD_STEPS,

    /* These change no association. They show that a node can be reached before the load starts. */
    STEP_PROBE_VLR = LOAD_STEPS,
    STEP_PROBE_SGSN,
    STEP_COUNT,
};

struct step_info {
    const char *name;
    uint8_t type; /* of BSSAP+ */
    bool to_vlr;
    uint8_t ies[4];              /* after the IMSI */
    uint8_t tag_iei, tag_offset; /* the two octets that tell one procedure from the next */
};

extern const struct step_info step_info[STEP_COUNT];

/* Offsets into M3UA's Protocol Data parameter, from its tag. */
#define PROTOCOL_DATA_DPC 8
#define PROTOCOL_DATA_SLS 15
#define PROTOCOL_DATA_SCCP 16

#define FORM_OCTETS 124
#define FORM_LEAST 40 /* the label, two titles and an IMSI take more */

/* A Protocol Data parameter, padded, with blanks for the subscriber. */
struct form {
    uint8_t length;
    uint8_t imsi_at, tag_at;
    bool any_sls; /* the gateway writes a new label, and chooses its SLS */
    uint8_t octets[FORM_OCTETS];
};

struct pair_forms {
    uint32_t sent[LOAD_STEPS], delivered[LOAD_STEPS]; /* indexes into `forms` */
};

struct script {
    struct form *forms;
    size_t form_count;
    struct pair_forms *pairs; /* as the population's */
};

/* Destroy it whatever this returns. */
bool script_init(struct script *script, const struct population *population, struct error *error);
void script_destroy(struct script *script);

/* False if the codecs refuse the nodes' numbers or point codes. */
bool script_compose(const struct population *population, struct pair pair, enum step step,
                    struct form *sent, struct form *delivered);

static inline node_id step_source(enum step step, struct pair pair)
{
    return step_info[step].to_vlr ? pair.sgsn : pair.vlr;
}

static inline node_id step_target(enum step step, struct pair pair)
{
    return step_info[step].to_vlr ? pair.vlr : pair.sgsn;
}

static inline uint8_t subscriber_sls(const struct subscriber *subscriber)
{
    return subscriber->spread & 0xf;
}

static inline void form_prefetch(const struct form *form)
{
    for (size_t at = 0; at < sizeof *form; at += CACHE_LINE)
        __builtin_prefetch((const uint8_t *)form + at);
}

/* Blocks that overlap at the end need no branch; for memcpy GCC would emit a slow `rep movs`. */
static inline void form_copy(const struct form *form, uint8_t *octets)
{
    enum {
        BLOCK = 32
    };
    size_t last = form->length - BLOCK;
#pragma GCC unroll 4
    for (size_t at = 0; at < FORM_OCTETS; at += BLOCK)
        memcpy(octets + min_u64(at, last), form->octets + min_u64(at, last), BLOCK);
}

/* Fills the blanks of a form's octets. Where there is no tag, the IMSI overwrites it. */
static inline void form_stamp(const struct form *form, uint8_t *octets, uint64_t imsi, uint16_t tag,
                              uint8_t sls)
{
    uint64_t value = htole64(imsi);
    store_be16(octets + form->tag_at, tag);
    memcpy(octets + form->imsi_at, &value, sizeof value);
    octets[PROTOCOL_DATA_SLS] = sls;
}
