/* UDT, UDTS, XUDT and XUDTS (Q.713 4.10, 4.11, 4.18, 4.19). */
#include <gsgw/sccp.h>

#include "gateway/codec/names.h"
#include "gateway/codec/view.h"

/* The pointers, in their order. Each counts from its own octet. */
enum {
    CALLED,
    CALLING,
    DATA,
    OPTIONAL, /* only in the extended types; 0 if there is no optional part */
};

enum {
    END_OF_OPTIONS = 0x00,
    SEGMENTATION = 0x10,
    IMPORTANCE = 0x12,
};

enum {
    SEGMENTATION_LENGTH = 4,
    FIRST_SEGMENT = 0x80,
    IN_SEQUENCE = 0x40,
    REMAINING_MASK = 0x0f,
    IMPORTANCE_MASK = 0x07,
};

static inline bool is_extended(uint8_t type)
{
    return type == GSGW_SCCP_XUDT || type == GSGW_SCCP_XUDTS;
}

static inline bool is_return(uint8_t type)
{
    return type == GSGW_SCCP_UDTS || type == GSGW_SCCP_XUDTS;
}

static inline bool is_known(uint8_t type)
{
    return type == GSGW_SCCP_UDT || type == GSGW_SCCP_UDTS || is_extended(type);
}

/* Before the pointers come the type, the class or cause, and perhaps a hop counter. */
static inline size_t first_pointer(bool extended)
{
    return extended ? 3 : 2;
}

static inline size_t header_length(bool extended)
{
    return first_pointer(extended) + (extended ? OPTIONAL : DATA) + 1;
}

/* Follows a pointer of a message whose header is complete. */
static inline bool find_part(struct gsgw_octets whole, bool extended, unsigned which,
                             struct gsgw_octets *part)
{
    size_t pointer = first_pointer(extended) + which;
    size_t start = pointer + whole.at[pointer];
    if (UNLIKELY(start < header_length(extended) || start >= whole.length))
        return false;
    *part = (struct gsgw_octets){whole.at + start + 1, whole.at[start]};
    return part->length < whole.length - start;
}

/* False at the end of the options; at one that is cut short, the reader has failed too. */
static bool read_option(struct reader *reader, uint8_t *name, struct gsgw_octets *value)
{
    if (reader_left(reader) == 0 || *reader->at == END_OF_OPTIONS)
        return false;
    *name = read_u8(reader);
    *value = read_counted(reader);
    return !reader->failed;
}

/* The end of the message may stand in for the final 0. */
static NOINLINE bool find_optional(struct gsgw_octets whole, struct gsgw_octets *optional)
{
    size_t pointer = first_pointer(true) + OPTIONAL;
    if (whole.at[pointer] == 0)
        return true;

    struct reader reader = reader_of(whole);
    read_octets(&reader, pointer + whole.at[pointer]);
    const uint8_t *start = reader.at;
    uint8_t name;
    struct gsgw_octets value;
    while (read_option(&reader, &name, &value))
        *optional = (struct gsgw_octets){start, (size_t)(reader.at - start)};
    return !reader.failed;
}

static ALWAYS_INLINE bool decode_as(bool extended, struct gsgw_octets whole,
                                    struct gsgw_sccp_message *restrict message)
{
    if (UNLIKELY(whole.length < header_length(extended)))
        return false;

    bool returned = is_return(message->type);
    message->protocol_class = returned ? 0 : whole.at[1];
    message->return_cause = returned ? whole.at[1] : 0;
    message->hop_counter = extended ? whole.at[2] : 0;
    message->optional = (struct gsgw_octets){NULL, 0};
    return find_part(whole, extended, CALLED, &message->called) &&
           find_part(whole, extended, CALLING, &message->calling) &&
           find_part(whole, extended, DATA, &message->data) &&
           (!extended || find_optional(whole, &message->optional));
}

enum gsgw_sccp_result gsgw_sccp_decode(const uint8_t *octets, size_t length,
                                       struct gsgw_sccp_message *message)
{
    if (UNLIKELY(length == 0))
        return GSGW_SCCP_MALFORMED;
    message->type = octets[0];
    if (UNLIKELY(!is_known(message->type)))
        return GSGW_SCCP_OTHER_TYPE;

