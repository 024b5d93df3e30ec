"""M3UA over TCP: finding messages in a stream, and peers that go quiet."""
import time

import pytest

from lab import attach, bssap, entry, eventually, m3ua
from lab.m3ua import Kind


def beat(number, **options):
    return m3ua.encode(Kind.BEAT, heartbeat_data=number.to_bytes(4, "big"), **options)


def expect_echoes(peer, count):
    assert [peer.expect(Kind.BEAT_ACK).number("heartbeat_data") for _ in range(count)] == \
        list(range(count))


@pytest.mark.hostile
@pytest.mark.parametrize("length", [0, 7, 65537, 0xffffffff])
def test_lost_framing_closes_that_link_alone_after_what_came_before(lab, length):
    gateway = lab.start()
    garbled, bystander, vlr = lab.connect("sgsn1", "sgsn2", "vlr1")
    messages = bssap.numbered(20)
    garbled.send_all(vlr, messages)
    garbled.send_octets(m3ua.HEADER.pack(1, 0, Kind.DATA, length) + beat(1))
    garbled.expect_closed()
    vlr.receive_all(messages)
    gateway.process.expect_log("link sgsn1/1: the TCP stream has lost its framing")
    assert f"a length of {length} octets" in gateway.log
    assert gateway.status()["counters"]["tcp_framing_lost"] == 1
    attach(bystander, vlr, bssap.subscriber(1))
    attach(*lab.connect("sgsn1"), vlr, bssap.subscriber(2))


@pytest.mark.hostile
def test_a_wrong_version_is_answered_and_the_link_stays_up(lab):
    lab.start()
    sgsn, = lab.connect("sgsn1")
    sgsn.send_octets(beat(9, version=2) + beat(0))
    assert sgsn.expect(Kind.ERR).number("error_code") == 1
    expect_echoes(sgsn, 1)


@pytest.mark.hostile
def test_dribbled_messages_are_put_together(lab):
    lab.start()
    sgsn, = lab.connect("sgsn1")
    for octet in b"".join(map(beat, range(5))):
        sgsn.send_octets(bytes([octet]))
        time.sleep(0.002)
    expect_echoes(sgsn, 5)


def test_coalesced_messages_are_taken_apart(lab):
    gateway = lab.start()
    sgsn, = lab.connect("sgsn1")
    sgsn.send_octets(b"".join(map(beat, range(10000))))
    expect_echoes(sgsn, 10000)
    assert gateway.status()["counters"]["socket_reads"] < 1000


@pytest.mark.parametrize("busy", [False, True], ids=["idle", "busy"])
def test_a_dead_peer_is_noticed(lab, busy):
    config = lab.config()
    entry(config, "vlr1")["links"][0]["sctp"] = {"path_max_retransmits": 1}
    gateway = lab.start(config)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    lab.network.cut(lab.address("vlr1"))
    if busy:
        sgsn.send_all(vlr, bssap.numbered(100))
    gateway.expect_link("vlr1/1", state="disconnected")
    gateway.process.expect_log("the peer stopped answering")
    counters = gateway.status()["counters"]
    assert counters["transport_messages_in_doubt"] + counters["transport_messages_handed_back"] \
        >= 100 * busy


def test_a_closed_window_is_borne_only_while_the_peer_answers(lab):
    config = lab.config()
    entry(config, "vlr1")["links"][0]["sctp"] = {"path_max_retransmits": 1}
    gateway = lab.start(config)
    sgsn, = lab.connect("sgsn1")
    vlr, = lab.connect("vlr1", receive_buffer=4096)
    vlr.pause()
    sgsn.send_all(vlr, bssap.numbered(2000, padding=150))
    eventually(lambda: gateway.link("vlr1/1")["backlog"], "a backlog")
    time.sleep(3)  # a silent peer would have been given two seconds
    assert gateway.link("vlr1/1")["state"] == "asp-active"
    lab.network.cut(lab.address("vlr1"))
    eventually(lambda: gateway.link("vlr1/1")["state"] == "disconnected", "the link to end", 60)
