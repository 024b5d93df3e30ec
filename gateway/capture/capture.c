#include "gateway/capture/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <gsgw/m3ua.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/base/crc32c.h"
#include "dataplane/base/cursor.h"

#define FRAME_MAX 65532 /* what IP can carry, in whole words */
#define IPV4_HEADER 20
#define IPV6_HEADER 40
#define SCTP_HEADER 12
#define DATA_CHUNK_HEADER 16
#define PROTOCOL_SCTP 132
#define HOP_LIMIT 64
#define FIRST_DYNAMIC_PORT 49152

struct capture {
    const char *path;
    pcap_t *pcap;
    pcap_dumper_t *dumper;
    uint8_t frame[FRAME_MAX];
    uint32_t sent[NO_LINK + 1][2]; /* by link, and then by whether toward the gateway */
};

/* A file that was there already is closed to others too. */
static FILE *create_private(const char *path)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    struct stat status;
    bool ready = descriptor >= 0 && fstat(descriptor, &status) == 0 &&
                 (!S_ISREG(status.st_mode) ||
                  (fchmod(descriptor, 0600) == 0 && ftruncate(descriptor, 0) == 0));
    FILE *file = ready ? fdopen(descriptor, "wb") : NULL;
    if (!file && descriptor >= 0)
        close(descriptor);
    return file;
}

struct capture *capture_open(const char *path, struct error *error)
{
    FILE *file = create_private(path);
    if (!file) {
        error_set(error, "cannot write the capture %s: %s", path, strerror(errno));
        return NULL;
    }
    struct capture *capture = calloc(1, sizeof *capture);
    pcap_t *pcap = pcap_open_dead(DLT_RAW, FRAME_MAX);
    pcap_dumper_t *dumper = capture && pcap ? pcap_dump_fopen(pcap, file) : NULL;
    if (dumper) {
        capture->path = path;
        capture->pcap = pcap;
        capture->dumper = dumper;
        return capture;
    }
    error_set(error, "cannot start the capture %s", path);
    if (!capture || !pcap)
        fclose(file);
    if (pcap)
        pcap_close(pcap);
    free(capture);
    return NULL;
}

static void write_ipv4(struct writer *writer, const struct ip_address *const ends[2], size_t length)
{
    uint8_t header[IPV4_HEADER] = {0x45, [6] = 0x40, [8] = HOP_LIMIT, PROTOCOL_SCTP};
    store_be16(header + 2, IPV4_HEADER + length);
    memcpy(header + 12, ip_v4_octets(ends[0]), 4);
    memcpy(header + 16, ip_v4_octets(ends[1]), 4);
    uint32_t sum = 0;
    for (size_t at = 0; at < sizeof header; at += 2)
        sum += load_be16(header + at);
    store_be16(header + 10, ~(sum % 0xffff));
    write_octets(writer, header, sizeof header);
}

static void write_ipv6(struct writer *writer, const struct ip_address *const ends[2], size_t length)
{
    write_u32(writer, 6U << 28);
    write_u16(writer, length);
    write_u8(writer, PROTOCOL_SCTP);
    write_u8(writer, HOP_LIMIT);
    write_octets(writer, ends[0], sizeof *ends[0]);
    write_octets(writer, ends[1], sizeof *ends[1]);
}

void capture_add(struct capture *capture, const struct capture_packet *packet)
{
    if (!capture)
        return;
    link_id link = packet->link;
    bool to_gateway = packet->to_gateway;
    const struct ip_address *node = &packet->peer, *gateway = &packet->gateway;
    const struct ip_address *const ends[2] = {to_gateway ? node : gateway,
                                              to_gateway ? gateway : node};
    uint16_t node_port = FIRST_DYNAMIC_PORT + link;
    uint32_t number = capture->sent[link][to_gateway]++;
    size_t data =
        min_u64(packet->message.length, FRAME_MAX - IPV6_HEADER - SCTP_HEADER - DATA_CHUNK_HEADER);
    size_t length = SCTP_HEADER + DATA_CHUNK_HEADER + round_up(data, 4);

    uint8_t *frame = capture->frame;
    struct writer writer = writer_over(frame, FRAME_MAX);
    size_t header = ip_is_v4(gateway) ? IPV4_HEADER : IPV6_HEADER;
    (ip_is_v4(gateway) ? write_ipv4 : write_ipv6)(&writer, ends, length);
    write_u16(&writer, to_gateway ? node_port : GSGW_M3UA_PORT);
    write_u16(&writer, to_gateway ? GSGW_M3UA_PORT : node_port);
    write_u32(&writer, 2U * link + to_gateway + 1); /* the verification tag */
    write_u32(&writer, 0);
    write_u16(&writer, 0x0003); /* DATA, in one piece */
    write_u16(&writer, DATA_CHUNK_HEADER + data);
    write_u32(&writer, number + 1); /* the TSN */
    write_u16(&writer, 1);          /* the stream, and the number within it */
    write_u16(&writer, number);
    write_u32(&writer, GSGW_M3UA_PPID);
    write_octets(&writer, packet->message.at, data);
    write_octets(&writer, (const uint8_t[4]){0}, round_up(data, 4) - data);
    uint32_t checksum = htole32(crc32c(0, frame + header, length));
    memcpy(frame + header + 8, &checksum, sizeof checksum);

    struct pcap_pkthdr record = {.ts = {(time_t)(packet->microseconds / 1000000),
                                        (suseconds_t)(packet->microseconds % 1000000)},
                                 .caplen = header + length,
                                 .len = header + length};
    if (!packet->microseconds)
        gettimeofday(&record.ts, NULL);
    pcap_dump((u_char *)capture->dumper, &record, frame);
}

bool capture_flush(struct capture *capture, struct error *error)
{
    return !capture ||
           (pcap_dump_flush(capture->dumper) == 0 && !ferror(pcap_dump_file(capture->dumper))) ||
           error_set(error, "cannot write the capture %s: %s", capture->path, strerror(errno));
}

bool capture_close(struct capture *capture, struct error *error)
{
    if (!capture)
        return true;
    bool written = capture_flush(capture, error);
    pcap_dump_close(capture->dumper);
    pcap_close(capture->pcap);
    free(capture);
    return written;
}
