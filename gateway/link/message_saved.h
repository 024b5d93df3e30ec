/* A message as part of saved state. Its nodes and its pool go by a legend, and its link by name. */
#pragma once

#include "gateway/link/message.h"
#include "gateway/topology/legend.h"

/* The same archive must hold the topology's legend. */
void message_save(const struct topology *topology, const struct message *message,
                  struct archive *archive);

/*
 * Gives the message in the terms of the legend's topology, with a payload that points into the
 * reader's octets. Another link of its source stands in for one that is gone.
 *
 * False if its source, its target or its pool is gone: the caller counts it as dropped. Also false,
 * with the reader failed, if the gateway could not have made it.
 */
bool message_read(const struct legend *legend, struct reader *reader, struct message *message);
