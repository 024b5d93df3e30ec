"""Hand-made Ethernet, IPv4 and SCTP, for what no kernel would send."""
import socket
import struct
import time
from dataclasses import dataclass

from .process import PATIENCE

ETH_P_ALL, IPV4, ARP, SCTP = 3, 0x0800, 0x0806, 132
BROADCAST = b"\xff" * 6
DATA, INIT, INIT_ACK, HEARTBEAT, ABORT = 0, 1, 2, 4, 6
SHUTDOWN_ACK, COOKIE_ECHO, SHUTDOWN_COMPLETE = 8, 10, 14


def _remainder(crc):
    for _ in range(8):
        crc = crc >> 1 ^ 0x82f63b78 * (crc & 1)
    return crc


REMAINDERS = [_remainder(octet) for octet in range(256)]


def crc32c(octets):
    """In SCTP's order, the lowest octet first."""
    crc = 0xffffffff
    for octet in octets:
        crc = crc >> 8 ^ REMAINDERS[crc & 255 ^ octet]
    return struct.pack("<I", crc ^ 0xffffffff)


def chunk(kind, value=b"", flags=0):
    return struct.pack("!BBH", kind, flags, 4 + len(value)) + value + bytes(-len(value) % 4)


def init(tag):
    return chunk(INIT, struct.pack("!IIHHI", tag, 65536, 2, 2, 1))


def sctp(chunks, tag=0, source=4000, destination=2905):
    header = struct.pack("!HHI", source, destination, tag)
    return header + crc32c(header + bytes(4) + chunks) + chunks


def ipv4(source, destination, payload, protocol=SCTP, fragment=0):
    def header(checksum):
        return struct.pack("!BxHHHBBH4s4s", 0x45, 20 + len(payload), 1, fragment, 64, protocol,
                           checksum, socket.inet_aton(source), socket.inet_aton(destination))
    return header(-sum(struct.unpack("!10H", header(0))) % 0xffff) + payload


@dataclass(frozen=True)
class Answer:
    """An SCTP packet, by its first chunk."""
    tag: int
    kind: int
    flags: int


class Station:
    """A host with no stack, beside a gateway on sig0: it sends what it is given, and no more.

    Its frames enter the gateway's veth directly, since a bridge may drop those that are damaged.
    """

    def __init__(self, lab):
        self.gateway_address = lab.gateway_address()
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        lab.opened.append(self.socket)
        self.socket.bind((lab.network.veth("station"), ETH_P_ALL))
        self.mac = self.socket.getsockname()[4]
        probe = struct.pack("!HHHBBH6s4x6x4s", ARP, 1, IPV4, 6, 4, 1, self.mac,
                            socket.inet_aton(self.gateway_address))
        self.socket.send(BROADCAST + self.mac + probe)
        self.gateway_mac = self.receive(ARP)[8:14]

    def send(self, packet):
        self.socket.sendto(self.gateway_mac + self.mac + struct.pack("!H", IPV4) + packet,
                           ("sig0-far", IPV4))

    def receive(self, ethertype):
        """The payload of the next such frame for this station alone."""
        deadline = time.monotonic() + PATIENCE
        while True:
            self.socket.settimeout(max(0.001, deadline - time.monotonic()))
            frame = self.socket.recv(2048)
            if frame[:6] == self.mac and frame[12:14] == struct.pack("!H", ethertype):
                return frame[14:]

    def send_sctp(self, source, packet):
        self.send(ipv4(source, self.gateway_address, packet))

    def answer(self):
        packet = self.receive(IPV4)
        packet = packet[20:struct.unpack_from("!H", packet, 2)[0]]
        assert packet[8:12] == crc32c(packet[:8] + bytes(4) + packet[12:])
        return Answer(*struct.unpack_from("!4xI4xBB", packet))
