#include "tests/simulator/conduct.h"

#include "tests/simulator/chance.h"
#include "tests/simulator/layout.h"

static void draw_choice(struct emulation_conduct *conduct, const struct emulation_choice *choice)
{
    size_t count = 0;
    while (choice->words[count])
        count++;
    emulation_choose(conduct, choice, choice->words[draw(count)]);
}

static void draw_node(struct emulation_conduct *conduct, enum emulation_role role)
{
    for (const struct emulation_choice *choice = emulation_choices; choice->name; choice++)
        if (choice->role == role && draw_percent(40))
            draw_choice(conduct, choice);
    conduct->sends_imeisv = draw_percent(20);
    /* Each of these two policies is meant for one kind of SGSN. */
    if (layout.reset_policy == RESET_STANDARD)
        conduct->at_vlr_reset = EMULATION_SGSN_KEEPS;
    if (layout.reset_policy == RESET_SPREAD)
        conduct->at_vlr_reset = EMULATION_SGSN_ENDS;
}

void conduct_draw(struct emulation *emulation)
{
    for (unsigned node = 0; node < layout.node_count; node++)
        draw_node(emulation_conduct(emulation, node),
                  layout.nodes[node].is_vlr ? EMULATION_VLR : EMULATION_SGSN);
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        emulation_set_trait(emulation, mobile, EMULATION_SENDS_NRI, draw_percent(50));
        emulation_set_trait(emulation, mobile, EMULATION_EMM_COMBINED, draw_percent(20));
    }
}

void conduct_settle(struct emulation *emulation)
{
    for (unsigned node = 0; node < layout.node_count; node++) {
        struct emulation_conduct *conduct = emulation_conduct(emulation, node);
        conduct->paging = EMULATION_PAGE_OVER_GS;
        conduct->unreliable_vlr = EMULATION_RECOVER_BY_UPDATE;
        /* A late TMSI-REALLOCATION-COMPLETE confirms a lost TMSI, and Gs cannot show that. */
        conduct->tmsi_policy = EMULATION_TMSI_ALWAYS;
        /* If the table has no room for the subscriber, that message goes by the hash. */
        if (!layout_has_room_for_all())
            conduct->unconfirmed_tmsi = EMULATION_PAGE_BY_IMSI;
    }
}
