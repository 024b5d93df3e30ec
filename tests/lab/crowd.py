"""Holds many links up at once, on whichever kernel runs it, until it is killed.

Usage: python3 -m lab.crowd tcp|sctp LOCAL REMOTE FIRST_PORT COUNT
Each link comes from a port of its own, goes ASP-INACTIVE and has a long heartbeat echoed.
"""
import resource
import signal
import struct
import sys

from . import channel, m3ua
from .m3ua import Kind
from .process import PATIENCE


def dial(protocol, local, remote, local_port):
    link = channel.dial(protocol, [local], remote, m3ua.PORT, PATIENCE, local_port)
    if protocol == "sctp":  # the guest is too slow for so many frequent heartbeats
        link.socket.setsockopt(channel.SOL_SCTP, channel.SCTP_PEER_ADDR_PARAMS,
                               struct.pack("=132xI10xI6x", 30000, channel.SPP_HB_ENABLE))
    return link


def ask_all(links, kind, **parameters):
    for link in links:
        link.send(m3ua.encode(kind, **parameters), 0)
    for link in links:
        while m3ua.Message(*link.receive()).kind != Kind[f"{kind.name}_ACK"]:
            pass


def main(protocol, local, remote, first_port, count):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    links = [dial(protocol, local, remote, int(first_port) + index) for index in range(int(count))]
    ask_all(links, Kind.ASPUP)
    ask_all(links, Kind.BEAT, heartbeat_data=bytes(8000))
    print("all up", file=sys.stderr, flush=True)
    signal.pause()


if __name__ == "__main__":
    main(*sys.argv[1:])
