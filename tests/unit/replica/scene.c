#include "tests/unit/replica/scene.h"

const struct instance_plan plans[2] = {{"abcxyz", 2, ROOMY}, {"zcyxba", 3, ROOMY}};

struct model_store store, offer;
struct instance *active, *standby;
uint64_t term, dice;

unsigned roll(unsigned sides)
{
    return mix64(++dice) % sides;
}

void start(struct instance_plan first, struct instance_plan second)
{
    model_store_init(&store);
    model_store_init_offer(&offer);
    active = instance_start(&store.calls, &offer.calls, first);
    standby = instance_start(&store.calls, &offer.calls, second);
    instance_lead(active, term = 1);
    instance_step_replicator(active);
}

int set_up(void **state)
{
    (void)state;
    start(plans[0], plans[1]);
    return 0;
}

int tear_down(void **state)
{
    (void)state;
    instance_stop(active);
    instance_stop(standby);
    model_store_destroy(&store);
    model_store_destroy(&offer);
    return 0;
}

void step(struct instance *instance)
{
    instance_step_workers(instance);
    instance_step_replicator(instance);
}

void run(unsigned milliseconds, struct instance *first, struct instance *second)
{
    for (unsigned i = 0; i < milliseconds; i++) {
        instance_now += MILLISECOND;
        step(first);
        if (second)
            step(second);
    }
}

void settle(void)
{
    nanos start = ++instance_now;
    while (active->progress->received_at < start || !standby->progress->status.synced) {
        run(1, active, standby);
        assert_true(instance_now < start + 100 * SECOND);
    }
    assert_true(active->progress->status.synced);
}

void attach_crowd(struct instance *instance, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        instance_attach(instance, i, "abc"[i % 3], "xyz"[i / 3 % 3]);
        if (i % 500 == 0)
            run(5, instance, NULL);
    }
}

void traffic(struct instance *instance, unsigned count)
{
    while (count--) {
        unsigned subscriber = roll(CROWD), what = roll(1000);
        if (what < 400)
            instance_request(instance, subscriber, "abc"[roll(3)], "xyz"[roll(3)]);
        if (what < 300 || what > 700)
            instance_accept(instance, subscriber);
        else if (what > 500)
            instance_detach(instance, subscriber);
        else if (what > 400)
            instance_forget(instance, subscriber);
        else if (what == 400)
            instance_reset(instance, "abc"[roll(3)], "xyz"[roll(3)]);
    }
}

void expect_agreement(void)
{
    for (unsigned i = 0; i < CROWD; i++)
        instance_accept(active, i);
    settle();
    assert_same_tables(active, standby, CROWD);
}

void swap_roles(uint64_t new_term)
{
    struct instance *old = active;
    active = standby;
    standby = old;
    instance_lead(active, term = new_term);
    instance_follow(standby);
}

void restart_standby(struct instance_plan plan)
{
    instance_stop(standby);
    standby = instance_start(&store.calls, &offer.calls, plan);
}
