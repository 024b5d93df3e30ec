/* DPDK's environment, which a process can start only once. */
#pragma once

#include "dataplane/io/dpdk/port.h"

/*
 * Starts it for these ports, unless it is running. From then until eal_end_start, what DPDK logs is
 * kept for eal_complaints rather than printed.
 */
bool eal_start(const struct plan *plan, const struct port *ports, struct error *error);
void eal_end_start(void);

/* What DPDK has logged since the last call, on one line, or else `otherwise`. */
const char *eal_complaints(const char *otherwise);

/* rte_dev_probe, between eal_start and eal_end_start. It gets past a clash of fanout groups. */
int eal_probe(char *device);

/* Gives back hugepages and shared files, if the plan's own arguments may have made any. */
void eal_stop(const struct plan *plan);

/* Has the thread on which drivers handle their events make the call between two, and waits. */
void eal_run_on_interrupt_thread(void (*run)(void *argument), void *argument);
