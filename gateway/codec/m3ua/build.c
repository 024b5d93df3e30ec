#include "gateway/codec/m3ua/format.h"

/* The public builder is a writer at rest: it may not name our cursor. */
static struct writer resume(const struct gsgw_m3ua_builder *builder)
{
    struct writer writer = writer_over(builder->buffer, builder->size);
    writer.at += builder->length;
    writer.failed = builder->failed;
    return writer;
}

static void suspend(struct gsgw_m3ua_builder *builder, const struct writer *writer)
{
    builder->length = writer_length(writer);
    builder->failed = writer->failed;
}

void gsgw_m3ua_begin(struct gsgw_m3ua_builder *builder, uint8_t *buffer, size_t size, uint16_t type)
{
    *builder = (struct gsgw_m3ua_builder){.buffer = buffer, .size = size};
    struct writer writer = resume(builder);
    write_u32(&writer, m3ua_message_head(type));
    write_u32(&writer, 0);
    suspend(builder, &writer);
}

size_t gsgw_m3ua_open(struct gsgw_m3ua_builder *builder, uint16_t tag)
{
    size_t mark = builder->length;
    struct writer writer = resume(builder);
    write_u32(&writer, m3ua_parameter_head(tag, 0));
    suspend(builder, &writer);
    return mark;
}

void gsgw_m3ua_close(struct gsgw_m3ua_builder *builder, size_t mark)
{
    struct writer writer = resume(builder);
    size_t length = builder->length - mark;
    if (mark > builder->length || length < M3UA_PARAMETER_HEADER || length > UINT16_MAX)
        writer.failed = true;
    if (!writer.failed)
        store_be16(builder->buffer + mark + 2, (uint16_t)length);
    write_padding(&writer);
    suspend(builder, &writer);
}

void gsgw_m3ua_put(struct gsgw_m3ua_builder *builder, uint16_t tag, const void *value,
                   size_t length)
{
    size_t mark = gsgw_m3ua_open(builder, tag);
    struct writer writer = resume(builder);
    write_octets(&writer, value, length);
    suspend(builder, &writer);
    gsgw_m3ua_close(builder, mark);
}

void gsgw_m3ua_put_u32_list(struct gsgw_m3ua_builder *builder, uint16_t tag, const uint32_t *values,
                            size_t count)
{
    size_t mark = gsgw_m3ua_open(builder, tag);
    struct writer writer = resume(builder);
    for (size_t i = 0; i < count; i++)
        write_u32(&writer, values[i]);
    suspend(builder, &writer);
    gsgw_m3ua_close(builder, mark);
}

void gsgw_m3ua_put_u32(struct gsgw_m3ua_builder *builder, uint16_t tag, uint32_t value)
{
    gsgw_m3ua_put_u32_list(builder, tag, &value, 1);
}

size_t gsgw_m3ua_finish(struct gsgw_m3ua_builder *builder)
{
    if (builder->failed)
        return 0;
    store_be32(builder->buffer + M3UA_LENGTH_OFFSET, (uint32_t)builder->length);
    return builder->length;
}
