"""Frames that no kernel would send: each is counted, and links that are up do not notice."""
import random
import struct

import pytest

from lab import frames
from lab.dpdk import counters, exchange, expect_counted, transport  # noqa: F401
from lab.frames import Answer, Station, chunk, init, ipv4, sctp

pytestmark = pytest.mark.hostile
T_BIT = 1


@pytest.fixture
def scene(lab):
    """A gateway with two links up, and a station. They must still work when the test ends."""
    gateway = lab.start(lab.config("sgsn1", "vlr1", "vlr2"))
    peers = lab.connect("sgsn1", "vlr1", local_port=3001)
    yield gateway, Station(lab)
    exchange(*peers)
    assert counters(gateway)["sctp_established"] == 2


def test_each_kind_of_damage_is_counted(lab, scene):
    gateway, station = scene
    source, own = lab.address("vlr1"), lab.gateway_address()
    heartbeat = sctp(chunk(frames.HEARTBEAT, struct.pack("!HH", 1, 4)), tag=1, source=3001)
    packet = ipv4(source, own, heartbeat)
    for name, damaged in [
        ("net_malformed", packet[:19]),
        ("net_malformed", packet[:-1]),
        ("net_malformed", ipv4("224.0.0.1", own, heartbeat)),
        ("net_bad_checksum", packet[:8] + b"\1" + packet[9:]),
        ("net_not_ours", ipv4(source, lab.address(77), heartbeat)),
        ("net_unsupported", ipv4(source, own, bytes(20), protocol=6)),
        ("sctp_bad_checksum", ipv4(source, own, heartbeat[:8] + bytes(4) + heartbeat[12:])),
        ("sctp_bad_length", ipv4(source, own, sctp(b"\1\0\0\x40" + bytes(16)))),
        ("sctp_bad_tag", packet),
        ("sctp_bad_tag", ipv4(source, own, sctp(chunk(frames.ABORT), tag=1, source=3001))),
        ("sctp_bad_cookie", ipv4(source, own, sctp(chunk(frames.COOKIE_ECHO, bytes(200)), tag=1))),
    ]:
        before = counters(gateway)[name]
        station.send(damaged)
        expect_counted(gateway, **{name: before + 1})
    gateway.process.expect_log("tx-checksum-sctp off")


def test_random_chunks_with_good_checksums_do_no_harm(lab, scene):
    gateway, station = scene
    chance, before = random.Random(1), counters(gateway)["sctp_packets_received"]
    for batch in range(1, 11):
        for _ in range(200):
            chunks = b"".join(chunk(chance.randrange(16), chance.randbytes(chance.randrange(40)),
                                    chance.randrange(8)) for _ in range(chance.randint(1, 3)))
            station.send_sctp(lab.address(chance.choice(["vlr1", "vlr2", 99])),
                              sctp(chunks, chance.choice([0, 7]), chance.choice([3001, 4000])))
        expect_counted(gateway, sctp_packets_received=before + 200 * batch)


def test_packets_out_of_the_blue_get_the_answers_of_rfc_9260(lab, scene):
    _, station = scene
    stranger, data = lab.address(99), chunk(frames.DATA, bytes(16), flags=3)
    for packet, answer in [
        (sctp(data, tag=5), Answer(5, frames.ABORT, T_BIT)),
        (sctp(chunk(frames.SHUTDOWN_ACK), tag=6), Answer(6, frames.SHUTDOWN_COMPLETE, T_BIT)),
        (sctp(chunk(frames.ABORT), tag=7), None),
        (sctp(chunk(frames.SHUTDOWN_COMPLETE), tag=8), None),
        (sctp(init(9)), Answer(9, frames.ABORT, 0)),
    ]:
        station.send_sctp(stranger, packet)
        assert not answer or station.answer() == answer
    station.send_sctp(lab.address("vlr2"), sctp(init(10), destination=2906))
    assert station.answer() == Answer(10, frames.ABORT, 0)


def test_an_init_flood_is_answered_and_leaves_nothing_behind(lab, scene):
    gateway, station = scene
    packets = [sctp(init(tag), source=10000 + tag) for tag in range(1, 51)]

    def flood(rounds):
        """From a link's address, and from ever new strangers, who have no route."""
        for serial in rounds:
            for number, packet in enumerate(packets):
                station.send_sctp(lab.address("vlr2"), packet)
                station.send_sctp(f"10.{serial // 256}.{serial % 256}.{number + 1}", packet)
            kinds = sorted(station.answer().kind for _ in 2 * packets)
            assert kinds == [frames.INIT_ACK] * len(packets) + [frames.ABORT] * len(packets)
        return gateway.status()

    # The first rounds touch every page of the rings.
    warm, after = flood(range(100)), flood(range(100, 500))
    assert after["resident_bytes"] - warm["resident_bytes"] < 400 * 100 * 32
    assert after["counters"]["net_unresolved"] == after["counters"]["net_neighbour_failures"] == 0
    assert gateway.link("vlr2/1")["state"] == "disconnected"
    assert 0 < gateway.log.count("refused a connection") < 500
