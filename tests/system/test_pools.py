"""Pools on the wire: owed resets, SGSN pools, overload, and showing a pool to some nodes."""
import pytest

from lab import POOL_NUMBER, attach, bssap, entry, eventually, obey_reset, over
from lab.bssap import Type

LOW, HIGH = bssap.subscriber(hash_value=100), bssap.subscriber(hash_value=900)
CORE_NUMBER = "99900200100"


def start(lab, **pool_keys):
    config = lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", pool=["vlr1", "vlr2"])
    config["pools"][0].update(pool_keys)
    return lab.start(config)


@over("tcp", "dpdk")
@pytest.mark.threads
def test_updates_wait_behind_a_reset_and_its_repeat(lab):
    gateway = start(lab, reset_timeout="300ms", reset_repeats=20)
    sgsn, vlr1 = lab.connect("sgsn1", "vlr1")
    sgsn.send(POOL_NUMBER, bssap.reset(sgsn=sgsn.number), stream=1)
    sgsn.send(POOL_NUMBER, bssap.update(LOW, sgsn.number), stream=1)
    vlr1.receive(bssap.reset(sgsn=sgsn.number))
    obey_reset(vlr1, sgsn.number)
    while (data := vlr1.receive().data) != bssap.update(LOW, sgsn.number):
        assert data == bssap.reset(sgsn=sgsn.number)
    sgsn.receive(bssap.reset_ack(vlr=POOL_NUMBER))

    assert gateway.member("vlr2")["resets_owed"] == 1
    (vlr2,) = lab.connect("vlr2")
    obey_reset(vlr2, sgsn.number)
    eventually(lambda: gateway.member("vlr2")["resets_owed"] == 0, "the debt is paid")
    sgsn.expect_silence()


def test_a_members_restart_is_spread_and_the_rejects_that_it_causes_are_swallowed(lab):
    gateway = start(lab, reset_policy="spread")
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    attach(sgsn, vlr2, HIGH, to=POOL_NUMBER)
    vlr1.send(sgsn, bssap.reset(vlr=vlr1.number))
    obey_reset(vlr2, sgsn.number)
    vlr1.expect_silence()
    obey_reset(sgsn, POOL_NUMBER)
    vlr1.receive(bssap.reset_ack(sgsn=sgsn.number))
    gateway.expect_imsi(HIGH, state="null", vlr="vlr2")

    reject = bssap.paging_reject(HIGH, 4)
    sgsn.send(POOL_NUMBER, reject)
    attach(sgsn, vlr2, HIGH, to=POOL_NUMBER)
    sgsn.send(POOL_NUMBER, reject)
    vlr2.receive(reject)
    assert gateway.status()["counters"]["rejects_swallowed"] == 1


@pytest.mark.hostile
def test_a_storm_of_resets_is_coalesced_and_grows_no_memory(lab):
    gateway = start(lab, reset_timeout="100s")
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    for storm in range(1, 4):
        sgsn.send_all(POOL_NUMBER, [bssap.reset(sgsn=sgsn.number)] * 500)
        gateway.expect_node("sgsn1", received=500 * storm)
    for vlr in vlr1, vlr2:
        vlr.receive(bssap.reset(sgsn=sgsn.number))
        vlr.expect_silence()
    assert gateway.member("vlr1")["resets_owed"] == 1


@over("tcp", "dpdk")
def test_a_pool_of_sgsns_looks_like_one(lab):
    config = lab.config("sgsn1", "sgsn2", "vlr1")
    config["pools"] = [{"name": "core", "number": CORE_NUMBER, "members": ["sgsn1", "sgsn2"]}]
    lab.start(config)
    old, new, vlr = lab.connect("sgsn1", "sgsn2", "vlr1")
    for sgsn in old, new:
        sgsn.send(vlr, bssap.update(LOW, sgsn.number))
        assert vlr.receive(bssap.update(LOW, CORE_NUMBER)).sccp.calling.digits == CORE_NUMBER
        vlr.send(CORE_NUMBER, bssap.accept(LOW))
        sgsn.receive(bssap.accept(LOW))
    old.send(vlr, bssap.gprs_detach(LOW, old.number))
    old.receive(bssap.encode(Type.GPRS_DETACH_ACK, imsi=LOW))

    reject = bssap.paging_reject(LOW, 3)
    vlr.send(CORE_NUMBER, bssap.page(LOW, vlr.number))
    for sgsn in new, old:
        sgsn.receive(bssap.page(LOW, vlr.number))
        vlr.expect_silence()
        sgsn.send(vlr, reject)
    assert vlr.receive(reject).sccp.calling.digits == CORE_NUMBER


@pytest.mark.parametrize("action", ["reject", "drop"])
def test_updates_over_a_vlrs_rate_are_shed_and_detaches_are_not(lab, action):
    config = lab.config("sgsn1", "vlr1", workers=1)
    entry(config, "vlr1")["overload"] = {"update_rate": 1, "action": action, "reject_cause": 22}
    gateway = lab.start(config)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    sgsn.send_at_once(vlr, [bssap.update(LOW, sgsn.number, lac) for lac in (1, 2)]
                      + [bssap.gprs_detach(LOW, sgsn.number)])
    vlr.receive_all([bssap.update(LOW, sgsn.number), bssap.gprs_detach(LOW, sgsn.number)])
    gateway.expect_drops(overload=1)
    if action == "reject":
        sgsn.receive(bssap.reject(LOW, 22, lac=2))
    sgsn.expect_silence()


def test_a_pool_exists_only_for_those_that_it_is_shown_to(lab):
    borrowed = entry(lab.config("vlr1"), "vlr1")["number"]
    start(lab, number=borrowed, shown_to=["sgsn2"])
    unmoved, moved, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    attach(unmoved, vlr1, HIGH)
    attach(moved, vlr2, bssap.subscriber(1, 900), to=borrowed)
    for sgsn, seen_as in (unmoved, vlr2.number), (moved, borrowed):
        vlr2.send(sgsn, bssap.page(LOW, vlr2.number))
        assert sgsn.receive(bssap.page(LOW, seen_as)).sccp.calling.digits == seen_as
    vlr2.send(unmoved, bssap.reset(vlr=vlr2.number))
    obey_reset(unmoved, vlr2.number)
    vlr2.receive(bssap.reset_ack(sgsn=unmoved.number))
    vlr1.expect_silence()
