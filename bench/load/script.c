#include "bench/load/script.h"

#include <gsgw/m3ua.h>
#include <stdlib.h>

#define UPDATE_IES GSGW_IE_SGSN_NUMBER, GSGW_IE_UPDATE_TYPE, GSGW_IE_CGI, GSGW_IE_CLASSMARK1
#define LAC_OFFSET 3 /* in a CGI or an LAI */

/* clang-format off */
const struct step_info step_info[STEP_COUNT] = {
    [STEP_DETACH]     = {"detach", GSGW_BSSAP_IMSI_DETACH_INDICATION, true,
                         {GSGW_IE_SGSN_NUMBER, GSGW_IE_IMSI_DETACH_TYPE, GSGW_IE_CGI},
                         GSGW_IE_CGI, LAC_OFFSET},
    [STEP_ATTACH]     = {"attach", GSGW_BSSAP_LOCATION_UPDATE_REQUEST, true, {UPDATE_IES},
                         GSGW_IE_CGI, LAC_OFFSET},
    [STEP_UPDATE]     = {"update", GSGW_BSSAP_LOCATION_UPDATE_REQUEST, true, {UPDATE_IES},
                         GSGW_IE_CGI, LAC_OFFSET},
    [STEP_PAGE]       = {"page", GSGW_BSSAP_PAGING_REQUEST, false,
                         {GSGW_IE_VLR_NUMBER, GSGW_IE_TMSI, GSGW_IE_LAI}, GSGW_IE_TMSI, 2},
    [STEP_DETACH_ACK] = {"detach_ack", GSGW_BSSAP_IMSI_DETACH_ACK, false, {0}, GSGW_IE_IMSI, 0},
    [STEP_ACCEPT]     = {"accept", GSGW_BSSAP_LOCATION_UPDATE_ACCEPT, false, {GSGW_IE_LAI},
                         GSGW_IE_LAI, LAC_OFFSET},
    [STEP_PROBE_VLR]  = {"probe", GSGW_BSSAP_MS_ACTIVITY_INDICATION, true, {0}, GSGW_IE_IMSI, 0},
    [STEP_PROBE_SGSN] = {"probe", GSGW_BSSAP_MM_INFORMATION_REQUEST, false, {0}, GSGW_IE_IMSI, 0},
};
/* clang-format on */

struct party {
    gsgw_digits number;
    uint8_t ssn;
    uint32_t point_code;
};

/* The calling party's number is also the one inside BSSAP+. */
struct envelope {
    struct party called, calling;
    uint32_t opc, dpc;
};

static struct party itself(const struct node *node)
{
    return (struct party){node->number, node->ssn, node->point_code};
}

/* A pool looks like one node, so the far side knows a member only by its pool. */
static struct party as_seen(const struct topology *topology, const struct node *node)
{
    if (node->pool == NO_POOL)
        return (struct party){node->number, node->ssn, topology->point_code};
    const struct node_pool *pool = &topology->pools[node->pool];
    return (struct party){pool->number, pool->ssn, pool->point_code};
}

static size_t encode_bssap(const struct population *population, enum step step, gsgw_digits number,
                           uint8_t *buffer, size_t size)
{
    const struct gsgw_lai area = {.plmn = {.mcc = 1, .mnc = 1}, .lac = 1};
    struct gsgw_bssap_message message = {
        .type = step_info[step].type,
        .present = GSGW_IE_BIT(GSGW_IE_IMSI),
        .imsi = imsi_digits(population_at(population, 0).imsi),
        .sgsn_number = number,
        .vlr_number = number,
        .tmsi = 0x01000000,
        .lai = area,
        .cgi = {.lai = area, .rac = 1, .ci = 1},
        .update_type = step == STEP_ATTACH ? GSGW_UPDATE_IMSI_ATTACH : GSGW_UPDATE_NORMAL,
        .classmark1 = GSGW_CLASSMARK1_FROM_SGSN,
        .imsi_detach_type = GSGW_IMSI_DETACH_EXPLICIT,
    };
    for (size_t i = 0; i < COUNT_OF(step_info[step].ies) && step_info[step].ies[i]; i++)
        message.present |= GSGW_IE_BIT(step_info[step].ies[i]);
    return gsgw_bssap_encode(&message, buffer, size);
}

static struct gsgw_octets encode_address(enum gsgw_variant variant, const struct party *party,
                                         uint8_t buffer[GSGW_SCCP_ADDRESS_MAX])
{
    struct gsgw_sccp_address address = gsgw_sccp_title_address(variant, party->number, party->ssn);
    return (struct gsgw_octets){
        buffer, gsgw_sccp_address_encode(variant, &address, buffer, GSGW_SCCP_ADDRESS_MAX)};
}

