"""Message channels on the sockets of whichever kernel this runs under: TCP, or SCTP in the guest.

A channel has send(octets, stream), receive() -> (octets, stream), shutdown() and abort().
receive raises EOFError after an orderly end, and OSError after any other.
"""
import contextlib
import socket
import struct

from . import m3ua

SOL_SCTP = 132
SCTP_RTOINFO, SCTP_INITMSG, SCTP_NODELAY, SCTP_PEER_ADDR_PARAMS = 0, 2, 3, 9
SCTP_RECVRCVINFO, SCTP_BINDX_ADD, SCTP_EVENT = 32, 100, 127
MSG_NOTIFICATION, SCTP_ASSOC_CHANGE, SCTP_COMM_LOST, SCTP_SHUTDOWN_COMP = 0x8000, 0x8001, 1, 3
SCTP_SNDINFO, SCTP_RCVINFO = 2, 3
SPP_HB_ENABLE = 1
NO_LINGER = struct.pack("ii", 1, 0)


def _socket_address(text, port):
    if ":" in text:
        return struct.pack("=HH4x16s4x", socket.AF_INET6, socket.htons(port),
                           socket.inet_pton(socket.AF_INET6, text))
    return struct.pack("=HH4s8x", socket.AF_INET, socket.htons(port), socket.inet_aton(text))


def _tune_sctp(sock, streams):
    """Timers as a signalling node has them; the kernel's own would make every loss cost seconds."""
    sock.setsockopt(SOL_SCTP, SCTP_NODELAY, 1)
    sock.setsockopt(SOL_SCTP, SCTP_RECVRCVINFO, 1)
    sock.setsockopt(SOL_SCTP, SCTP_INITMSG, struct.pack("4H", streams, streams, 20, 1000))
    sock.setsockopt(SOL_SCTP, SCTP_RTOINFO, struct.pack("iIII", 0, 300, 1000, 200))
    sock.setsockopt(SOL_SCTP, SCTP_PEER_ADDR_PARAMS,
                    struct.pack("=132xI10xI6x", 500, SPP_HB_ENABLE))


def _bound(protocol, local, port, streams=17, receive_buffer=None):
    family = socket.AF_INET6 if any(":" in text for text in local) else socket.AF_INET
    sock = socket.socket(family, socket.SOCK_STREAM, SOL_SCTP if protocol == "sctp" else 0)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if receive_buffer:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    if protocol == "tcp":
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.bind((local[0], port))
    else:
        _tune_sctp(sock, streams)
        sock.setsockopt(SOL_SCTP, SCTP_BINDX_ADD,
                        b"".join(_socket_address(text, port) for text in local))
    return sock


def read_exactly(sock, count):
    octets = bytearray()
    while len(octets) < count:
        if not (more := sock.recv(count - len(octets))):
            raise EOFError
        octets += more
    return bytes(octets)


class Channel:
    def __init__(self, sock):
        sock.settimeout(None)
        self.socket = sock

    def shutdown(self):
        self.socket.shutdown(socket.SHUT_WR)

    def abort(self):
        """Wakes a thread that waits in receive, then closes with an RST or ABORT."""
        with contextlib.suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
            self.socket.shutdown(socket.SHUT_RD)
        self.socket.close()

    def pause(self, paused):
        """Whoever calls receive is the reader here, so there is nobody else to stop."""


class TcpChannel(Channel):
    def send(self, octets, stream):
        self.socket.sendall(octets)

    def receive(self):
        header = read_exactly(self.socket, m3ua.HEADER.size)
        return header + read_exactly(self.socket, m3ua.HEADER.unpack(header)[3] - len(header)), None


class SctpChannel(Channel):
    def __init__(self, sock):
        super().__init__(sock)
        # Nothing else wakes the reader when a shutdown that this end began is complete.
        sock.setsockopt(SOL_SCTP, SCTP_EVENT, struct.pack("iHBx", 0, SCTP_ASSOC_CHANGE, 1))

    def send(self, octets, stream):
        info = struct.pack("HHI8x", stream, 0, socket.htonl(m3ua.PAYLOAD_PROTOCOL))
        self.socket.sendmsg([octets], [(SOL_SCTP, SCTP_SNDINFO, info)])

    def receive(self):
        octets, flags = b"", 0
        while not flags & socket.MSG_EOR:
            more, control, flags, _ = self.socket.recvmsg(1 << 16, 256)
            change = struct.unpack_from("8xH", more)[0] if flags & MSG_NOTIFICATION else None
            if not more or change == SCTP_SHUTDOWN_COMP:
                raise EOFError
            if change == SCTP_COMM_LOST:
                raise ConnectionResetError
            if change is not None:
                return self.receive()
            octets += more
        stream, protocol = struct.unpack_from("H6xI", control[0][2])
        if socket.ntohl(protocol) != m3ua.PAYLOAD_PROTOCOL:
            raise OSError(0, f"payload protocol {socket.ntohl(protocol)} is not M3UA's")
        return octets, stream


CHANNELS = {"tcp": TcpChannel, "sctp": SctpChannel}


def dial(protocol, local, remote, port, seconds, local_port=0, **options):
    sock = _bound(protocol, local, local_port, **options)
    try:
        sock.settimeout(seconds)
        sock.connect((remote, port))
    except OSError:
        sock.close()
        raise
    return CHANNELS[protocol](sock)


class Listener:
    def __init__(self, protocol, local, port, **options):
        self.protocol, self.socket = protocol, _bound(protocol, local, port, **options)
        self.socket.listen()

    def accept(self, seconds):
        self.socket.settimeout(seconds)
        return CHANNELS[self.protocol](self.socket.accept()[0])

    def close(self):
        """Aborts what was never accepted, which would go on shutting down into the next test."""
        with self.socket, contextlib.suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
