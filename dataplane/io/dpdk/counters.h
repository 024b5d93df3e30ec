/* What the DPDK driver counts, for each worker. */
#pragma once

#include "dataplane/base/counter.h"

#define DPDK_COUNTER_ROWS(X)                                                                       \
    X(DPDK_RECEIVED, "dpdk_frames_received", "Frames read from the ports")                         \
    X(DPDK_SENT, "dpdk_frames_sent", "Frames that the ports accepted")                             \
    X(DPDK_OVERSIZE, "dpdk_frames_oversize", "Frames dropped as too long for a receive buffer")    \
    X(DPDK_MISSED, "dpdk_frames_missed", "Frames that a device dropped for want of room")          \
    X(DPDK_TRANSMIT_DROPS, "dpdk_transmit_drops",                                                  \
      "Frames dropped at a port that is down or stuck")                                            \
    X(DPDK_STEERED, "dpdk_packets_steered", "Packets passed to the worker that owns their link")   \
    X(DPDK_STEERING_DROPS, "dpdk_steering_drops", "Packets dropped as that worker was far behind") \
    X(DPDK_OFFLOADED, "dpdk_frames_offloaded", "Frames sent with a checksum left to the device")   \
    X(DPDK_VERIFIED, "dpdk_packets_verified", "SCTP packets whose CRC32c the device found good")   \
    X(DPDK_PORT_UPS, "dpdk_port_ups", "Times that a port came up or a memif peer connected")

enum dpdk_counter {
    DPDK_COUNTER_ROWS(COUNTER_ENUM) DPDK_COUNTERS
};
