/* What an SCTP endpoint counts. */
#pragma once

#include "dataplane/base/counter.h"

/* clang-format off */
#define SCTP_COUNTER_TABLE(X) \
    X(SCTP_PACKETS_RECEIVED, "sctp_packets_received", "Packets received, good or bad") \
    X(SCTP_PACKETS_SENT, "sctp_packets_sent", "Packets sent") \
    X(SCTP_NO_BUFFER, "sctp_no_buffer", "Packets put off or lost for want of a device buffer") \
    X(SCTP_NO_MEMORY, "sctp_no_memory", "Chunks and messages refused for want of memory") \
    X(SCTP_ESTABLISHED, "sctp_established", "Associations that came up") \
    X(SCTP_RESTARTS, "sctp_restarts", "Associations that the peer replaced with a new one") \
    X(SCTP_SHUTDOWNS, "sctp_shutdowns", "Associations that ended gracefully") \
    X(SCTP_ABORTS_RECEIVED, "sctp_aborts_received", "Associations that the peer aborted") \
    X(SCTP_ABORTS_SENT, "sctp_aborts_sent", "ABORT chunks sent") \
    X(SCTP_PEERS_LOST, "sctp_peers_lost", "Associations and dials given up for lack of answers") \
    X(SCTP_ERRORS_RECEIVED, "sctp_errors_received", "ERROR chunks received") \
    X(SCTP_SACKS_SENT, "sctp_sacks_sent", "SACK chunks sent") \
    X(SCTP_RETRANSMISSIONS, "sctp_retransmissions", "DATA chunks sent again") \
    X(SCTP_FAST_RETRANSMITS, "sctp_fast_retransmits", "DATA chunks found lost by gap reports") \
    X(SCTP_TIMEOUTS, "sctp_timeouts", "Expiries of the retransmission timer") \
    X(SCTP_RENEGED_BY_PEER, "sctp_reneged_by_peer", "Chunks that the peer acknowledged, then not") \
    X(SCTP_WINDOW_PROBES, "sctp_window_probes", "DATA chunks sent into a closed window") \
    X(SCTP_DUPLICATES, "sctp_duplicates", "DATA chunks received more than once") \
    X(SCTP_OUT_OF_ORDER, "sctp_out_of_order", "DATA chunks received after a gap") \
    X(SCTP_WINDOW_DROPS, "sctp_window_drops", "DATA chunks dropped because our window was full") \
    X(SCTP_HEARTBEATS_MISSED, "sctp_heartbeats_missed", "Heartbeats that were not answered") \
    X(SCTP_PATH_FAILURES, "sctp_path_failures", "Times that an active path stopped answering") \
    X(SCTP_MTU_REDUCTIONS, "sctp_mtu_reductions", "Times that a path's MTU was lowered") \
    X(SCTP_ICMP_IGNORED, "sctp_icmp_ignored", "ICMP errors that matched no association") \
    X(SCTP_OUT_OF_THE_BLUE, "sctp_out_of_the_blue", "Packets that belong to no association") \
    X(SCTP_BAD_LENGTH, "sctp_bad_length", "Packets too short for their header or their chunks") \
    X(SCTP_BAD_CHECKSUM, "sctp_bad_checksum", "Packets with a wrong CRC32c") \
    X(SCTP_BAD_PORT, "sctp_bad_port", "Packets from or to port 0") \
    X(SCTP_BAD_TAG, "sctp_bad_tag", "Packets with a wrong verification tag") \
    X(SCTP_BAD_BUNDLE, "sctp_bad_bundle", "Packets that bundle a chunk that must travel alone") \
    X(SCTP_BAD_INIT, "sctp_bad_init", "INIT and INIT ACK chunks with a wrong or missing value") \
    X(SCTP_BAD_COOKIE, "sctp_bad_cookie", "Cookies that we did not make for their sender") \
    X(SCTP_STALE_COOKIE, "sctp_stale_cookie", "Cookies that came back too late") \
    X(SCTP_BAD_STREAM, "sctp_bad_stream", "DATA chunks on a stream that was not agreed") \
    X(SCTP_BAD_DATA, "sctp_bad_data", "DATA chunks that are empty or break a message's sequence") \
    X(SCTP_TOO_LONG, "sctp_too_long", "Messages too long to reassemble") \
    X(SCTP_BAD_SACK, "sctp_bad_sack", "Acknowledgements that are malformed or of unsent data") \
    X(SCTP_BAD_HEARTBEAT, "sctp_bad_heartbeat", "Heartbeat answers that are not to ours") \
    X(SCTP_UNKNOWN_CHUNKS, "sctp_unknown_chunks", "Chunks of a type that we do not implement") \
    X(SCTP_UNEXPECTED_CHUNKS, "sctp_unexpected_chunks", "Chunks ignored in the present state")
/* clang-format on */

enum sctp_counter {
    SCTP_COUNTER_TABLE(COUNTER_ENUM) SCTP_COUNTERS
};

extern const struct counter_info sctp_counter_info[SCTP_COUNTERS];