    /* Two calls, so that each is compiled with its offsets as constants. */
    struct gsgw_octets whole = {octets, length};
    bool valid = is_extended(message->type) ? decode_as(true, whole, message)
                                            : decode_as(false, whole, message);
    return valid ? GSGW_SCCP_OK : GSGW_SCCP_MALFORMED;
}

/* Where each part starts. `length` is 0 if the message cannot be encoded. */
struct layout {
    size_t called, calling, data, optional, length;
};

static inline struct layout lay_out(const struct gsgw_sccp_message *message)
{
    bool extended = is_extended(message->type);
    size_t pointers = first_pointer(extended), header = header_length(extended);
    size_t called = message->called.length, calling = message->calling.length;
    size_t data = message->data.length;
    size_t optional = extended && message->optional.length ? message->optional.length + 1 : 0;
    size_t mandatory_end = header + 3 + called + calling + data;

    /* Behind long data the optional part is out of its pointer's reach, so there it goes first. */
    bool optional_first = optional && mandatory_end - (pointers + OPTIONAL) > UINT8_MAX;

    struct layout layout = {.called = header + (optional_first ? optional : 0)};
    layout.calling = layout.called + 1 + called;
    layout.data = layout.calling + 1 + calling;
    if (optional)
        layout.optional = optional_first ? header : mandatory_end;
    if (LIKELY(is_known(message->type) && (called | calling | data | optional) <= UINT8_MAX &&
               layout.data - (pointers + DATA) <= UINT8_MAX))
        layout.length = mandatory_end + optional;
    return layout;
}

size_t gsgw_sccp_length(const struct gsgw_sccp_message *message)
{
    return lay_out(message).length;
}

size_t gsgw_sccp_data_offset(const struct gsgw_sccp_message *message)
{
    return lay_out(message).data + 1;
}

static inline void store_part(uint8_t *buffer, size_t pointer, size_t start,
                              struct gsgw_octets part)
{
    buffer[pointer] = (uint8_t)(start - pointer);
    buffer[start] = (uint8_t)part.length;
    if (part.at)
        copy_short(buffer + start + 1, part.at, part.length);
}

size_t gsgw_sccp_encode(const struct gsgw_sccp_message *restrict message, uint8_t *restrict buffer,
                        size_t size)
{
    struct layout layout = lay_out(message);
    if (UNLIKELY(layout.length == 0 || layout.length > size))
        return 0;

    bool extended = is_extended(message->type);
    size_t pointers = first_pointer(extended);
    buffer[0] = message->type;
    buffer[1] = is_return(message->type) ? message->return_cause : message->protocol_class;
    if (extended) {
        buffer[2] = message->hop_counter;
        buffer[pointers + OPTIONAL] =
            layout.optional ? (uint8_t)(layout.optional - (pointers + OPTIONAL)) : 0;
    }
    store_part(buffer, pointers + CALLED, layout.called, message->called);
    store_part(buffer, pointers + CALLING, layout.calling, message->calling);
    store_part(buffer, pointers + DATA, layout.data, message->data);
    if (layout.optional) {
        copy_short(buffer + layout.optional, message->optional.at, message->optional.length);
        buffer[layout.optional + message->optional.length] = END_OF_OPTIONS;
    }
    return layout.length;
}

void gsgw_sccp_options_decode(struct gsgw_octets optional, struct gsgw_sccp_options *options)
{
    *options = (struct gsgw_sccp_options){0};
    struct reader reader = reader_of(optional);
    uint8_t name;
    struct gsgw_octets value;
    while (read_option(&reader, &name, &value)) {
        if (name == SEGMENTATION && value.length >= SEGMENTATION_LENGTH) {
            options->has_segmentation = true;
            options->first_segment = value.at[0] & FIRST_SEGMENT;
            options->in_sequence = value.at[0] & IN_SEQUENCE;
            options->remaining_segments = value.at[0] & REMAINING_MASK;
            options->local_reference = value.at[1] | value.at[2] << 8 | value.at[3] << 16;
        } else if (name == IMPORTANCE && value.length >= 1) {
            options->has_importance = true;
            options->importance = value.at[0] & IMPORTANCE_MASK;
        }
    }
}

