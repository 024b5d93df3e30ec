"""Which VLR of a pool gets a message, and members that fail."""
import dataclasses

import pytest

from lab import POOL_NUMBER, attach, bssap, entry, eventually, over, shares
from lab.bssap import Type
from lab.sccp import Cause

LOW = bssap.subscriber(hash_value=100)


def start(lab, **pool_keys):
    config = lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"])
    config["pools"][0].update(pool_keys)
    entry(config, "vlr1")["m3ua"] = {"t_r": "200ms"}
    gateway = lab.start(config)
    return gateway, *lab.connect("sgsn1", "vlr1", "vlr2")


def start_with_nris(lab):
    return start(lab, nri_bits=4, members=[{"node": "vlr1", "nri": 1}, {"node": "vlr2", "nri": 2}])


def test_the_nri_outranks_the_last_vlr_and_needs_no_old_lai(lab):
    gateway, sgsn, vlr1, vlr2 = start_with_nris(lab)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    update = bssap.update(LOW, sgsn.number) + bssap.element("nri", 0b0010_111111)
    sgsn.send(POOL_NUMBER, update)
    vlr2.receive(update)
    assert gateway.ctl("history", LOW)["events"][-1]["reason"] == "nri"


@pytest.mark.hostile
def test_a_malformed_nri_or_old_lai_is_relayed_as_it_came(lab):
    gateway, sgsn, vlr1, vlr2 = start_with_nris(lab)
    for lac, tail in enumerate([b"\x1f\x01\x20", b"\x1f\x02\x20", b"\x1f\x00", b"\x1f"], 1):
        update = bssap.update(LOW, sgsn.number, lac) + tail
        sgsn.send(POOL_NUMBER, update)
        vlr1.receive(update)
    gateway.ctl("drain", "vlr1")
    for lac, tail in enumerate([b"\x04\x02\x00\xf1", b"\x04\x05\x00", b"\x04"], 11):
        update = bssap.update(LOW, sgsn.number, lac) + tail
        sgsn.send(POOL_NUMBER, update)
        vlr2.receive(update)


@over("dpdk")
def test_wireshark_reads_the_old_lai_of_a_move(lab):
    capture = lab.capture()
    gateway, sgsn, vlr1, vlr2 = start(lab)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    gateway.ctl("drain", "vlr1")
    imeisv = bytes([0x15, 8]) + bytes(range(8))
    for lac, old in (2, b""), (3, bssap.element("lai", 1)):
        sgsn.send(POOL_NUMBER, bssap.update(LOW, sgsn.number, lac) + old + imeisv)
        vlr2.receive(bssap.move(LOW, sgsn.number, lac) + imeisv)
    assert gateway.status()["counters"]["updates_moved"] == 2
    to_vlr2 = f"bssap_plus.msg_type == 9 && ip.dst == {lab.address('vlr2')}"
    assert {tuple(row) for row in capture.fields(to_vlr2, "gsm_a.lac", "bssap.imeisv")} == {
        (f"0x000{lac},0xfffe", "0010203040506070") for lac in (2, 3)}
    capture.expect_well_formed()


def test_a_detach_never_goes_to_a_member_that_does_not_hold_the_subscriber(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    vlr1.abort()
    gateway.expect_node("vlr1", state="down")
    sgsn.send(POOL_NUMBER, bssap.imsi_detach(LOW, sgsn.number))
    gateway.expect_drops(unreachable=1)
    for node in sgsn, vlr2:
        node.expect_silence()


def test_a_strangers_detach_goes_to_all_and_is_acknowledged_once(lab):
    _, sgsn, *vlrs = start(lab)
    sgsn.send(POOL_NUMBER, bssap.imsi_detach(LOW, sgsn.number))
    acknowledgement = bssap.encode(Type.IMSI_DETACH_ACK, imsi=LOW)
    for vlr in vlrs:
        vlr.receive(bssap.imsi_detach(LOW, sgsn.number))
        sgsn.expect_silence()
        vlr.send(sgsn, acknowledgement)
    sgsn.receive(acknowledgement)
    sgsn.expect_silence()


@pytest.mark.threads
def test_a_return_goes_to_the_member_that_sent_the_message(lab):
    _, sgsn, vlr1, vlr2 = start(lab)
    for serial in range(40):
        imsi, vlr = bssap.subscriber(serial, serial * 25), (vlr1, vlr2)[serial % 2]
        vlr.send(sgsn, bssap.encode(Type.ALERT_REQUEST, imsi=imsi), return_on_error=True)
        sent = sgsn.receive().sccp
        sgsn.send_sccp(dataclasses.replace(sent, called=sent.calling, calling=sent.called,
                                           cause=Cause.SUBSYSTEM_FAILURE))
        assert vlr.receive(sent.data).sccp.cause == Cause.SUBSYSTEM_FAILURE


def test_a_silent_member_is_taken_out_until_it_answers_a_probe(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab, silent_after="200ms")
    updates = [bssap.update(bssap.subscriber(serial, 100), sgsn.number) for serial in range(43)]
    sgsn.send_at_once(POOL_NUMBER, updates[:3])
    vlr1.receive_all(updates[:3])
    gateway.expect_member("vlr1", state="silent")
    sgsn.send_at_once(POOL_NUMBER, updates[3:])
    probes, others = shares([vlr1, vlr2], 40)
    assert 1 <= len(probes) <= 6 and len(probes) + len(others) == 40
    gateway.expect_alarm("member_silent", "vlr1")
    vlr1.send(sgsn, bssap.accept(bssap.subscriber(0, 100)))
    gateway.expect_member("vlr1", state="serving")


def refuse(sgsn, vlr, imsi):
    sgsn.send(POOL_NUMBER, bssap.update(imsi, sgsn.number))
    vlr.receive(bssap.update(imsi, sgsn.number))
    vlr.send(sgsn, bssap.reject(imsi, 17))
    sgsn.receive(bssap.reject(imsi, 17))


def test_the_retry_of_a_rejected_update_goes_to_another_member(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab)
    refuse(sgsn, vlr1, LOW)
    attach(sgsn, vlr2, LOW, to=POOL_NUMBER, moves=True)
    assert gateway.ctl("history", LOW)["events"][-2]["reason"] == "failed"


def test_a_sick_member_is_taken_out_until_it_accepts_a_probe(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab, silent_after="1s")
    for serial in range(3):
        refuse(sgsn, vlr1, bssap.subscriber(serial, 100))
    gateway.expect_member("vlr1", state="sick")
    gateway.expect_alarm("member_sick", "vlr1")
    sgsn.send_at_once(POOL_NUMBER, [bssap.update(bssap.subscriber(serial, 100), sgsn.number)
                                    for serial in range(3, 43)])
    probes, others = shares([vlr1, vlr2], 40)
    for vlr, share in (vlr2, others), (vlr1, probes):
        vlr.send_all(sgsn, [bssap.accept(bssap.imsi_of(each.data)) for each in share])
    assert 1 <= len(probes) <= 6
    gateway.expect_member("vlr1", state="serving")
    eventually(lambda: not gateway.alarms(), "the alarm to clear")


def test_when_all_reject_alike_none_is_taken_out(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab, silent_after="1s")
    for serial in range(3):
        refuse(sgsn, vlr1, bssap.subscriber(serial, 100))
        refuse(sgsn, vlr2, bssap.subscriber(serial, 900))
    gateway.expect_alarm("pool_rejecting", "metro")
    assert [gateway.member(name)["state"] for name in ("vlr1", "vlr2")] == ["serving"] * 2
