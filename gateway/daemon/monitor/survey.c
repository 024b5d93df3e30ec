#include "gateway/daemon/monitor/survey.h"

#include "gateway/daemon/health.h"

/* A link on the kernel's SCTP costs system calls, and traffic waits for an errand. */
#define LINKS_PER_ERRAND 128

struct batch {
    size_t count;
    link_id ids[LINKS_PER_ERRAND];
    struct link_description links[LINKS_PER_ERRAND];
};

static void describe(struct worker *worker, void *data)
{
    struct batch *batch = data;
    for (size_t i = 0; i < batch->count; i++) {
        links_status(worker->links, batch->ids[i], &batch->links[i].link);
        transport_link_status(worker->transport, batch->ids[i], &batch->links[i].transport);
    }
}

static void ask(struct survey *survey, struct worker *worker)
{
    const struct topology *topology = worker->gateway->topology;
    struct error error;
    for (size_t link = 0; link < topology->link_count;) {
        struct batch *batch = errand_prepare(worker, sizeof *batch, &error);
        if (!batch)
            return;
        batch->count = 0;
        for (; link < topology->link_count && batch->count < LINKS_PER_ERRAND; link++)
            if (topology->link_sets[topology->links[link].link_set].worker == worker->index)
                batch->ids[batch->count++] = link;
        if (batch->count && !errand_run(worker, describe, &error))
            return;
        for (size_t i = 0; i < batch->count; i++) {
            survey->links[batch->ids[i]] = batch->links[i];
            survey->known[batch->ids[i]] = true;
        }
    }
}

static bool fit(struct survey *survey, const struct gateway *gateway)
{
    if (survey->links && survey->known && survey->reloads == gateway->reloads)
        return true;
    survey_destroy(survey);
    survey->links = calloc(gateway->topology->link_count + 1, sizeof *survey->links);
    survey->known = calloc(gateway->topology->link_count + 1, sizeof *survey->known);
    survey->reloads = gateway->reloads;
    return survey->links && survey->known;
}

/* One that has not finished its last errand, or that hangs, would only keep the caller waiting. */
static bool would_answer(const struct worker *worker)
{
    return worker->errand.stage == ERRAND_NONE && !health_is_hung(worker) &&
           !gateway_is_frozen(worker->gateway);
}

bool survey_take(struct survey *survey, struct gateway *gateway)
{
    if (!fit(survey, gateway))
        return false;
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        if (would_answer(&gateway->workers[i]))
            ask(survey, &gateway->workers[i]);
    return true;
}

json_t *survey_report(const struct survey *survey, const struct gateway *gateway)
{
    const struct link_description *by_worker[PLAN_WORKERS_MAX];
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        by_worker[i] = survey->links;
    return report_links(gateway, by_worker);
}

void survey_destroy(struct survey *survey)
{
    free(survey->links);
    free(survey->known);
}