size_t gsgw_sccp_options_encode(const struct gsgw_sccp_options *options,
                                uint8_t buffer[GSGW_SCCP_OPTIONS_MAX])
{
    uint8_t *at = buffer;
    if (options->has_segmentation) {
        *at++ = SEGMENTATION;
        *at++ = SEGMENTATION_LENGTH;
        *at++ = (options->first_segment ? FIRST_SEGMENT : 0) |
                (options->in_sequence ? IN_SEQUENCE : 0) |
                (options->remaining_segments & REMAINING_MASK);
        for (unsigned shift = 0; shift < 24; shift += 8)
            *at++ = (uint8_t)(options->local_reference >> shift);
    }
    if (options->has_importance) {
        *at++ = IMPORTANCE;
        *at++ = 1;
        *at++ = options->importance & IMPORTANCE_MASK;
    }
    return (size_t)(at - buffer);
}

bool gsgw_sccp_return(const struct gsgw_sccp_message *message, uint8_t cause,
                      struct gsgw_sccp_message *returned)
{
    if (is_return(message->type) || !(message->protocol_class & GSGW_SCCP_RETURN_ON_ERROR))
        return false;

    struct gsgw_sccp_options options;
    gsgw_sccp_options_decode(message->optional, &options);
    if (options.has_segmentation && !options.first_segment)
        return false;

    bool extended = is_extended(message->type);
    *returned = (struct gsgw_sccp_message){
        .type = extended ? GSGW_SCCP_XUDTS : GSGW_SCCP_UDTS,
        .return_cause = cause,
        .hop_counter = extended ? GSGW_SCCP_HOP_COUNTER_MAX : 0,
        .called = message->calling,
        .calling = message->called,
        .data = message->data,
        .optional = message->optional,
    };
    return true;
}

const char *gsgw_sccp_type_name(uint8_t type)
{
    static const char *const types[] = {
        [GSGW_SCCP_UDT] = "UDT",
        [GSGW_SCCP_UDTS] = "UDTS",
        [GSGW_SCCP_XUDT] = "XUDT",
        [GSGW_SCCP_XUDTS] = "XUDTS",
    };
    return NAME_IN(types, type);
}

const char *gsgw_sccp_cause_name(uint8_t cause)
{
    static const char *const causes[] = {
        [GSGW_SCCP_NO_TRANSLATION_FOR_NATURE] = "no translation for an address of such nature",
        [GSGW_SCCP_NO_TRANSLATION_FOR_ADDRESS] = "no translation for this specific address",
        [GSGW_SCCP_SUBSYSTEM_CONGESTION] = "subsystem congestion",
        [GSGW_SCCP_SUBSYSTEM_FAILURE] = "subsystem failure",
        [GSGW_SCCP_UNEQUIPPED_USER] = "unequipped user",
        [GSGW_SCCP_MTP_FAILURE] = "MTP failure",
        [GSGW_SCCP_NETWORK_CONGESTION] = "network congestion",
        [GSGW_SCCP_UNQUALIFIED] = "unqualified",
        [GSGW_SCCP_ERROR_IN_TRANSPORT] = "error in message transport",
        [GSGW_SCCP_ERROR_IN_LOCAL_PROCESSING] = "error in local processing",
        [GSGW_SCCP_CANNOT_REASSEMBLE] = "destination cannot perform reassembly",
        [GSGW_SCCP_SCCP_FAILURE] = "SCCP failure",
        [GSGW_SCCP_HOP_COUNTER_VIOLATION] = "hop counter violation",
        [GSGW_SCCP_SEGMENTATION_NOT_SUPPORTED] = "segmentation not supported",
        [GSGW_SCCP_SEGMENTATION_FAILURE] = "segmentation failure",
    };
    return NAME_IN(causes, cause);
}
