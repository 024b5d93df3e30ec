/* SCCP management (Q.713 5). */
#include "gateway/codec/sccp/point_code.h"

#define MULTIPLICITY_MASK 0x03

bool gsgw_scmg_decode(enum gsgw_variant variant, struct gsgw_octets data, struct gsgw_scmg *scmg)
{
    struct reader reader = reader_of(data);
    scmg->type = read_u8(&reader);
    scmg->ssn = read_u8(&reader);
    scmg->point_code = read_point_code(&reader, variant);
    scmg->multiplicity = read_u8(&reader) & MULTIPLICITY_MASK;
    return !reader.failed;
}

size_t gsgw_scmg_encode(enum gsgw_variant variant, const struct gsgw_scmg *scmg, uint8_t *buffer,
                        size_t size)
{
    struct writer writer = writer_over(buffer, size);
    write_u8(&writer, scmg->type);
    write_u8(&writer, scmg->ssn);
    write_point_code(&writer, variant, scmg->point_code);
    write_u8(&writer, scmg->multiplicity & MULTIPLICITY_MASK);
    return writer_length(&writer);
}
