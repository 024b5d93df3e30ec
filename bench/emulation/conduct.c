/* The names of the choices that a node's conduct holds. */
#include "bench/emulation/conduct.h"

#include <string.h>

#define CHOICE(name, role, field, ...)                                    \
    {                                                                     \
        name, EMULATION_##role, (const char *const[]){__VA_ARGS__, NULL}, \
            offsetof(struct emulation_conduct, field)                     \
    }

_Static_assert(sizeof(enum emulation_recovery) == sizeof(unsigned), "emulation_choose needs it");

const struct emulation_choice emulation_choices[] = {
    CHOICE("at-vlr-reset", SGSN, at_vlr_reset, "keep", "end"),
    CHOICE("unreliable-vlr", SGSN, unreliable_vlr, "update", "detach", "ignore"),
    CHOICE("failed-vlr", SGSN, failed_vlr, "update", "detach", "ignore"),
    CHOICE("offloaded-vlr", SGSN, offloaded_vlr, "update", "detach"),
    CHOICE("after-restart", SGSN, after_restart, "reset", "no-reset"),
    CHOICE("at-transfer", SGSN, at_transfer, "end", "keep"),
    CHOICE("page-without-lai", SGSN, page_without_lai, "reliable", "unreliable"),
    CHOICE("page-known", SGSN, page_known, "as-unknown", "by-record"),
    CHOICE("search", SGSN, search, "everywhere", "nowhere"),
    CHOICE("old-lai", SGSN, old_lai, "from-mobile", "from-rai"),
    CHOICE("initiation", SGSN, initiation, "standard", "early"),
    CHOICE("at-sgsn-reset", VLR, at_sgsn_reset, "end", "keep"),
    CHOICE("paging", VLR, paging, "gs", "gs-then-a", "gs-and-a"),
    CHOICE("without-contact", VLR, without_contact, "gs-and-a", "a"),
    CHOICE("unconfirmed-tmsi", VLR, unconfirmed_tmsi, "imsi", "new", "old"),
    CHOICE("tmsi", VLR, tmsi_policy, "as-needed", "always", "never", "withdraw"),
    {0},
};

const struct emulation_choice *emulation_choice_named(const char *name)
{
    for (const struct emulation_choice *choice = emulation_choices; choice->name; choice++)
        if (strcmp(choice->name, name) == 0)
            return choice;
    return NULL;
}

bool emulation_choose(struct emulation_conduct *conduct, const struct emulation_choice *choice,
                      const char *word)
{
    for (unsigned value = 0; choice->words[value]; value++) {
        if (strcmp(choice->words[value], word) == 0) {
            memcpy((char *)conduct + choice->offset, &value, sizeof value);
            return true;
        }
    }
    return false;
}
