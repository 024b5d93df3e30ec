#include "gateway/daemon/reload/stranded.h"

#include "dataplane/io/listeners.h"
#include "gateway/daemon/monitor/survey.h"
#include "gateway/daemon/rcu.h"
#include "gateway/text/text.h"

static struct error describe(const char *name, const struct transport_link_status *link,
                             size_t others)
{
    struct error words;
    char address[IP_TEXT_SIZE];
    error_set(&words,
              "link %s%s could not connect again after a takeover or a restart, since nothing "
              "listens on %s port %u: restore that listener, or have the peer connect to a new one",
              quoted(name).text, others ? phrase(" and %zu more", others).text : "",
              ip_format(&link->accepted_on.at[0], address), link->accepted_port);
    return words;
}

struct error reload_find_stranded(struct gateway *gateway, const struct plan *plan,
                                  const link_id *kept, bool only_sockets)
{
    struct survey survey = {0};
    rcu_online();
    bool surveyed = survey_take(&survey, gateway);
    rcu_offline();
    size_t count = 0, first = 0;
    for (size_t id = 0; surveyed && id < gateway->topology->link_count; id++) {
        const struct transport_link_status *link = &survey.links[id].transport;
        if ((kept && kept[id] == NO_LINK) || (only_sockets && link->transport == TRANSPORT_DPDK) ||
            !listener_is_missing(plan, link))
            continue;
        if (!count++)
            first = id;
    }
    struct error words = {""};
    if (count)
        words = describe(gateway->topology->links[first].name, &survey.links[first].transport,
                         count - 1);
    survey_destroy(&survey);
    return words;
}
