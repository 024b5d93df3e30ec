/* Stands in for both backends, for one worker. A test plays the network through it. */
#pragma once

#include "dataplane/io/driver.h"

#define FAKE_LINKS 1000

struct fake {
    struct backend backend;
    struct driver driver;
    struct transport *transport;
    bool opened, shut_down;
    int descriptor;

    /* Runs once, inside the next `receive`. */
    void (*script)(void);

    /* What was committed, for whichever link. `abort` hands it back as one message. */
    char queued[1 << 20];
    size_t backlog;

    bool paused[FAKE_LINKS];
    unsigned dials[FAKE_LINKS];
};

extern struct fake fake_dpdk, fake_sockets;

void fake_connect(struct fake *fake, link_id link);
void fake_disconnect(struct fake *fake, link_id link, const char *cause);
