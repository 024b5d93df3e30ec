/* The numbers and shapes of RFC 9260 section 3. */
#pragma once

#include "dataplane/base/cursor.h"

#define SCTP_TLV_HEADER_SIZE 4
#define SCTP_DATA_HEADER_SIZE 16
#define SCTP_SACK_HEADER_SIZE 16

enum sctp_chunk_type {
    SCTP_CHUNK_DATA = 0,
    SCTP_CHUNK_INIT = 1,
    SCTP_CHUNK_INIT_ACK = 2,
    SCTP_CHUNK_SACK = 3,
    SCTP_CHUNK_HEARTBEAT = 4,
    SCTP_CHUNK_HEARTBEAT_ACK = 5,
    SCTP_CHUNK_ABORT = 6,
    SCTP_CHUNK_SHUTDOWN = 7,
    SCTP_CHUNK_SHUTDOWN_ACK = 8,
    SCTP_CHUNK_ERROR = 9,
    SCTP_CHUNK_COOKIE_ECHO = 10,
    SCTP_CHUNK_COOKIE_ACK = 11,
    SCTP_CHUNK_SHUTDOWN_COMPLETE = 14,
};

enum sctp_chunk_flag {
    SCTP_FLAG_END = 1,
    SCTP_FLAG_BEGIN = 2,
    SCTP_FLAG_WHOLE = SCTP_FLAG_BEGIN | SCTP_FLAG_END,
    SCTP_FLAG_UNORDERED = 4,
    SCTP_FLAG_IMMEDIATE = 8,
    SCTP_FLAG_REFLECTED = 1, /* the T bit of ABORT and SHUTDOWN COMPLETE */
};

/* What the first octet of an unknown chunk or parameter asks of its receiver (3.2, 3.2.1). */
enum sctp_unknown_action {
    SCTP_UNKNOWN_REPORT = 0x40,
    SCTP_UNKNOWN_SKIP = 0x80,
};

enum sctp_parameter {
    SCTP_PARAMETER_HEARTBEAT_INFO = 1,
    SCTP_PARAMETER_IPV4 = 5,
    SCTP_PARAMETER_IPV6 = 6,
    SCTP_PARAMETER_COOKIE = 7,
    SCTP_PARAMETER_UNRECOGNIZED = 8,
    SCTP_PARAMETER_COOKIE_PRESERVATIVE = 9,
    SCTP_PARAMETER_HOST_NAME = 11,
    SCTP_PARAMETER_ADDRESS_TYPES = 12,
};

enum sctp_cause_code {
    SCTP_CAUSE_NONE = 0,
    SCTP_CAUSE_BAD_STREAM = 1,
    SCTP_CAUSE_MISSING_PARAMETER = 2,
    SCTP_CAUSE_STALE_COOKIE = 3,
    SCTP_CAUSE_OUT_OF_RESOURCE = 4,
    SCTP_CAUSE_UNRESOLVABLE_ADDRESS = 5,
    SCTP_CAUSE_UNKNOWN_CHUNK = 6,
    SCTP_CAUSE_INVALID_PARAMETER = 7,
    SCTP_CAUSE_UNKNOWN_PARAMETERS = 8,
    SCTP_CAUSE_EMPTY_DATA = 9,
    SCTP_CAUSE_COOKIE_IN_SHUTDOWN = 10,
    SCTP_CAUSE_NEW_ADDRESSES = 11,
    SCTP_CAUSE_USER_ABORT = 12,
    SCTP_CAUSE_VIOLATION = 13,
};

struct sctp_cause {
    enum sctp_cause_code code;
    const void *information;
    size_t length;
};

/* Serial number arithmetic (1.6). */
static inline bool tsn_before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}

/* A chunk, a parameter or an error cause, which all have one shape. */
struct sctp_tlv {
    const uint8_t *start;
    size_t length; /* with the header, without the padding */
};

static inline uint8_t sctp_chunk_type(struct sctp_tlv chunk)
{
    return chunk.start[0];
}

static inline uint8_t sctp_chunk_flags(struct sctp_tlv chunk)
{
    return chunk.start[1];
}

static inline struct reader sctp_tlv_value(struct sctp_tlv tlv)
{
    return reader_over(tlv.start + SCTP_TLV_HEADER_SIZE, tlv.length - SCTP_TLV_HEADER_SIZE);
}

/*
 * False at the end, and also for a length that cannot be, which fails the reader. The last one
 * need not be padded.
 */
static inline bool sctp_tlv_next(struct reader *reader, struct sctp_tlv *tlv)
{
    size_t left = reader_left(reader);
    if (left == 0)
        return false;
    size_t length = left >= SCTP_TLV_HEADER_SIZE ? load_be16(reader->at + 2) : 0;
    if (UNLIKELY(length < SCTP_TLV_HEADER_SIZE || length > left)) {
        reader->failed = true;
        return false;
    }
    *tlv = (struct sctp_tlv){reader->at, length};
    reader->at += min_u64(round_up(length, 4), left);
    return true;
}

static inline bool sctp_has_cause(struct sctp_tlv chunk, enum sctp_cause_code code)
{
    struct reader causes = sctp_tlv_value(chunk);
    for (struct sctp_tlv cause; sctp_tlv_next(&causes, &cause);)
        if (load_be16(cause.start) == code)
            return true;
    return false;
}

/* Pads what came before. The result goes to sctp_tlv_end once the value is written. */
static inline uint8_t *sctp_tlv_begin(struct writer *writer, uint16_t type)
{
    write_padding(writer);
    uint8_t *start = writer->at;
    write_u32(writer, (uint32_t)type << 16);
    return start;
}

static inline uint8_t *sctp_chunk_begin(struct writer *writer, uint8_t type, uint8_t flags)
{
    return sctp_tlv_begin(writer, type << 8 | flags);
}

static inline void sctp_tlv_end(struct writer *writer, uint8_t *start)
{
    if (!writer->failed)
        store_be16(start + 2, writer->at - start);
}

static inline void sctp_tlv_write(struct writer *writer, uint16_t type, const void *value,
                                  size_t length)
{
    uint8_t *start = sctp_tlv_begin(writer, type);
    write_octets(writer, value, length);
    sctp_tlv_end(writer, start);
}
