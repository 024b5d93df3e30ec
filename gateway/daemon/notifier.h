/*
 * What gsgw tells systemd, by the protocol of sd_notify(3). Without NOTIFY_SOCKET in the
 * environment, none of this does anything. Main thread only; nothing here waits.
 */
#pragma once

struct gateway;

/* Before any thread starts: it takes its variables out of the environment, which children get. */
void notifier_open(void);

/*
 * Call it in each turn of the main loop, from when the gateway has started. It reports readiness
 * and the role, and feeds the watchdog unless a thread hangs. Returns `timeout`, which is poll's,
 * or less if it must be called sooner.
 */
int notifier_turn(const struct gateway *gateway, int timeout);

/* Says that gsgw is stopping, which also ends the watchdog. */
void notifier_close(void);
