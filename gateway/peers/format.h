/*
 * The saved form: the format's number, a legend, the epoch, and then a section for each item.
 * Saved changes are the same without the legend.
 * Nodes and parties are 16-bit ids of the legend, and a time is a distance.
 */
#pragma once

#define PEERS_FORMAT 1

/* What follows a semicolon is 0 if the section ends before it. */
enum peers_section {
    SAVED_PAIR = 1,       /* SGSN, VLR, epoch, spread, wiped; unreliable, whether evacuated */
    SAVED_DRAIN = 2,      /* node */
    SAVED_EVACUATION = 3, /* member, interval, next turn, each SGSN that has had its turn */
    SAVED_REBALANCE = 4,  /* pool, share, rate */
    SAVED_DEBT = 5,       /* to, from, pool, whether acknowledged, whether it wipes, sent, due */
    SAVED_ROUND = 6,      /* near, far, whether deferred, not before, each node that waits */

    /*
     * Node, reach, congestion, SSP, silent, flapped, up since, serves from; sick, when it last
     * reset, when it is to be evacuated, whether that has been called off, when it last left
     * a reset unanswered.
     */
    SAVED_SERVICE = 7,
    SAVED_AUTOMATIC_EVACUATION = 8, /* as SAVED_EVACUATION, but it does not drain */
};
