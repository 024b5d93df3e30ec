"""A second load tool, over TCP, with its own coding and unlike the reference load in every choice.

It prepares all its octets beforehand, since Python could not make them as fast as they are taken.
"""
import contextlib
import random
import select
import socket
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass

from .machine import Failure
from .networks import Config
from .workbench import PATIENCE

WAVE_MAX = 4096  # subscribers
IN_FLIGHT = 2  # waves; so an answer that comes this many waves later cannot overtake its request
GS_SSN = 98
DATA, ASPUP, ASPAC, ASPAC_ACK = 0x0101, 0x0301, 0x0401, 0x0403

Wave = list[bytes]  # what each node sends


def _bcd(digits: str, filler: str = "f") -> bytes:
    return bytes.fromhex((digits + filler * (len(digits) % 2))[::-1])[::-1]


def _ie(identifier: int, value: bytes) -> bytes:
    return bytes([identifier, len(value)]) + value


def _title(number: str) -> bytes:
    address = bytes([0x12, GS_SSN, 0, 0x12 - len(number) % 2, 4]) + _bcd(number, "0")
    return bytes([len(address)]) + address


def _m3ua(kind: int, parameters: bytes = b"") -> bytes:
    return struct.pack(">BxHI", 1, kind, 8 + len(parameters)) + parameters


@dataclass(frozen=True)
class Node:
    index: int
    address: str
    point_code: int
    context: bytes  # the whole parameter
    title: bytes
    number: bytes  # as BSSAP+ has it

    def says(self, bssap: bytes, called: bytes, dpc: int, chance: random.Random) -> bytes:
        pointers = bytes([3, 2 + len(called), 1 + len(called) + len(self.title)])
        udt = b"\x09\x81" + pointers + called + self.title + bytes([len(bssap)]) + bssap
        label = struct.pack(">HHIIBBBB", 0x0210, 16 + len(udt), self.point_code, dpc, 3, 2, 0,
                            chance.getrandbits(4))
        return _m3ua(DATA, self.context + label + udt + bytes(-len(udt) % 4))


class Stranger:
    """Plays a network of networks.py. Each subscriber updates, is accepted, and gets one more."""

    def __init__(self, config: Config, subscribers: int) -> None:
        self.config, self.chance = config, random.Random(1)
        self.nodes = [Node(index, node["links"][0]["remote"][0], node["point_code"],
                           struct.pack(">HHI", 6, 8, node["routing_context"]),
                           _title(node["number"]), b"\x91" + _bcd(node["number"]))
                      for index, node in enumerate(config["nodes"])]
        self.vlrs = self.nodes[-len(config["pools"][0]["members"]):]
        self.sgsns = self.nodes[:-len(self.vlrs)]
        self.pool = _title(config["pools"][0]["number"])
        size = max(1, min(WAVE_MAX, subscribers // (4 * IN_FLIGHT)))
        count = max(subscribers // size, 4 * IN_FLIGHT)
        self.subscribers, self.messages_per_wave = size * count, 3 * size
        drafts: list[list[list[bytes]]] = [[[] for _ in self.nodes] for _ in range(count)]
        for serial, msin in enumerate(self.chance.sample(range(10**9), self.subscribers)):
            for step, (node, message) in enumerate(self._life(msin)):
                drafts[(serial // size + step * IN_FLIGHT) % count][node.index].append(message)
        self.waves: list[Wave] = [
            [b"".join(self.chance.sample(said, len(said))) for said in draft] for draft in drafts]
        self.played = 0

    def _perhaps(self, identifier: int, length: int) -> bytes:
        return _ie(identifier, bytes(length)) if self.chance.getrandbits(1) else b""

    def _life(self, msin: int) -> Iterator[tuple[Node, bytes]]:
        chance, gateway = self.chance, self.config["gateway"]["point_code"]
        digits = f"999{chance.choice(['01', '70', '123', '999'])}{msin:09}"
        imsi = _ie(0x01, _bcd("19"[len(digits) % 2] + digits))
        lai = _bcd("999f01") + chance.randrange(1, 0xfff0).to_bytes(2, "big")
        sgsn, vlr = chance.choice(self.sgsns), self.vlrs[msin // 10 % 1000 * len(self.vlrs) // 1000]
        update = (b"\x09" + imsi + _ie(0x09, sgsn.number) + _ie(0x0a, b"\x02")
                  + _ie(0x18, lai + b"\x01\x00\x01") + _ie(0x0d, b"\x30")
                  + self._perhaps(0x04, 5) + self._perhaps(0x07, 1) + self._perhaps(0x15, 8))
        yield sgsn, sgsn.says(update, self.pool, gateway, chance)
        dpc = chance.choice([gateway, sgsn.point_code])
        accept = b"\x0a" + imsi + _ie(0x04, lai) + self._perhaps(0x0e, 5)
        yield vlr, vlr.says(accept, sgsn.title, dpc, chance)
        page = b"\x01" + imsi + _ie(0x02, vlr.number) + self._perhaps(0x03, 4)
        information = b"\x1a" + imsi + _ie(0x17, bytes(chance.randrange(2, 60)))
        last = chance.choice([page, information, None])
        if last:
            yield vlr, vlr.says(last, sgsn.title, dpc, chance)
        else:
            yield sgsn, sgsn.says(b"\x0c" + imsi, self.pool, gateway, chance)

    @contextlib.contextmanager
    def connected(self) -> Iterator[list[socket.socket]]:
        listener = self.config["listen"][0]
        with contextlib.ExitStack() as stack:
            links = [stack.enter_context(socket.create_connection(
                (listener["addresses"][0], listener["port"]), PATIENCE, (node.address, 0)))
                for node in self.nodes]
            for node, link in zip(self.nodes, links):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                link.sendall(_m3ua(ASPUP) + _m3ua(ASPAC, node.context))
                heard = b""
                while _m3ua(ASPAC_ACK)[:4] not in heard:
                    heard += (octets := link.recv(4096))
                    if not octets:
                        raise Failure(f"the gateway closed the connection of {node.address}")
            while announcing := select.select(links, [], [], 0.3)[0]:
                for link in announcing:
                    link.recv(4096)
            yield links

    def play(self, links: list[socket.socket], seconds: float, least_waves: int = 0) -> int:
        """Returns how many messages it sent, once as many octets have come back as it sent."""
        room, first, end = bytearray(1 << 18), self.played, time.monotonic() + seconds
        sent, received = [0] * IN_FLIGHT, 0

        def receive_until(octets: int) -> None:
            nonlocal received
            while received < octets:
                ready = select.select(links, [], [], PATIENCE)[0]
                arrived = sum(link.recv_into(room) for link in ready)
                if not arrived:
                    raise Failure(f"the gateway did not deliver {octets - received} octets")
                received += arrived

        while time.monotonic() < end or self.played - first < least_waves:
            receive_until(sent[-IN_FLIGHT])
            wave = self.waves[self.played % len(self.waves)]
            for link, octets in zip(links, wave):
                link.sendall(octets)
            sent.append(sent[-1] + sum(map(len, wave)))
            self.played += 1
        receive_until(sent[-1])
        return (self.played - first) * self.messages_per_wave
