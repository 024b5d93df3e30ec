#include <stdlib.h>
#include <string.h>

#include "gateway/dialect/state.h"

const struct counter_info interpreter_counter_info[INTERPRETER_COUNTER_COUNT] = {
    INTERPRETER_COUNTERS(COUNTER_INFO)};

bool interpreter_is_needed(const struct topology *topology)
{
    for (size_t i = 0; i < topology->node_count; i++)
        if (topology->nodes[i].dialect != DIALECT_TS29018)
            return true;
    return false;
}

struct interpreter *interpreter_create(const struct topology *topology, size_t slots,
                                       const struct interpreter_host *host)
{
    struct interpreter *interpreter =
        calloc(1, sizeof *interpreter + slots * sizeof interpreter->readings[0]);
    if (!interpreter)
        return NULL;
    interpreter->topology = topology;
    interpreter->host = *host;
    return interpreter;
}

void interpreter_destroy(struct interpreter *interpreter)
{
    free(interpreter);
}

uint64_t interpreter_counter(const struct interpreter *interpreter, enum interpreter_counter which)
{
    return interpreter ? counter_read(&interpreter->counters[which]) : 0;
}

void interpreter_inherit_counters(struct interpreter *interpreter, const struct interpreter *old)
{
    for (size_t which = 0; which < INTERPRETER_COUNTER_COUNT; which++)
        counter_add(&interpreter->counters[which], interpreter_counter(old, which));
}

bool interpreter_recode(struct interpreter *interpreter, struct message *message,
                        struct gsgw_octets gs, struct recoded_payload *room)
{
    if (message->length > ARRIVED_MAX) {
        interpreter->host.refuse(interpreter->host.context, message, DROP_TOO_LONG);
        return false;
    }
    message->payload = memcpy(room->octets, message->payload, message->length);
    room->octets[message->length] = 0;
    message->gs_offset = message->length + 1;
    message->gs_length = gs.length;
    message->gs_type = gs.at[0];
    memcpy(room->octets + message->gs_offset, gs.at, gs.length);
    message->length = message->gs_offset + gs.length;
    message->flags = (message->flags & ~MESSAGE_PLAIN_UDT) | MESSAGE_RECODED;
    return true;
}
