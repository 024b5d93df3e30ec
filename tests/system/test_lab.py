"""The harness itself: a fault in it must not pass for one in the gateway, or hide one."""
import signal

import pytest

from lab import NODES, bssap, m3ua, over
from lab.m3ua import Kind
from lab.sccp import Address, Unitdata


def back_to_back(lab, ipv6=False):
    near, far = ([lab.address(name, ipv6=ipv6)] for name in ("sgsn1", "vlr1"))
    listener = lab.listen("vlr1", far)
    return lab.dial("sgsn1", near, far[0]), listener.accept()


@over("tcp", "sctp")
@pytest.mark.parametrize("ipv6", [False, True])
def test_peers_talk_to_each_other(lab, ipv6):
    sgsn, vlr = back_to_back(lab, ipv6)
    messages = bssap.numbered(200)
    sgsn.send_all(vlr, messages)
    vlr.receive_all(messages)
    sgsn.send_m3ua(Kind.ASPUP, stream=5)
    assert vlr.expect(Kind.ASPUP).stream == (5 if lab.transport == "sctp" else None)


@over("tcp", "sctp")
@pytest.mark.parametrize("ending", ["shutdown", "abort"])
def test_a_peer_tells_how_a_connection_ended(lab, ending):
    sgsn, vlr = back_to_back(lab)
    getattr(sgsn, ending)()
    assert vlr.expect_closed() == ending


def test_the_guest_runs_programs(lab):
    done = lab.guest.run("sh", "-c", "cat /proc/net/protocols; exit 3", check=False)
    assert done.returncode == 3 and "SCTP" in done.stdout
    assert lab.guest.spawn("sleep", "60").stop() == -signal.SIGTERM


@over("sctp")
def test_a_cut_stops_one_subnet_until_it_is_healed(lab):
    def reaches(subnet, seconds=15):
        return lab.guest_gateway.run("busybox", "ping", "-c1", "-W", seconds,
                                     lab.address("vlr1", subnet), check=False).returncode == 0

    lab.network.cut(lab.gateway_address(0))
    assert not reaches(0, seconds=2) and reaches(1) and lab.network.dropped() > 0
    lab.network.heal()
    assert reaches(0)


@over("sctp")
def test_tshark_reads_our_coding_as_we_mean_it(lab):
    sgsn, vlr, imsi = NODES["sgsn1"], NODES["vlr1"], bssap.subscriber(7, 123)
    unitdata = Unitdata(Address(vlr.number), Address(point_code=sgsn.point_code),
                        bssap.update(imsi, sgsn.number), hops=9)
    assert Unitdata.decode(unitdata.encode()) == unitdata
    transfer = m3ua.Transfer(sgsn.point_code, vlr.point_code, unitdata.encode())
    octets = m3ua.encode(Kind.DATA, protocol_data=transfer.encode())
    capture, listener = lab.capture(), lab.listen("vlr1")
    lab.guest_gateway.run("/usr/bin/python3", "-c", f"""import socket
link = socket.socket(type=socket.SOCK_STREAM, proto=132)
link.connect(({lab.address("vlr1")!r}, {m3ua.PORT}))
link.send({octets!r})""")
    listener.accept().expect_closed()
    capture.expect_well_formed()
    assert capture.fields("bssap_plus", "m3ua.protocol_data_dpc", "sccp.called.digits",
                          "sccp.calling.pc", "e212.imsi")[0] == ["201", vlr.number, "101", imsi]
