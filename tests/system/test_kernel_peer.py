"""Our own SCTP against Linux's, with tshark judging every packet."""
import time

import pytest

from lab import attach, bssap, eventually, over
from lab.m3ua import SPARE_USER

pytestmark = over("dpdk")

IMSI = bssap.subscriber()
DATA, SACK, ABORT, SHUTDOWN_COMPLETE = 0, 3, 6, 14


@pytest.fixture
def capture(lab):
    capture = lab.capture()
    yield capture
    capture.expect_well_formed()


def ours(lab, chunk):
    """A filter for the gateway's packets that hold such a chunk."""
    return f"ip.src == {lab.gateway_address()} && sctp.chunk_type == {chunk}"


def of_node(lab, name, chunk):
    """Both ways. An association that an earlier test's OsmoSTP left may draw an ABORT too."""
    return f"ip.addr == {lab.address(name)} && sctp.chunk_type == {chunk}"


def test_tshark_reads_every_layer_of_what_we_send(lab, capture):
    lab.start()
    attach(*lab.connect("sgsn1", "vlr1"), IMSI)
    fields = "sctp.data_payload_proto_id", "m3ua.protocol_data_dpc", "e212.imsi"
    assert capture.fields(f"{ours(lab, DATA)} && bssap_plus", *fields)[:2] == \
        [["3", dpc, IMSI] for dpc in ("201", "101")]


def test_nothing_is_lost_when_five_packets_in_a_hundred_are(lab, capture):
    gateway = lab.start()
    lab.network.lose(5)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    messages = bssap.numbered(1500, padding=150)
    for serial, message in enumerate(messages):
        sgsn.send(vlr, message, stream=1 + serial % 5)
        vlr.send(sgsn, message, stream=1 + serial % 5)
    for peer in sgsn, vlr:
        peer.receive_all(messages)
        peer.expect_silence()
    assert lab.network.dropped() > 20 and gateway.drops() == {}
    assert capture.count(f"{ours(lab, SACK)} && sctp.sack_number_of_gap_blocks > 0") > 0


@pytest.mark.parametrize("loss", [0, 5])
def test_long_messages_are_fragmented_and_reassembled(lab, capture, loss):
    lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    lab.network.lose(loss)
    sent = [sgsn.send_sccp(bytes(range(251)) * 63 + bytes(3), vlr.point_code, si=SPARE_USER)]
    sent += [sgsn.send_sccp(bytes([length % 256]) * length, vlr.point_code, si=SPARE_USER)
             for length in [*range(1410, 1430), 2900, 4096, 9000]]
    assert [vlr.receive().transfer for _ in sent] == sent
    for source in lab.gateway_address(), lab.address("sgsn1"):
        assert capture.count(f"ip.src == {source} && sctp.data_e_bit == 0") > 0
    assert capture.count("ip.flags.mf == 1 || ip.len > 1500") == 0


def test_a_closed_receive_window_holds_traffic_until_it_opens(lab, capture):
    gateway = lab.start()
    sgsn, = lab.connect("sgsn1")
    vlr, = lab.connect("vlr1", receive_buffer=8192)
    vlr.pause()
    messages = bssap.numbered(600, padding=150)
    sgsn.send_all(vlr, messages)
    gateway.expect_node("sgsn1", received=len(messages))
    time.sleep(2)  # long enough for several probes of the window to go unaccepted
    assert gateway.link("vlr1/1")["backlog"] > 0
    assert gateway.link("vlr1/1")["state"] == "asp-active"
    vlr.resume()
    vlr.receive_all(messages)
    assert gateway.drops() == {}


def test_the_peers_shutdown_completes_after_its_data(lab, capture):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    messages = bssap.numbered(200)
    sgsn.send_all(vlr, messages)
    sgsn.shutdown()
    vlr.receive_all(messages)
    assert sgsn.expect_closed() == "shutdown"
    gateway.expect_link("sgsn1/1", state="disconnected")
    assert capture.count(of_node(lab, "sgsn1", SHUTDOWN_COMPLETE)) > 0
    assert capture.count(of_node(lab, "sgsn1", ABORT)) == 0


def test_the_peers_abort_is_not_answered(lab, capture):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach(sgsn, vlr, IMSI)
    vlr.abort()
    gateway.expect_link("vlr1/1", state="disconnected")
    attach(sgsn, *lab.connect("vlr1"), IMSI)
    senders = capture.fields(of_node(lab, "vlr1", ABORT), "ip.src")
    assert {sender for sender, in senders} == {lab.address("vlr1")}


def test_a_peer_that_restarts_unnoticed_gets_a_new_association(lab, capture):
    lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1", local_port=3001)
    lab.network.drop(f"ip saddr {lab.address('vlr1')} sctp chunk abort exists")
    vlr.abort()
    eventually(lab.network.dropped, "the ABORT to be dropped")
    attach(sgsn, *lab.connect("vlr1", local_port=3001), IMSI)


def test_a_restarted_gateway_aborts_the_associations_it_does_not_know(lab, capture):
    crashed = lab.start()
    sgsn, = lab.connect("sgsn1")
    crashed.kill()
    lab.start()
    assert sgsn.expect_closed() == "abort"
    assert capture.count(f"{ours(lab, ABORT)} && sctp.abort_t_bit == 1") > 0


def test_a_silent_peer_is_given_up(lab, capture):
    config = lab.config()
    config["sctp"] = {"rto_initial": "100ms", "rto_min": "100ms", "rto_max": "200ms",
                      "heartbeat_interval": "100ms", "association_max_retransmits": 5}
    gateway = lab.start(config)
    lab.connect("vlr1")
    lab.network.cut(lab.address("vlr1"))
    gateway.expect_link("vlr1/1", state="disconnected")
