/* The ends of an association that an SGSN reports (TS 29.018 clauses 5, 7 and 8 to 10). */
#include "gateway/subscriber/partitions.h"

static bool is_of_current_pair(const struct subscriber *subscriber, const struct message *message)
{
    return subscriber->record.sgsn == message->source && subscriber->record.vlr == message->target;
}

void detach_indicated(struct partitions *partitions, struct subscriber *subscriber,
                      const struct message *message)
{
    if (subscriber->record.state == STATE_NULL)
        return;
    if (is_of_current_pair(subscriber, message))
        subscriber_end(partitions, subscriber);
    else
        partitions_count(partitions, TRACKING_LATE_DETACH);
}

/* A rejected page or alert. One that crosses a new update says nothing about that update. */
void detach_implied(struct partitions *partitions, struct subscriber *subscriber,
                    const struct message *message)
{
    if (subscriber->record.state == STATE_ASSOCIATED && is_of_current_pair(subscriber, message))
        subscriber_end(partitions, subscriber);
}