static bool encode_form(const struct population *population, enum step step,
                        const struct envelope *envelope, struct form *form)
{
    const struct topology *topology = population->topology;
    uint8_t called[GSGW_SCCP_ADDRESS_MAX], calling[GSGW_SCCP_ADDRESS_MAX];
    uint8_t bssap[FORM_OCTETS], sccp[FORM_OCTETS], m3ua[GSGW_M3UA_HEADER_LENGTH + FORM_OCTETS];
    struct gsgw_sccp_message unitdata = {
        .type = GSGW_SCCP_UDT,
        .called = encode_address(topology->variant, &envelope->called, called),
        .calling = encode_address(topology->variant, &envelope->calling, calling),
        .data = {bssap,
                 encode_bssap(population, step, envelope->calling.number, bssap, sizeof bssap)},
    };
    struct gsgw_m3ua_data data = {
        .payload = {sccp, gsgw_sccp_encode(&unitdata, sccp, sizeof sccp)},
        .opc = envelope->opc,
        .dpc = envelope->dpc,
        .si = GSGW_M3UA_SI_SCCP,
        .ni = topology->network_indicator,
    };
    size_t length = gsgw_m3ua_data_encode(&data, m3ua, sizeof m3ua);

    struct gsgw_octets imsi, tag;
    if (!length || !data.payload.length || !unitdata.called.length || !unitdata.calling.length ||
        !gsgw_bssap_find(bssap, unitdata.data.length, GSGW_IE_IMSI, &imsi) ||
        !gsgw_bssap_find(bssap, unitdata.data.length, step_info[step].tag_iei, &tag))
        return false;

    size_t bssap_at = PROTOCOL_DATA_SCCP + gsgw_sccp_data_offset(&unitdata);
    *form = (struct form){
        .length = length - GSGW_M3UA_HEADER_LENGTH,
        .imsi_at = bssap_at + (imsi.at - bssap),
        .tag_at = bssap_at + (tag.at - bssap) + step_info[step].tag_offset,
    };
    memcpy(form->octets, m3ua + GSGW_M3UA_HEADER_LENGTH, form->length);
    return true;
}

bool script_compose(const struct population *population, struct pair pair, enum step step,
                    struct form *sent, struct form *delivered)
{
    const struct topology *topology = population->topology;
    const struct node *source = &topology->nodes[step_source(step, pair)];
    const struct node *target = &topology->nodes[step_target(step, pair)];
    bool translated = population->addressing == BY_GLOBAL_TITLE;

    struct party addressed = translated ? as_seen(topology, target) : itself(target);
    struct envelope said = {addressed, itself(source), source->point_code, addressed.point_code};

    struct party sender = as_seen(topology, source);
    struct envelope heard = {itself(target), sender, source->point_code, target->point_code};
    bool relabelled = translated || source->pool != NO_POOL;
    if (relabelled)
        heard.opc = sender.point_code;

    if (!encode_form(population, step, &said, sent) ||
        !encode_form(population, step, &heard, delivered))
        return false;
    delivered->any_sls = relabelled;
    return true;
}

/* Half of the forms are the same for every member of a pool. Sharing them spares the cache. */
static uint32_t keep(struct script *script, const struct form *form, const uint32_t *neighbour)
{
    if (neighbour && memcmp(&script->forms[*neighbour], form, sizeof *form) == 0)
        return *neighbour;
    script->forms[script->form_count] = *form;
    return script->form_count++;
}

bool script_init(struct script *script, const struct population *population, struct error *error)
{
    size_t pairs = population->pair_count;
    *script = (struct script){
        .forms = aligned_alloc(CACHE_LINE, pairs * 2 * LOAD_STEPS * sizeof *script->forms),
        .pairs = calloc(pairs, sizeof *script->pairs),
    };
    if (!script->forms || !script->pairs)
        return error_set(error, "out of memory");

    for (size_t i = 0; i < pairs; i++) {
        struct pair pair = population->pairs[i];
        struct pair_forms *forms = &script->pairs[i];
        for (enum step step = 0; step < LOAD_STEPS; step++) {
            struct form sent, delivered;
            if (!script_compose(population, pair, step, &sent, &delivered))
                return error_set(error, "cannot code a message between %s and %s",
                                 population->topology->nodes[pair.sgsn].name,
                                 population->topology->nodes[pair.vlr].name);
            forms->sent[step] = keep(script, &sent, i ? &forms[-1].sent[step] : NULL);
            forms->delivered[step] =
                keep(script, &delivered, i ? &forms[-1].delivered[step] : NULL);
        }
    }
    return true;
}

void script_destroy(struct script *script)
{
    free(script->forms);
    free(script->pairs);
}
