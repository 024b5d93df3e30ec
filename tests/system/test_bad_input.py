"""A peer's mistakes get RFC 4666's answer, are counted, and disturb no other link."""
import contextlib
import random

import pytest

from lab import NODES, POOL_NUMBER, attach, bssap, entry, eventually, m3ua, over, over_all
from lab.m3ua import Error, Kind, Mode, Transfer
from lab.network import STRANGER
from lab.sccp import Address, Unitdata, segments

pytestmark = pytest.mark.hostile

IMSI = bssap.subscriber()
SGSN, VLR = NODES["sgsn1"], NODES["vlr1"]
UPDATE = Unitdata(Address(VLR.number), Address(SGSN.number), bssap.update(IMSI, SGSN.number))
TRANSFER = Transfer(SGSN.point_code, 1, UPDATE.encode()).encode()
MISTAKES = [
    (Error.INVALID_VERSION, m3ua.encode(Kind.ASPUP, version=2)),
    (Error.UNSUPPORTED_CLASS, m3ua.encode(0x6301)),
    (Error.UNSUPPORTED_TYPE, m3ua.encode(0x0363)),
    (Error.UNSUPPORTED_TRAFFIC_MODE, m3ua.encode(Kind.ASPAC, traffic_mode=Mode.BROADCAST)),
    (Error.PARAMETER_FIELD_ERROR, m3ua.encode(Kind.ASPAC, b"\x00\x06\x00\x40\0\0\0\0")),
    (Error.PARAMETER_FIELD_ERROR, m3ua.encode(Kind.DATA, protocol_data=b"short")),
    (Error.MISSING_PARAMETER, m3ua.encode(Kind.DATA, routing_context=101)),
    (Error.MISSING_PARAMETER, m3ua.encode(Kind.DAUD)),
    (Error.INVALID_ROUTING_CONTEXT,
     m3ua.encode(Kind.DATA, routing_context=201, protocol_data=TRANSFER)),
]


@over_all
def test_each_mistake_gets_its_error_and_the_link_stays_up(lab):
    config = lab.config()
    entry(config, "sgsn1")["m3ua"] = {"traffic_mode": "loadshare"}
    lab.start(config)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    for error, octets in MISTAKES:
        sgsn.send_octets(octets, stream=int(octets[2] == 1))
        answer = sgsn.expect(Kind.ERR)
        assert answer.number("error_code") == error, octets.hex()
        assert answer["diagnostic"][:40] == octets[:40]
    attach(sgsn, vlr, IMSI)


def test_an_error_never_gets_an_error(lab):
    lab.start()
    sgsn, = lab.connect("sgsn1")
    for body in b"", b"\xff" * 4, m3ua.parameters(error_code=Error.PROTOCOL_ERROR):
        for version in 1, 2:
            sgsn.send_octets(m3ua.encode(Kind.ERR, body, version))
    sgsn.sync()
    assert not sgsn.poll(Kind.ERR, 0)


def test_messages_out_of_state_are_unexpected(lab):
    gateway = lab.start()
    sgsn, vlr = lab.dial("sgsn1"), *lab.connect("vlr1")
    sgsn.send_m3ua(Kind.ASPAC)
    sgsn.expect(Kind.ERR, error_code=Error.UNEXPECTED_MESSAGE)
    sgsn.ask(Kind.ASPUP)
    sgsn.send_sccp(UPDATE)
    sgsn.expect(Kind.ERR, error_code=Error.UNEXPECTED_MESSAGE)
    gateway.expect_drops(not_active=1)
    vlr.ask(Kind.ASPUP)
    vlr.expect(Kind.ERR, error_code=Error.UNEXPECTED_MESSAGE)
    gateway.expect_link("vlr1/1", state="asp-inactive")


def test_registration_is_off_by_default(lab):
    lab.start()
    sgsn, = lab.connect("sgsn1")
    sgsn.send_m3ua(Kind.REG_REQ, routing_key=m3ua.parameters(key_identifier=1, destination=101))
    sgsn.expect(Kind.ERR, error_code=Error.UNSUPPORTED_CLASS)


@over("dpdk", "sctp")
def test_state_maintenance_belongs_on_stream_zero(lab):
    lab.start()
    sgsn = lab.dial("sgsn1")
    sgsn.send_m3ua(Kind.ASPUP, stream=3)
    sgsn.expect(Kind.ERR, error_code=Error.INVALID_STREAM)
    sgsn.activate()


