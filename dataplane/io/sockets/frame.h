/*
 * Both queues of a connection hold frames: eight octets of header, whose last four give the whole
 * frame's length, and then a body. On TCP that header is M3UA's own (RFC 4666 section 3.1), so the
 * queues hold just what is on the wire. On SCTP it is ours, precedes the message, and starts with
 * the stream.
 */
#pragma once

#include "dataplane/base/cursor.h"
#include "dataplane/base/sender.h"

#define FRAME_HEADER 8

static inline uint32_t frame_length(const uint8_t *frame)
{
    return load_be32(frame + 4);
}

static inline uint16_t frame_stream(const uint8_t *frame)
{
    return load_be16(frame);
}

static inline void frame_set_header(uint8_t *frame, uint16_t stream, size_t message_length)
{
    store_be16(frame, stream);
    store_be32(frame + 4, FRAME_HEADER + message_length);
}

enum frame_extent {
    FRAME_WHOLE,
    FRAME_UNFINISHED,
    FRAME_IMPOSSIBLE,
};

/* Of the frame that starts at `at`. `prefix` is the length of a header of ours, or 0 on TCP. */
static inline enum frame_extent frame_extent(const uint8_t *at, const uint8_t *end, size_t prefix)
{
    if (end - at < FRAME_HEADER)
        return FRAME_UNFINISHED;
    size_t length = frame_length(at);
    if (UNLIKELY(length < FRAME_HEADER || length > prefix + TRANSPORT_MESSAGE_MAX))
        return FRAME_IMPOSSIBLE;
    return length <= (size_t)(end - at) ? FRAME_WHOLE : FRAME_UNFINISHED;
}
