/* An active and a standby, with other workers and another order of nodes, over a model of Redis. */
#pragma once

#include "tests/unit/replica/instance.h"
#include "tests/unit/replica/model_store.h"

#define CROWD 3000
#define ROOMY 100000

extern const struct instance_plan plans[2];
extern struct model_store store, offer;
extern struct instance *active, *standby;
extern uint64_t term, dice;

unsigned roll(unsigned sides);

void start(struct instance_plan first, struct instance_plan second);
int set_up(void **state);
int tear_down(void **state);

#define STREAM_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

void step(struct instance *instance);
void run(unsigned milliseconds, struct instance *first, struct instance *second);

/* The standby has applied a batch that was made after this call, and says that it is synced. */
void settle(void);

void attach_crowd(struct instance *instance, unsigned count);
void traffic(struct instance *instance, unsigned count);
void expect_agreement(void);
void swap_roles(uint64_t new_term);
void restart_standby(struct instance_plan plan);
