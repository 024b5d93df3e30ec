"""Packet capture, read by tshark."""
import socket
import struct
import subprocess
import threading
import time

ETH_P_ALL, SOL_PACKET, PACKET_ADD_MEMBERSHIP, PACKET_MR_PROMISC = 3, 263, 1, 1
SO_RCVBUFFORCE = 33
SNAP_LENGTH = 1 << 17
TSHARK_OPTIONS = ["sctp.checksum:CRC-32c", "ip.check_checksum:TRUE", "sctp.reassembly:TRUE"]
FAULTY = "_ws.malformed || sctp.checksum.status == 0 || ip.checksum.status == 0" \
         " || icmp.checksum.status == 0 || icmpv6.checksum.status == 0"


def tshark(path, display_filter, *fields, options=()):
    """A row of the fields for each frame that matches. Repeats of a field are joined by commas."""
    command = ["tshark", "-n", "-r", path, "-Y", display_filter, "-T", "fields", *options]
    command += [f"-o{option}" for option in TSHARK_OPTIONS] + [f"-e{field}" for field in fields]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return [line.split("\t") for line in done.stdout.splitlines()]


class Capture:
    """Records from the moment it is made until it is first read. A bridge shows dropped frames."""

    def __init__(self, device, path):
        self.path, self.stopping = path, False
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        try:
            self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        except PermissionError:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 20)
        membership = struct.pack("iHH8x", socket.if_nametoindex(device), PACKET_MR_PROMISC, 0)
        self.socket.setsockopt(SOL_PACKET, PACKET_ADD_MEMBERSHIP, membership)
        self.socket.bind((device, ETH_P_ALL))
        self.socket.settimeout(0.05)
        self.thread = threading.Thread(target=self._record, daemon=True)
        self.thread.start()

    def _frames(self):
        while True:
            try:
                frame, (device, _, direction, *_) = self.socket.recvfrom(SNAP_LENGTH)
            except TimeoutError:
                if self.stopping:
                    return
                continue
            if frame == self._end_mark():
                return
            if device != "lo" or direction != socket.PACKET_OUTGOING:
                yield frame

    def _end_mark(self):
        return b"\2" * 12 + b"\x88\xb5" + id(self).to_bytes(46, "big")

    def _record(self):
        with open(self.path, "wb") as file:
            file.write(struct.pack("IHH8xII", 0xa1b2c3d4, 2, 4, SNAP_LENGTH, 1))
            for frame in self._frames():
                seconds, micros = divmod(time.time_ns() // 1000, 1000000)
                file.write(struct.pack("4I", seconds, micros, len(frame), len(frame)) + frame)

    def close(self):
        if self.stopping:
            return
        # A busy device never falls silent, so a frame of our own marks the end.
        with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sender:
            sender.sendto(self._end_mark(), (self.socket.getsockname()[0], 0))
        self.stopping = True
        self.thread.join()
        self.socket.close()

    def fields(self, display_filter, *fields):
        self.close()
        return tshark(self.path, display_filter, *fields)

    def count(self, display_filter):
        return len(self.fields(display_filter, "frame.number"))

    def payload_to(self, address):
        """All that TCP and SCTP carried to an IPv4 address, joined."""
        self.close()
        rows = tshark(self.path, f"ip.dst == {address}", "tcp.payload", "data.data",
                      options=["--disable-protocol", "m3ua"])
        return bytes.fromhex("".join(tcp or sctp.replace(",", "") for tcp, sctp in rows))

    def expect_well_formed(self):
        """There is SCTP with good checksums, and nothing with a bad one or malformed."""
        assert self.fields(FAULTY, "frame.number", "_ws.col.Info") == [], self.path
        assert self.count("sctp.checksum.status == 1") > 0
