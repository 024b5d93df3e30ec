/* DATA (RFC 4666 3.3.1), which every relayed message passes through twice. */
#include "gateway/codec/m3ua/format.h"

/* `value` is a Protocol Data of at least M3UA_ROUTING_LABEL octets. */
static inline void load_protocol_data(struct gsgw_m3ua_data *data, struct gsgw_octets value)
{
    data->opc = load_be32(value.at);
    data->dpc = load_be32(value.at + 4);
    data->si = value.at[8];
    data->ni = value.at[9];
    data->priority = value.at[10];
    data->sls = value.at[11];
    data->payload.at = value.at + M3UA_ROUTING_LABEL;
    data->payload.length = value.length - M3UA_ROUTING_LABEL;
}

/* Takes the next parameter if it is a 32-bit one with this tag. */
static inline bool take_u32(struct reader *reader, uint16_t tag, uint32_t *value)
{
    *value = 0;
    if (reader_left(reader) < M3UA_U32_PARAMETER ||
        load_be32(reader->at) != m3ua_parameter_head(tag, 4))
        return false;
    *value = load_be32(reader->at + M3UA_PARAMETER_HEADER);
    reader->at += M3UA_U32_PARAMETER;
    return true;
}

/* True for a valid DATA that is laid out as in the RFC's figure, with its padding. */
static inline bool decode_usual(const uint8_t *octets, size_t length, struct gsgw_m3ua_data *data)
{
    if (length < GSGW_M3UA_HEADER_LENGTH ||
        load_be32(octets) != m3ua_message_head(GSGW_M3UA_DATA) ||
        load_be32(octets + M3UA_LENGTH_OFFSET) != length)
        return false;

    struct reader reader =
        reader_over(octets + GSGW_M3UA_HEADER_LENGTH, length - GSGW_M3UA_HEADER_LENGTH);
    data->has_network_appearance =
        take_u32(&reader, GSGW_M3UA_TAG_NETWORK_APPEARANCE, &data->network_appearance);
    data->has_routing_context =
        take_u32(&reader, GSGW_M3UA_TAG_ROUTING_CONTEXT, &data->routing_context);

    uint32_t head = read_u32(&reader);
    size_t declared = head & UINT16_MAX;
    if (head >> 16 != GSGW_M3UA_TAG_PROTOCOL_DATA ||
        declared < M3UA_PARAMETER_HEADER + M3UA_ROUTING_LABEL)
        return false;

    size_t value_length = declared - M3UA_PARAMETER_HEADER;
    const uint8_t *value = read_octets(&reader, round_up(value_length, 4));
    if (!value)
        return false;
    load_protocol_data(data, (struct gsgw_octets){value, value_length});

    data->has_correlation_id =
        take_u32(&reader, GSGW_M3UA_TAG_CORRELATION_ID, &data->correlation_id);
    return reader_left(&reader) == 0;
}

/* Out of line, so that the usual case saves no registers for it. */
static NOINLINE enum gsgw_m3ua_error decode_any(const uint8_t *octets, size_t length,
                                                struct gsgw_m3ua_data *data)
{
    struct gsgw_m3ua_message message;
    enum gsgw_m3ua_error error = gsgw_m3ua_decode(octets, length, &message);
    if (error != GSGW_M3UA_OK)
        return error;

    struct gsgw_octets all = message.parameters, protocol_data;
    if (message.type != GSGW_M3UA_DATA ||
        !gsgw_m3ua_find(all, GSGW_M3UA_TAG_PROTOCOL_DATA, &protocol_data))
        return GSGW_M3UA_UNEXPECTED_MESSAGE;

    *data = (struct gsgw_m3ua_data){0};
    load_protocol_data(data, protocol_data);
    data->has_network_appearance =
        gsgw_m3ua_find_u32(all, GSGW_M3UA_TAG_NETWORK_APPEARANCE, &data->network_appearance);
    data->has_routing_context =
        gsgw_m3ua_find_u32(all, GSGW_M3UA_TAG_ROUTING_CONTEXT, &data->routing_context);
    data->has_correlation_id =
        gsgw_m3ua_find_u32(all, GSGW_M3UA_TAG_CORRELATION_ID, &data->correlation_id);
    return GSGW_M3UA_OK;
}

enum gsgw_m3ua_error gsgw_m3ua_data_decode(const uint8_t *octets, size_t length,
                                           struct gsgw_m3ua_data *data)
{
    if (LIKELY(decode_usual(octets, length, data)))
        return GSGW_M3UA_OK;

    /* By way of a copy, so that an inlining caller can keep `data` in registers. */
    struct gsgw_m3ua_data any = {0};
    enum gsgw_m3ua_error error = decode_any(octets, length, &any);
    *data = any;
    return error;
}

size_t gsgw_m3ua_data_length(const struct gsgw_m3ua_data *data)
{
    if (UNLIKELY(data->payload.length > M3UA_VALUE_MAX - M3UA_ROUTING_LABEL))
        return 0;
    size_t extras =
        data->has_network_appearance + data->has_routing_context + data->has_correlation_id;
    return GSGW_M3UA_HEADER_LENGTH + extras * M3UA_U32_PARAMETER + M3UA_PARAMETER_HEADER +
           M3UA_ROUTING_LABEL + round_up(data->payload.length, 4);
}

static inline uint8_t *store_u32_parameter(uint8_t *at, uint16_t tag, uint32_t value)
{
    store_be32(at, m3ua_parameter_head(tag, 4));
    store_be32(at + M3UA_PARAMETER_HEADER, value);
    return at + M3UA_U32_PARAMETER;
}

uint8_t *gsgw_m3ua_data_frame(const struct gsgw_m3ua_data *restrict data, uint8_t *restrict buffer)
{
    uint8_t *at = buffer + GSGW_M3UA_HEADER_LENGTH;
    if (data->has_network_appearance)
        at = store_u32_parameter(at, GSGW_M3UA_TAG_NETWORK_APPEARANCE, data->network_appearance);
    if (data->has_routing_context)
        at = store_u32_parameter(at, GSGW_M3UA_TAG_ROUTING_CONTEXT, data->routing_context);

    uint8_t *payload = m3ua_protocol_data(at, data);
    uint8_t *end = payload + round_up(data->payload.length, 4);
    if (data->has_correlation_id)
        end = store_u32_parameter(end, GSGW_M3UA_TAG_CORRELATION_ID, data->correlation_id);
    m3ua_data_head(buffer, end - buffer);
    return payload;
}

size_t gsgw_m3ua_data_encode(const struct gsgw_m3ua_data *data, uint8_t *buffer, size_t size)
{
    size_t length = gsgw_m3ua_data_length(data);
    if (length == 0 || length > size)
        return 0;
    copy_short(gsgw_m3ua_data_frame(data, buffer), data->payload.at, data->payload.length);
    return length;
}
