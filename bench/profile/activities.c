#include "bench/profile/activities.h"

static uint16_t area_of(struct rig *rig, uint32_t mobile)
{
    return emulation_inspect(rig->emulation, mobile).area;
}

static uint16_t any_area(struct rig *rig)
{
    uint16_t area;
    do
        area = rig_draw(rig, rig->cast.region_count * REGION_AREAS);
    while (rig->focus != NO_NAME && rig->cast.regions[area / REGION_AREAS].vlrs != rig->focus);
    return area;
}

void activity_attach(struct rig *rig, uint32_t mobile)
{
    emulation_attach(rig->emulation, mobile, any_area(rig), EMULATION_ATTACH_COMBINED);
}

void activity_periodic_update(struct rig *rig, uint32_t mobile)
{
    emulation_periodic_update(rig->emulation, mobile);
}

void activity_change_location_area(struct rig *rig, uint32_t mobile)
{
    emulation_move(rig->emulation, mobile, area_of(rig, mobile) ^ OTHER_LOCATION_AREA);
}

/* Where real equipment has the VLR, or has yet to register the mobile, there is nobody to call it.
 */
void activity_call(struct rig *rig, uint32_t mobile)
{
    if ((rig->whole || emulation_inspect(rig->emulation, mobile).vlr != EMULATION_NONE) &&
        emulation_call(rig->emulation, mobile) && rig_watches(rig, mobile))
        rig->watch.calls++;
}

/* Two procedures that cross may both fail within the standards, and would blunt the checks. */
static bool is_idle(struct rig *rig, uint32_t mobile, const struct emulation_view *view)
{
    return view->verdict != VERDICT_UNSETTLED &&
           !ledger_awaits(&rig->ledger, emulation_imsi(rig->emulation, mobile));
}

void activity_return_as_stranger(struct rig *rig, uint32_t mobile)
{
    struct emulation_view view = emulation_inspect(rig->emulation, mobile);
    if (!is_idle(rig, mobile, &view))
        return;
    emulation_purge(rig->emulation, mobile);
    emulation_periodic_update(rig->emulation, mobile);
}

void activity_switch_off(struct rig *rig, uint32_t mobile)
{
    emulation_detach(rig->emulation, mobile, EMULATION_DETACH_COMBINED, true);
}

static void change_routing_area(struct rig *rig, uint32_t mobile)
{
    emulation_move(rig->emulation, mobile, area_of(rig, mobile) ^ OTHER_ROUTING_AREA);
}

static void travel(struct rig *rig, uint32_t mobile)
{
    emulation_move(rig->emulation, mobile, any_area(rig));
}

/* The attach is right behind the detach, so that their order matters. */
static void switch_off_and_on(struct rig *rig, uint32_t mobile)
{
    uint16_t area = area_of(rig, mobile);
    activity_switch_off(rig, mobile);
    emulation_attach(rig->emulation, mobile, area, EMULATION_ATTACH_COMBINED);
}

static void leave_gprs_and_return(struct rig *rig, uint32_t mobile)
{
    emulation_detach(rig->emulation, mobile, EMULATION_DETACH_GPRS, false);
    emulation_attach(rig->emulation, mobile, area_of(rig, mobile), EMULATION_ATTACH_COMBINED);
}

static void alert(struct rig *rig, uint32_t mobile)
{
    emulation_alert(rig->emulation, mobile);
}

static void ask_for_imei(struct rig *rig, uint32_t mobile)
{
    emulation_ms_information(rig->emulation, mobile, GSGW_REQUEST_IMEI);
}

static void send_time_zone(struct rig *rig, uint32_t mobile)
{
    static const uint8_t time_zone[] = {0x46, 0x40}; /* GSM 04.08 10.5.3.8 */
    emulation_mm_information(rig->emulation, mobile,
                             (struct gsgw_octets){time_zone, sizeof time_zone});
}

static const uint8_t tunnelled[] = "tunnelled";
static const struct gsgw_tunnel tunnel = {.protocol = 1, .payload = {tunnelled, sizeof tunnelled}};

static void tunnel_down(struct rig *rig, uint32_t mobile)
{
    emulation_downlink_tunnel(rig->emulation, mobile, &tunnel);
}

static void tunnel_up(struct rig *rig, uint32_t mobile)
{
    emulation_uplink_tunnel(rig->emulation, mobile, &tunnel);
}

/* docs/load-generator.md lists it. The shares are our own, not a measured network's. */
static const struct {
    activity *start;
    uint8_t percent;
    bool by_vlr;
} busy_hour[] = {
    {activity_call, 35, true},
    {activity_change_location_area, 20, false},
    {travel, 10, false},
    {activity_periodic_update, 10, false},
    {change_routing_area, 5, false},
    {switch_off_and_on, 8, false},
    {leave_gprs_and_return, 2, false},
    {alert, 3, true},
    {ask_for_imei, 3, true},
    {send_time_zone, 2, true},
    {tunnel_down, 1, true},
    {tunnel_up, 1, false},
};

void activity_busy_hour(struct rig *rig, uint32_t mobile)
{
    size_t drawn = 0;
    for (unsigned lot = rig_draw(rig, 100); lot >= busy_hour[drawn].percent; drawn++)
        lot -= busy_hour[drawn].percent;
    struct emulation_view view = emulation_inspect(rig->emulation, mobile);
    bool is_played = (busy_hour[drawn].by_vlr ? view.vlr : view.area) != EMULATION_NONE;
    if (is_played && is_idle(rig, mobile, &view))
        busy_hour[drawn].start(rig, mobile);
}
