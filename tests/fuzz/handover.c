/*
 * The first step is one part of a handover, or a whole one. The other parts are those of a busy
 * gateway. What is taken over must then carry the steps that follow, and be saved again.
 */
#include <gsgw/draft.h>

#include "dataplane/base/crc32c.h"
#include "dataplane/sctp/saved.h"
#include "tests/fuzz/gs.h"
#include "tests/fuzz/stack.h"

#define WHOLE HANDOVER_PART_COUNT
#define KINDS (WHOLE + 1)

static struct scene {
    const struct topology *network;
    struct archive parts[HANDOVER_PART_COUNT];
} scenes[4];

/*
 * Resets that are owed, held and pending updates, open questions, a detach that awaits every
 * member, a member that is passed over, and messages that wait.
 */
static void make_busy(const struct topology *network)
{
    bool mixed = interpreter_is_needed(network);
    struct archive script = {0};
    archive_gs(&script, network, S2, V3, GSGW_BSSAP_LOCATION_UPDATE_REQUEST);
    archive_gs(&script, network, S2, METRO, GSGW_BSSAP_IMSI_DETACH_INDICATION);
    archive_gs(&script, network, V2, CORE, GSGW_BSSAP_LOCATION_UPDATE_REJECT);
    archive_gs(&script, network, V2, CORE, GSGW_BSSAP_PAGING_REQUEST);
    archive_gs(&script, network, S3, V4,
               mixed ? GSGW_DRAFT_GPRS_DETACH : GSGW_BSSAP_LOCATION_UPDATE_REQUEST);
    archive_gs(&script, network, V2, CORE, GSGW_BSSAP_RESET_INDICATION);
    archive_gs(&script, network, S1, METRO, GSGW_BSSAP_RESET_INDICATION);
    archive_gs(&script, network, mixed ? S2 : S1, METRO, GSGW_BSSAP_LOCATION_UPDATE_REQUEST);
    archive_event(&script, EVENT_COMMAND, 0x84, 0xd4);
    archive_event(&script, EVENT_BLOCK, STP_B, 1);
    archive_event(&script, EVENT_CUT, link_of(V4), 0);
    archive_gs(&script, network, S2, V4, GSGW_BSSAP_ALERT_ACK);
    gs_steps(archive_reader(&script), NULL);
    archive_free(&script);
}

static struct archive sealed(const struct scene *scene, enum handover_part replaced,
                             struct reader octets)
{
    struct archive whole = {0};
    struct error error;
    handover_begin(&whole, false);
    for (enum handover_part part = 0; part < HANDOVER_PART_COUNT; part++) {
        size_t section = handover_begin_part(&whole, part);
        if (part == replaced)
            archive_octets(&whole, octets.at, reader_left(&octets));
        else
            archive_octets(&whole, scene->parts[part].octets, scene->parts[part].length);
        archive_end(&whole, section);
    }
    REQUIRE(handover_seal(&whole, &error));
    return whole;
}

static void take_over(const struct scene *scene, struct reader whole, struct reader steps)
{
    struct handover handover;
    struct error error = {""};
    if (!handover_open(&handover, whole, &error)) {
        REQUIRE(*error.text);
        return;
    }
    station_start(scene->network, true);
    if (!station_restore(&handover, &error)) {
        REQUIRE(*error.text);
        station_stop();
        return;
    }
    gs_steps(steps, NULL);
    station_disturb(reader_over((uint8_t[]){EVENT_SWITCH_OVER}, 1));
    station_close(false);
}

static void resume_association(unsigned choices, struct reader saved)
{
    struct error error = {""};
    stacks_open(choices);
    stack_dial(&ours);
    stack_dial(&theirs);
    stacks_exchange(0);
    sctp_forget(ours.sctp, 0);
    if (sctp_resume(ours.sctp, 0, saved, stack_now, &error)) {
        sctp_succeed(ours.sctp, stack_now);
        stack_send(&ours, 1, 2000);
        stack_send(&theirs, 1, 2000);
        stacks_wait(3 * SECOND, reader_left(&saved) % 8 ? 0 : 0xff);
    } else {
        REQUIRE(*error.text && stack_association(&ours)->tcb.state == SCTP_STATE_CLOSED);
    }
    stacks_close();
}

void fuzz_one(struct reader input)
{
    uint8_t kind;
    struct reader step;
    if (!next_step(&input, &kind, &step))
        return;
    unsigned part = kind % KINDS, choice = kind / KINDS % COUNT_OF(scenes);
    struct archive whole = {0};
    if (part == HANDOVER_NETWORK) {
        resume_association(choice, step);
    } else {
        if (part == WHOLE) {
            archive_octets(&whole, step.at, reader_left(&step));
            archive_u32(&whole, crc32c(0, step.at, reader_left(&step)));
        } else {
            whole = sealed(&scenes[choice], part, step);
        }
        take_over(&scenes[choice], archive_reader(&whole), input);
    }
    archive_free(&whole);
    while (next_step(&input, &kind, &step))
        continue;
}

void fuzz_set_up(void)
{
    const struct network_choice choices[COUNT_OF(scenes)] = {
        {.stp = "traffic_mode: override"},
        {.mixed = true},
        {.stp = "role: asp, t_beat: 5s"},
        {.stp = "role: ipsp, exchange: double, registration: true", .ansi = true}};
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        scenes[i].network = station_network(choices[i]);
        station_open(scenes[i].network, true, 0);
        make_busy(scenes[i].network);
        for (enum handover_part part = 0; part < HANDOVER_PART_COUNT; part++)
            station_save(part, &scenes[i].parts[part]);
        station_close(true);
    }
}

static void seed_part(size_t choice, unsigned part, const uint8_t *octets, size_t length)
{
    struct archive script = {0};
    archive_step(&script, choice * KINDS + part, octets, length);
    archive_gs(&script, scenes[choice].network, V2, CORE, GSGW_BSSAP_RESET_ACK);
    archive_gs(&script, scenes[choice].network, S2, METRO, GSGW_BSSAP_RESET_ACK);
    seed_archive(&script);
}

static void seed_association(size_t choice)
{
    struct archive saved = {0};
    sctp_save(ours.sctp, 0, &saved, stack_now);
    seed_part(choice, HANDOVER_NETWORK, saved.octets, saved.length);
    archive_free(&saved);
}

static void seed_associations(size_t choice)
{
    stacks_open(choice);
    stack_dial(&ours);
    stack_dial(&theirs);
    if (choice & WE_DIAL)
        seed_association(choice);
    stacks_exchange(0);
    ours.refuses = true;
    for (unsigned i = 0; i < 4; i++) {
        stack_send(&ours, i, 20);
        stack_send(&theirs, i % 2, 20);
        stacks_exchange(i % 2 ? 0 : 0xff);
    }
    seed_association(choice);
    stacks_close();
}

void fuzz_seeds(void)
{
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        for (enum handover_part part = 0; part < HANDOVER_NETWORK; part++)
            seed_part(i, part, scenes[i].parts[part].octets, scenes[i].parts[part].length);
        seed_associations(i);
    }
    struct archive whole = sealed(scenes, WHOLE, (struct reader){0});
    seed_part(0, WHOLE, whole.octets, whole.length - sizeof(uint32_t));
    archive_free(&whole);
}
