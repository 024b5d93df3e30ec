#include "tests/simulator/crowd.h"

#include "tests/simulator/chance.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/nodes.h"

unsigned crowd_draw_area(void)
{
    return draw(nodes.area_count);
}

static void send_tunnel(struct emulation *emulation, uint32_t mobile, bool is_uplink, size_t length)
{
    static const uint8_t payload[220];
    struct gsgw_tunnel tunnel = {.protocol = 1, .payload = {payload, length}};
    (is_uplink ? emulation_uplink_tunnel : emulation_downlink_tunnel)(emulation, mobile, &tunnel);
}

static void act(struct emulation *emulation, uint32_t mobile)
{
    static bool (*const plain[])(struct emulation *, uint32_t) = {
        emulation_call,           emulation_call,  emulation_call,
        emulation_call,           emulation_alert, emulation_periodic_update,
        emulation_circuit_update, emulation_purge};
    unsigned action = draw(24);
    if (action < COUNT_OF(plain))
        plain[action](emulation, mobile);
    else if (action < 14)
        emulation_move(emulation, mobile, crowd_draw_area());
    else if (action < 18)
        emulation_attach(emulation, mobile, crowd_draw_area(), EMULATION_ATTACH_COMBINED);
    else if (action < 20)
        emulation_detach(emulation, mobile, draw_between(1, 3), draw(2));
    else if (action == 20)
        emulation_network_detach(emulation, mobile, draw_between(1, 3), 0);
    else if (action == 21)
        emulation_ms_information(emulation, mobile, draw_between(1, 8));
    else
        send_tunnel(emulation, mobile, action == 22, draw_between(1, 200));
}

/* A few get most of it, and some get several things at once, so that procedures cross. */
void crowd_run(nanos until)
{
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++)
        if (draw_percent(80))
            emulation_attach(nodes_emulation(), mobile, crowd_draw_area(),
                             EMULATION_ATTACH_COMBINED);
    nanos longest_gap = draw_span(50 * MILLISECOND, 400 * MILLISECOND);
    while (virtual_now < until) {
        nodes_wake();
        sleep_for(draw_span(200 * MICROSECOND, longest_gap) + draw(longest_gap / 4));
        uint32_t mobile = draw(draw_percent(40) ? 3 : layout.mobile_count);
        for (unsigned count = draw_span(1, 8); count; count--) {
            act(nodes_emulation(), mobile);
            mobile = draw_percent(50) ? mobile : draw(layout.mobile_count);
        }
    }
    nodes_wake();
}

void crowd_flood(unsigned count)
{
    bool is_uplink = draw(2);
    struct emulation *emulation = nodes_emulation();
    for (unsigned i = 0; i < count; i++)
        send_tunnel(emulation, draw(layout.mobile_count), is_uplink, 200);
    nodes_wake();
}