@pytest.mark.parametrize("length", [3, 0xffffffff])
def test_a_tcp_stream_that_loses_its_framing_is_closed_alone(lab, length):
    gateway = lab.start()
    broken, sgsn, vlr = lab.connect("sgsn2", "sgsn1", "vlr1")
    broken.send_octets(m3ua.HEADER.pack(1, 0, Kind.DATA, length))
    broken.expect_closed()
    gateway.process.expect_log("framing")
    attach(sgsn, vlr, IMSI)


@over_all
def test_a_stranger_is_refused_and_logged_at_a_limited_rate(lab):
    gateway, attempts = lab.start(), 120
    for _ in range(attempts):
        with contextlib.suppress(ConnectionError):
            stranger = lab.dial("vlr1", [lab.address(STRANGER)])
            stranger.send_m3ua(Kind.ASPUP)
            stranger.expect_closed()
            assert stranger.inbox == []
    eventually(lambda: gateway.status()["counters"]["transport_strangers_refused"] >= attempts,
               "every attempt to be counted")
    gateway.process.expect_log(lab.address(STRANGER))
    logged = gateway.log.count(lab.address(STRANGER))
    assert logged < attempts
    assert gateway.link("vlr1/1")["state"] == "disconnected"


def test_a_link_set_speaks_only_for_its_own_nodes(lab):
    gateway = lab.start()
    impostor, sgsn, vlr = lab.connect("sgsn2", "sgsn1", "vlr1")
    impostor.send_sccp(UPDATE, opc=sgsn.point_code)
    impostor.send_sccp(UPDATE)
    impostor.send_sccp(b"isup", vlr.point_code, opc=sgsn.point_code, si=5)
    gateway.expect_drops(screened=3)
    assert gateway.ctl("imsi", IMSI)["state"] == "null"
    vlr.expect_silence()


def test_truncated_sccp_is_counted(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    whole = UPDATE.encode()
    for length in range(1, len(whole)):
        sgsn.send_sccp(whole[:length])
    gateway.expect_drops(malformed_sccp=len(whole) - 1)
    attach(sgsn, vlr, IMSI)


def mutate(octets, chance, start=0):
    mutant = bytearray(octets)
    for _ in range(chance.randint(1, 3)):
        value = chance.choice([0, 255, chance.randrange(256)])
        mutant[chance.randrange(start, len(mutant))] = value
    return bytes(mutant)


@over("tcp", "dpdk")
def test_mutated_messages_disturb_nobody_else(lab):
    lab.start(lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", "vlr3", pool=["vlr1", "vlr3"]))
    sgsn, vlr, bystander, its_vlr = lab.connect("sgsn1", "vlr1", "sgsn2", "vlr2")
    chance = random.Random(1)
    samples = [(sgsn, UPDATE), (sgsn, *segments(UPDATE.called, UPDATE.calling, [b"a" * 20], 1))]
    samples += [(sgsn, Unitdata(Address(POOL_NUMBER), Address(), data, True, hops=3))
                for data in (UPDATE.data, bssap.reset(sgsn=SGSN.number))]
    samples += [(vlr, Unitdata(Address(SGSN.number), Address(VLR.number), data, True))
                for data in (bssap.page(IMSI, VLR.number), bssap.accept(IMSI))]
    management = [m3ua.encode(kind, routing_context=101, affected=[201, 202], info=b"text")
                  for kind in (Kind.DAUD, Kind.SCON, Kind.DUNA, Kind.NTFY, Kind.BEAT, Kind.DATA)]
    for _ in range(4000 if lab.transport == "tcp" else 800):
        peer, unitdata = chance.choice(samples)
        peer.send_sccp(mutate(unitdata.encode(), chance))
        sgsn.send_octets(mutate(chance.choice(management), chance, start=m3ua.HEADER.size))
    sgsn.sync()
    vlr.sync()
    # A mutant's title may have come to name one of these two, so more than this may arrive.
    messages = bssap.numbered(20)
    bystander.send_all(its_vlr, messages)
    arrived = set()
    eventually(lambda: arrived.update(its_vlr.drain(0)) or set(messages) <= arrived, "its messages")
