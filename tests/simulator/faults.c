#include "tests/simulator/faults.h"

#include "tests/simulator/chance.h"
#include "tests/simulator/layout.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

#define FAULTS_IN_A_RUN 8

#define FAULT_ROW(function, name, weight, need) {function, name, weight, need},
const struct fault faults[FAULT_COUNT] = {FAULTS(FAULT_ROW)};

static struct blow {
    const struct fault *fault;
    nanos at;
    struct thread *thread;
} blows[FAULTS_IN_A_RUN];
static size_t blow_count;

bool fault_is_alone;

nanos fault_draw_length(void)
{
    return draw_span(40 * MILLISECOND, 2500 * MILLISECOND);
}

void fault_hold(unsigned *count, nanos length)
{
    ++*count;
    sleep_for(length);
    --*count;
}

static unsigned weight_of(const struct fault *fault)
{
    enum fault_need met = layout.instances > 1 ? NEEDS_PAIR
                          : layout.has_store   ? NEEDS_STORE
                                               : NEEDS_NOTHING;
    return fault->need <= met ? fault->weight : 0;
}

static const struct fault *draw_fault(void)
{
    unsigned total = 0;
    for (size_t i = 0; i < FAULT_COUNT; i++)
        total += weight_of(&faults[i]);
    const struct fault *fault = faults;
    for (unsigned lot = draw(total); lot >= weight_of(fault); fault++)
        lot -= weight_of(fault);
    return fault;
}

static void *strike(void *argument)
{
    const struct blow *blow = argument;
    wait_on(NULL, blow->at);
    story_remark("FAULT: %s", blow->fault->name);
    bool struck = blow->fault->strike();
    tally.faults[blow->fault - faults] += struck;
    story_remark("%s: %s", blow->fault->name, struck ? "over" : "came to nothing");
    return NULL;
}

/* Half of them come close behind another, which is then still being dealt with. */
void faults_start(nanos span)
{
    fault_is_alone = false;
    blow_count = draw_between(2, FAULTS_IN_A_RUN);
    for (size_t i = 0; i < blow_count; i++) {
        struct blow *blow = &blows[i];
        blow->fault = draw_fault();
        blow->at = i && draw(2) ? blows[draw(i)].at + draw_span(MILLISECOND, SECOND)
                                : virtual_now + draw(span);
        blow->thread = thread_start(running->process, strike, blow);
    }
}

void faults_join(void)
{
    for (size_t i = 0; i < blow_count; i++)
        thread_join(blows[i].thread);
}
