/*
 * One association on usrsctp, as a second SCTP to test ours against.
 *
 * Usage: usrsctp_peer dial|listen LOCAL REMOTE SOCKET
 *
 * SOCKET is a Unix SOCK_SEQPACKET that the test listens on. Each packet on it is a stream number
 * and a message. The test's end of file shuts the association down. The exit status is 0 if the
 * association ended in order.
 *
 * Packets are read below the IP stack, so the test can hide them from a kernel that has SCTP.
 */
#include <arpa/inet.h>
#include <err.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netpacket/packet.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>
#include <usrsctp.h>

#define M3UA_PORT 2905
#define M3UA_PAYLOAD_PROTOCOL 3

struct frame {
    uint16_t stream;
    uint8_t octets[65536];
};

static struct {
    struct sockaddr_in local, remote;
    int in, out;
} wire;
static int test;

static int checked(int result, const char *what)
{
    if (result < 0)
        err(1, "%s", what);
    return result;
}

static int transmit(void *address, void *packet, size_t length, uint8_t tos, uint8_t df)
{
    (void)address, (void)tos, (void)df;
    sendto(wire.out, packet, length, 0, (struct sockaddr *)&wire.remote, sizeof wire.remote);
    return 0;
}

static void *read_wire(void *unused)
{
    static union {
        struct iphdr header;
        uint8_t octets[65536];
    } packet;
    const struct iphdr *ip = &packet.header;
    while (recv(wire.in, &packet, sizeof packet, 0) > 0)
        if (ip->protocol == IPPROTO_SCTP && ip->daddr == wire.local.sin_addr.s_addr)
            usrsctp_conninput(&wire, packet.octets + ip->ihl * 4, ntohs(ip->tot_len) - ip->ihl * 4,
                              0);
    return unused;
}

static void open_wire(const char *local, const char *remote)
{
    wire.local = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {inet_addr(local)}};
    wire.remote = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {inet_addr(remote)}};
    wire.in = checked(socket(AF_PACKET, SOCK_DGRAM, htons(ETHERTYPE_IP)), "packet socket");
    wire.out = checked(socket(AF_INET, SOCK_RAW, IPPROTO_SCTP), "raw socket");
    checked(bind(wire.out, (struct sockaddr *)&wire.local, sizeof wire.local), local);
}

static void join_test(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    test = checked(socket(AF_UNIX, SOCK_SEQPACKET, 0), "Unix socket");
    checked(connect(test, (struct sockaddr *)&address, sizeof address), path);
}

static struct socket *associate(bool dials)
{
    struct sockaddr_conn address = {
        .sconn_family = AF_CONN, .sconn_port = htons(M3UA_PORT), .sconn_addr = &wire};
    struct sctp_rtoinfo timers = {.srto_initial = 300, .srto_min = 200, .srto_max = 1000};
    struct socket *sctp = usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    checked(usrsctp_setsockopt(sctp, IPPROTO_SCTP, SCTP_RTOINFO, &timers, sizeof timers), "RTO");
    checked(usrsctp_bind(sctp, (struct sockaddr *)&address, sizeof address), "bind");
    if (dials) {
        checked(usrsctp_connect(sctp, (struct sockaddr *)&address, sizeof address), "connect");
    } else {
        checked(usrsctp_listen(sctp, 1), "listen");
        sctp = usrsctp_accept(sctp, NULL, NULL);
        checked(sctp ? 0 : -1, "accept");
    }
    int on = 1;
    checked(usrsctp_setsockopt(sctp, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on), "NODELAY");
    checked(usrsctp_setsockopt(sctp, IPPROTO_SCTP, SCTP_RECVRCVINFO, &on, sizeof on), "RCVINFO");
    return sctp;
}

static void *carry_down(void *sctp)
{
    static struct frame frame;
    ssize_t length;
    while ((length = recv(test, &frame, sizeof frame, 0)) > 0) {
        struct sctp_sndinfo info = {.snd_sid = frame.stream,
                                    .snd_ppid = htonl(M3UA_PAYLOAD_PROTOCOL)};
        checked(usrsctp_sendv(sctp, frame.octets, length - sizeof frame.stream, NULL, 0, &info,
                              sizeof info, SCTP_SENDV_SNDINFO, 0),
                "send");
    }
    checked(usrsctp_shutdown(sctp, SHUT_WR), "shutdown");
    return NULL;
}

static void carry_up(struct socket *sctp)
{
    static struct frame frame;
    for (size_t filled = 0;;) {
        struct sctp_rcvinfo info;
        socklen_t info_length = sizeof info;
        unsigned info_type = 0;
        int flags = 0;
        int length =
            checked(usrsctp_recvv(sctp, frame.octets + filled, sizeof frame.octets - filled, NULL,
                                  NULL, &info, &info_length, &info_type, &flags),
                    "receive");
        if (!length)
            return;
        filled += length;
        if (!(flags & MSG_EOR))
            continue;
        frame.stream = info.rcv_sid;
        checked(send(test, &frame, sizeof frame.stream + filled, 0), "to the test");
        filled = 0;
    }
}

int main(int argc, char **argv)
{
    if (argc != 5)
        errx(2, "usage: usrsctp_peer dial|listen LOCAL REMOTE SOCKET");
    pthread_t thread;
    open_wire(argv[2], argv[3]);
    usrsctp_init(0, transmit, NULL);
    usrsctp_register_address(&wire);
    pthread_create(&thread, NULL, read_wire, NULL);
    struct socket *sctp = associate(strcmp(argv[1], "dial") == 0);
    join_test(argv[4]);
    pthread_create(&thread, NULL, carry_down, sctp);
    carry_up(sctp);
    return 0;
}
