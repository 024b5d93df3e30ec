/* Radio messages and records as text. A flag is a bare word, which is there only if it is set. */
#include <stdio.h>

#include "bench/emulation/steps.h"
#include "bench/emulation/words.h"

static const char *const states[] = {"deregistered",     "registered", "attaching", "updating",
                                     "common-procedure", "detaching",  NULL};
static const char *const associations[] = {"null", "updating", "associated", NULL};
static const char *const statuses[] = {"not-updated", "updated", "roaming-not-allowed", NULL};
static const char *const verdicts[] = {"detached", "unsettled", "agreed", "disagreed", NULL};

static void add_flag(struct words *words, const char *name, bool is_set)
{
    if (is_set)
        words_add(words, "%s", name);
}

static void add_number(struct words *words, const char *key, unsigned value)
{
    if (value)
        words_add(words, "%s=%u", key, value);
}

static void add_identity(struct words *words, const char *key, uint32_t value)
{
    if (value)
        words_add(words, "%s=%x", key, value);
}

static void add_rai(struct words *words, const struct emulation *emulation, const char *key,
                    uint16_t area)
{
    if (area == EMULATION_NONE)
        return;
    words_add_lai(words, key, lai_of(emulation, area));
    words_extend(words, "-%u", emulation->areas[area].cell.rac);
}

static void add_session(struct words *words, const struct air *air)
{
    const struct emulation_pdp *pdp = &air->session.pdp;
    uint32_t address = air->session.address;
    bool is_request = air->type == AIR_ACTIVATE_REQUEST || air->type == AIR_SECONDARY_REQUEST;
    add_number(words, "nsapi", pdp->nsapi);
    if (is_request)
        words_add(words, "ti=%u", air->session.ti);
    if (air->type == AIR_ACTIVATE_REQUEST || air->type == AIR_REQUEST_ACTIVATION)
        words_add(words, "apn=%u", pdp->apn);
    add_number(words, "qos", air->cause ? 0 : pdp->qos);
    add_number(words, "tft", is_request ? pdp->tft : 0);
    if (address)
        words_add(words, "address=%u.%u.%u.%u", address >> 24, address >> 16 & 0xff,
                  address >> 8 & 0xff, address & 0xff);
}

static void add_particulars(struct words *words, const struct emulation *emulation,
                            const struct air *air)
{
    switch (air->type) {
    case AIR_ATTACH_REQUEST:
    case AIR_UPDATE_REQUEST:
        add_rai(words, emulation, "old-rai", air->area);
        if (air->has_nri)
            words_add(words, "nri=%u", nri_container_of(air->tmsi));
        add_flag(words, "emm-combined", air->emm_combined);
        add_flag(words, "sms-only", air->sms_only);
        break;
    case AIR_ATTACH_ACCEPT:
    case AIR_UPDATE_ACCEPT:
        add_rai(words, emulation, "rai", air->area);
        words_add(words, "timers=%02x,%02x", air->timers.periodic, air->timers.ready);
        add_flag(words, "force-standby", air->timers.force_to_standby);
        break;
    case AIR_MOBILE_DETACH_REQUEST:
    case AIR_NETWORK_DETACH_REQUEST:
        words_add(words, "coded=%x", air->detail);
        add_flag(words, "switch-off", air->detail & DETACH_POWER_OFF);
        break;
    case AIR_UPLINK_TUNNEL:
    case AIR_DOWNLINK_TUNNEL:
        words_add(words, "sapi=%s", air->tunnel.priority < 2 ? "tom2" : "tom8");
        add_flag(words, "ciphered", air->tunnel.ciphered);
        words_add_octets(words, "payload", air->tunnel.payload);
        break;
    case AIR_MM_INFORMATION:
        if (air->information.length)
            words_add_octets(words, "information", air->information);
        break;
    case AIR_GPRS_PAGE:
    case AIR_CIRCUIT_PAGE:
        break;
    default:
        add_session(words, air);
    }
}

void air_observe(struct emulation *emulation, uint16_t node, const struct air *air, bool lost)
{
    const struct air_kind *kind = &air_kinds[air->type];
    bool is_down = kind->way == AIR_TO_MOBILE;
    bool is_detach =
        air->type == AIR_MOBILE_DETACH_REQUEST || air->type == AIR_NETWORK_DETACH_REQUEST;
    struct words words = {0};
    words_add(&words, "%s", kind->name);
    if (kind->detail_key)
        words_add_choice(&words, kind->detail_key, kind->detail_words,
                         is_detach ? air->detail & DETACH_TYPE_BITS : air->detail);
    add_number(&words, "cause", air->cause);
    add_particulars(&words, emulation, air);
    add_identity(&words, "p-tmsi", air->ptmsi);
    add_flag(&words, "signature", air->signature);
    if (air->identity == AIR_TMSI)
        words_add(&words, "tmsi=%x", air->tmsi);
    add_flag(&words, "imsi", air->identity == AIR_IMSI);
    if (air->npdu_length)
        words_add_octets(&words, "n-pdu", (struct gsgw_octets){air->npdu, air->npdu_length});
    add_flag(&words, "no-valid-tmsi", air->no_valid_tmsi);
    add_flag(&words, "unknown-ie", air->unknown_ie);
    add_flag(&words, "longest-drx", air->drx_unknown);
    add_flag(&words, "lost", lost);
    emulation->hooks.observe(emulation->hooks.context, is_down ? node : EMULATION_PARTY_MOBILE,
                             is_down ? EMULATION_PARTY_MOBILE : node, words.text);
}

