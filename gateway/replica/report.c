#include "gateway/replica/report.h"

#include "dataplane/base/archive.h"

size_t report_write(const struct report *report, uint8_t octets[REPORT_SIZE_MAX])
{
    struct writer writer = writer_over(octets, REPORT_SIZE_MAX);
    size_t name_length = strlen(report->name);
    write_u8(&writer, REPORT_FORMAT);
    write_u64(&writer, report->run);
    write_u16(&writer, report->flags);
    write_u16(&writer, report->nodes_up);
    write_u64(&writer, report->term);
    write_u64(&writer, report->term_seen);
    write_u64(&writer, report->nodes);
    write_u64(&writer, report->settings);
    write_u8(&writer, name_length);
    write_octets(&writer, report->name, name_length);
    write_u32(&writer, report->fitness);
    write_u64(&writer, report->served);
    write_u64(&writer, report->routing);
    write_u8(&writer, strlen(report->interface));
    write_octets(&writer, report->interface, strlen(report->interface));
    return writer.at - octets;
}

bool report_read(struct reader reader, struct report *report)
{
    if (read_u8(&reader) != REPORT_FORMAT)
        return false;
    report->run = read_u64(&reader);
    report->flags = read_u16(&reader);
    report->nodes_up = read_u16(&reader);
    report->term = read_u64(&reader);
    report->term_seen = read_u64(&reader);
    report->nodes = read_u64(&reader);
    report->settings = read_u64(&reader);
    read_name(&reader, report->name, sizeof report->name);
    report->is_ranked = reader_left(&reader);
    report->fitness = report->is_ranked ? read_u32(&reader) : 0;
    report->served = report->is_ranked ? read_u64(&reader) : 0;
    report->routing = report->is_ranked ? read_u64(&reader) : 0;
    *report->interface = '\0';
    if (reader_left(&reader))
        read_name(&reader, report->interface, sizeof report->interface);
    return !reader.failed && report->run != 0;
}
