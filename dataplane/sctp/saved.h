/* An association written out, to go on in another endpoint: of another worker, process or release.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/sctp/succession.h"

/* Appends the link's association or handshake, which it must have. It changes nothing. */
void sctp_save(const struct sctp_endpoint *endpoint, link_id link, struct archive *archive,
               nanos now);

/*
 * Gives that to a link which has none, and whose remote addresses include its paths. The host is
 * not told that it is up. On failure the link is as it was; sctp_forget undoes a success.
 */
bool sctp_resume(struct sctp_endpoint *endpoint, link_id link, struct reader saved, nanos now,
                 struct error *error);
