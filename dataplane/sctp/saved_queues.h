/* The user data of a saved association. The readers need its TCB, and fail `saved` if it is bad. */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/sctp/association.h"

void sctp_save_queue(const struct sctp_association *association, struct archive *archive);
void sctp_save_inbox(const struct sctp_association *association, struct archive *archive);

/* False if out of memory. Whatever the result, sctp_forget frees what they took. */
bool sctp_read_queue(struct sctp_association *association, struct reader *saved);
bool sctp_read_inbox(struct sctp_association *association, struct reader *saved);
