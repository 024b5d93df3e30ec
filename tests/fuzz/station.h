/*
 * A gateway of one worker between fake peers: its protocol layers, joined as gateway/daemon joins
 * them. It requires of every message that it is accounted for, and that it leaves as it should.
 */
#pragma once

#include <gsgw/bssap.h>
#include <gsgw/m3ua.h>

#include "gateway/dialect/interpreter.h"
#include "gateway/replica/handover.h"
#include "gateway/subscriber/subscribers.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/link/wire.h"

/*
 * Party ids. S2 and S3 are the pool CORE, V1 and V2 the pool METRO, and RURAL has V4's number. S2
 * and V3 are behind two STPs. Of METRO's NRIs, V1 has 0, V2 has 1 and 2, and nobody has 3.
 * In a mixed network S1, S3, V1 and V3 speak the draft.
 */
enum {
    S1,
    S2,
    S3,
    V1,
    V2,
    V3,
    V4,
    METRO,
    CORE,
    RURAL,
    PARTIES
};
enum {
    STP_A,
    STP_B,
    SPARE_STP,
    LINKS = 8
}; /* the nodes' own links follow these */

struct network_choice {
    bool ansi, mixed;
    const char *stp; /* the keys of the first STP's `m3ua` */
};

/* To be kept for all inputs. */
const struct topology *station_network(struct network_choice choice);

extern struct station {
    const struct topology *topology;
    struct wires wires;
    struct sender sender;
    struct links *links;
    struct interpreter *interpreter;
    struct peers *peers;
    const struct view *view;
    struct subscribers *subscribers; /* NULL unless it tracks; a pool then means its first member */
    nanos now;
    bool holds_publication;
    unsigned switchovers;
    gsgw_digits imsis[128]; /* the first that it has seen */
    size_t imsi_count;
} station;

#define SEND_QUEUE (16U << 10) /* a wire with a lower limit is stalled */

void station_start(const struct topology *topology, bool tracks);
void station_stop(void);

/* Connects the link if it must. */
void station_receive(link_id link, uint16_t stream, struct gsgw_octets m3ua);

/* Runs what is due, until nothing more happens. */
void station_settle(void);
void station_wait(nanos span);

static inline bool station_is_connected(link_id link)
{
    struct link_status status;
    links_status(station.links, link, &status);
    return status.state != LINK_DISCONNECTED;
}

/* Any part but HANDOVER_NETWORK. */
void station_save(enum handover_part part, struct archive *archive);

/* As a standby does: it takes all, or changes nothing and says why. */
bool station_restore(const struct handover *handover, struct error *error);

/* events.c: the start of an input, its end, and what happens beside messages. */

/* With every link active but for those below `first_up`. */
void station_open(const struct topology *topology, bool tracks, link_id first_up);

/*
 * Ends all faults, and requires that a message still gets through. Every queue must also empty if
 * the timers are its own, and none has come from a handover that the input made up.
 */
void station_close(bool own_timers);

/* A step of the event, its link or node, and a value. */
enum station_event {
    EVENT_WAIT,
    EVENT_CUT,
    EVENT_BRING_UP,
    EVENT_STALL,
    EVENT_BLOCK,
    EVENT_HOLD_PUBLICATION,
    EVENT_STAND_BY,
    EVENT_COMMAND,
    EVENT_TALLY,
    EVENT_SWITCH_OVER,
    STATION_EVENTS,
};
#define STEP_EVENT 0xff
void station_disturb(struct reader step);
void archive_event(struct archive *script, enum station_event event, uint8_t which, uint8_t value);

/* peer.c: what the nodes send. */

link_id link_of(node_id node);
void peer_brings_up(link_id link);

/* Each returns the length. Without `by_title` it goes by point code. */
#define PEER_ROOM 1024
size_t peer_encode_sccp(node_id from, party_id to, bool by_title, struct gsgw_sccp_message sccp,
                        uint8_t buffer[PEER_ROOM]);
size_t peer_encode_data(node_id from, party_id to, bool by_title, struct gsgw_octets sccp,
                        uint8_t buffer[PEER_ROOM]);

/* The kind of a step of SCCP or BSSAP+: who sends it to whom, and how. */
uint8_t gs_step(node_id from, party_id to, bool by_title);
void peer_sends_sccp(uint8_t kind, struct gsgw_octets sccp);
void peer_sends_gs(uint8_t kind, struct gsgw_octets gs);
#define GS_STEP_KINDS (2 * METRO * PARTIES)

/* passage.c: the checks of one message. */

/* Of a message as it is given to links_send, and the DATA that this made of it. */
void check_departure(const struct message *message, const struct gsgw_m3ua_data *data);
void check_arrival(const struct message *message, struct gsgw_octets m3ua);

/* Of a LOCATION-UPDATE-REQUEST before and after its partition: only the Old LAI may differ. */
void check_update(const struct message *came, const struct message *left);
