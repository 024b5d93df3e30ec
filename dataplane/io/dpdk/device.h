/*
 * A port's `device` text: what kind it is, what DPDK is told about it, and the checks that can say
 * more about a failure than DPDK's drivers do. None of this needs the EAL.
 */
#pragma once

#include "dataplane/base/error.h"
#include "dataplane/base/plan.h"

#define DEVICE_NAME_SIZE 64
#define DEVICE_VALUE_SIZE 128
#define DEVICE_TEXT_SIZE 1024

enum device_kind {
    DEVICE_PCI,
    DEVICE_MEMIF,
    DEVICE_AF_PACKET,
    DEVICE_AF_XDP,
    DEVICE_OTHER,
};

struct device {
    const struct plan_port *plan;
    enum device_kind kind;
    char name[DEVICE_NAME_SIZE];       /* without the arguments, which may hold a secret */
    char interface[DEVICE_VALUE_SIZE]; /* of af_packet and af_xdp */
    unsigned interface_index;          /* of that, when it was opened */
    size_t frame_room;                 /* what a receive buffer must hold */
    int claim;                         /* a descriptor that keeps other instances off, or -1 */
};

/* Fills in `device` and checks that it can be opened. device_release is needed either way. */
bool device_prepare(struct device *device, const struct plan_port *plan, struct error *error);
void device_release(struct device *device);

/* Copies the value of an argument, if there is one with this key. */
bool device_argument(const struct device *device, const char *key, char value[DEVICE_VALUE_SIZE]);

/*
 * The device as DPDK is to see it: `forced` arguments ("key=value,..." or ""), then those of the
 * plan's that have other keys, then our defaults.
 */
void device_describe(const struct device *device, const char *forced, char text[DEVICE_TEXT_SIZE]);

/* What to try when the device's driver refuses it. */
const char *device_remedy(const struct device *device);
