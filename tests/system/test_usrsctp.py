"""Our own SCTP against usrsctp, which is FreeBSD's."""
import socket
import struct
import subprocess

import pytest

from lab import NODES, PATIENCE, ROOT, attach, bssap, entry, network, over
from lab.channel import Channel
from lab.m3ua import SPARE_USER

STREAM = struct.Struct("H")


class UsrsctpChannel(Channel):
    def send(self, octets, stream):
        self.socket.send(STREAM.pack(stream) + octets)

    def receive(self):
        if not (packet := self.socket.recv(1 << 17)):
            raise EOFError
        return packet[STREAM.size:], *STREAM.unpack_from(packet)


@pytest.fixture(scope="module")
def usrsctp_peer(tmp_path_factory):
    path = tmp_path_factory.mktemp("usrsctp") / "usrsctp_peer"
    subprocess.run(["cc", "-Wall", "-Wextra", "-Werror", "-O2", "-pthread", "-o", path,
                    ROOT / "tests/lab/usrsctp_peer.c", "-lusrsctp"], check=True)
    return path


@over("dpdk")
@pytest.mark.parametrize("usrsctp_does, who_ends", [("dial", "usrsctp"), ("listen", "gsgw")])
def test_an_association_from_handshake_to_shutdown(lab, usrsctp_peer, usrsctp_does, who_ends):
    address, config = network.address(network.HOST), lab.config("sgsn1", "vlr1")
    link = lab.dialled_link("vlr1") if usrsctp_does == "listen" else {}
    entry(config, "vlr1").update(links=[{**link, "remote": [address]}], m3ua={"role": "sg"})
    lab.network.drop(f"ip daddr {address} meta l4proto sctp")
    capture, gateway = lab.capture(), lab.start(config)
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        server.bind(str(lab.folder / "usrsctp"))
        server.listen()
        server.settimeout(PATIENCE)
        process = lab.host.spawn(usrsctp_peer, usrsctp_does, address, lab.gateway_address(),
                                 server.getsockname())
        vlr = lab.adopt(NODES["vlr1"], UsrsctpChannel(server.accept()[0])).activate()
    sgsn, = lab.connect("sgsn1")
    attach(sgsn, vlr, bssap.subscriber())

    messages = bssap.numbered(1000)
    for source, target in (sgsn, vlr), (vlr, sgsn):
        for serial, message in enumerate(messages):
            source.send(target, message, stream=1 + serial % 5)
        target.receive_all(messages)
        long = source.send_sccp(bytes(range(256)) * 40, target.point_code, si=SPARE_USER)
        assert target.receive().transfer == long

    if who_ends == "usrsctp":
        vlr.shutdown()
        gateway.expect_link("vlr1/1", state="disconnected")
    gateway.stop()
    assert process.wait() == 0
    capture.expect_well_formed()