static void describe_handset(struct words *words, struct emulation *emulation,
                             const struct mobile *mobile)
{
    static const char *const lists[FORBIDDEN_LISTS] = {"forbidden-plmns", "forbidden-regional",
                                                       "forbidden-roaming"};
    const struct handset *handset = &mobile->handset;
    const struct extras *extras = mobile->extras;
    add_flag(words, "off", !handset->on);
    words_add_choice(words, "gmm", states, handset->state);
    words_add_choice(words, "gprs-status", statuses, handset->gprs_status);
    words_add_choice(words, "cs-status", statuses, handset->circuit_status);
    add_flag(words, "imsi-attached", handset->imsi_attached);
    add_rai(words, emulation, "rai", handset->rai);
    if (handset->lai != EMULATION_NONE)
        words_add_lai(words, "lai", lai_of(emulation, handset->lai));
    add_identity(words, "p-tmsi", handset->ptmsi);
    add_flag(words, "signature", handset->signature);
    add_identity(words, "tmsi", handset->has_tmsi ? handset->tmsi : 0);
    add_flag(words, "gprs-key", handset->has_gprs_key);
    add_flag(words, "cs-key", handset->has_circuit_key);
    add_flag(words, "invalid-for-gprs", handset->barred_from_gprs);
    add_flag(words, "invalid-for-cs", handset->barred_from_circuit);
    add_number(words, "attempts", handset->attempts);
    for (size_t list = 0; extras && list < FORBIDDEN_LISTS; list++)
        add_number(words, lists[list], extras->forbidden_count[list]);
    add_number(words, "contexts", extras ? __builtin_popcount(extras->at_mobile.active) : 0);
}

static void describe_sgsn(struct words *words, struct emulation *emulation, struct mobile *mobile,
                          uint16_t node)
{
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    const struct procedure *doubt = procedure_find(emulation, mobile, node, WAIT_RECOVERY);
    const struct extras *extras = mobile->extras;
    add_flag(words, "sgsn-reset", emulation->now < emulation->nodes[node].sgsn_reset_until);
    add_flag(words, "unknown", !record);
    if (!record)
        return;
    words_add_choice(words, "gs", associations, record->association);
    words_add_choice(words, "gmm", states, record->state);
    add_flag(words, "ready", sgsn_has_attached(record) && mobile_is_ready(emulation, mobile));
    add_rai(words, emulation, "rai", record->area);
    add_identity(words, "p-tmsi", record->ptmsi);
    add_identity(words, "old-p-tmsi", doubt ? doubt->old_ptmsi : 0);
    add_flag(words, "vlr-reliable", !record->vlr_unreliable);
    add_flag(words, "emm-waiting", record->emm_waiting);
    add_flag(words, "ngaf", record->ngaf);
    add_flag(words, "unreachable", record->unreachable);
    add_flag(words, "suspended", record->suspended);
    add_number(words, "contexts", extras ? __builtin_popcount(extras->at_sgsn.active) : 0);
}

static void describe_vlr(struct words *words, const struct vlr_record *record)
{
    add_flag(words, "unknown", !record);
    if (!record)
        return;
    words_add_choice(words, "gs", associations, record->association);
    words_add_lai(words, "lai", &record->lai);
    add_flag(words, "radio-contact", record->radio_contact);
    add_identity(words, "tmsi", record->tmsi_confirmed ? record->tmsi : 0);
    add_flag(words, "suspended", record->suspended);
    add_flag(words, "connected", record->connected);
    add_flag(words, "detached", vlr_marked_detached(record));
    add_number(words, "cause", record->detach_cause);
}

void emulation_describe(struct emulation *emulation, uint32_t index, uint16_t party, char *text,
                        size_t size)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct words words = {0};
    if (party >= emulation->node_count) {
        words_add_choice(&words, "audit", verdicts, emulation_inspect(emulation, index).verdict);
        describe_handset(&words, emulation, mobile);
    } else if (emulation->nodes[party].plan.role == EMULATION_SGSN) {
        describe_sgsn(&words, emulation, mobile, party);
    } else {
        vlr_record(emulation, mobile);
        add_flag(&words, "stale", mobile->stale_vlr == party);
        describe_vlr(&words, vlr_record_at(emulation, mobile, party));
    }
    snprintf(text, size, "%s", words.text);
}
