"""Each subscriber's association, as gsgwctl shows it."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import POOL_NUMBER, attach, attach_all, bssap, eventually, over, over_all
from lab.m3ua import Kind

IMSI, OTHER = bssap.subscriber(1), bssap.subscriber(2)


def relay(source, target, data):
    source.send(target, data)
    target.receive(data)


@over_all
@pytest.mark.parametrize("detach", [bssap.gprs_detach, bssap.imsi_detach])
def test_an_association_from_update_to_detach(lab, detach):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn2", "vlr1")
    gateway.expect_imsi(IMSI, state="null")
    relay(sgsn, vlr, bssap.update(IMSI, sgsn.number))
    gateway.expect_imsi(IMSI, state="update-pending")
    relay(vlr, sgsn, bssap.accept(IMSI))
    gateway.expect_imsi(IMSI, state="associated", sgsn="sgsn2", vlr="vlr1")
    gateway.expect_status(associations=1)
    relay(sgsn, vlr, detach(IMSI, sgsn.number))
    gateway.expect_imsi(IMSI, state="null")
    gateway.expect_status(associations=0)


def test_a_reject_with_the_updates_lai_ends_the_association(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach(sgsn, vlr, IMSI)
    relay(sgsn, vlr, bssap.update(IMSI, sgsn.number, lac=2))
    relay(vlr, sgsn, bssap.reject(IMSI, 12, lac=1))
    gateway.expect_imsi(IMSI, state="update-pending")
    relay(vlr, sgsn, bssap.reject(IMSI, 12, lac=2))
    gateway.expect_imsi(IMSI, state="null")
    gateway.expect_status(associations=0)


def test_a_paging_reject_ends_the_association_only_after_a_page(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach(sgsn, vlr, IMSI)
    relay(sgsn, vlr, bssap.paging_reject(IMSI, 4))
    assert gateway.ctl("imsi", IMSI)["state"] == "associated"
    relay(vlr, sgsn, bssap.page(IMSI, vlr.number))
    relay(sgsn, vlr, bssap.paging_reject(IMSI, 4))
    gateway.expect_imsi(IMSI, state="null")


def test_an_unanswered_update_expires(lab):
    gateway = lab.start(lab.config(t6_1="1s"))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    relay(sgsn, vlr, bssap.update(IMSI, sgsn.number))
    gateway.expect_imsi(IMSI, state="null")
    eventually(lambda: gateway.status()["counters"]["updates_expired"] == 1, "it to be counted")


def test_an_accept_for_the_superseded_area_changes_nothing(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    for lac in 1, 2:
        relay(sgsn, vlr, bssap.update(IMSI, sgsn.number, lac))
    relay(vlr, sgsn, bssap.accept(IMSI, lac=1))
    assert gateway.ctl("imsi", IMSI)["state"] == "update-pending"
    relay(vlr, sgsn, bssap.accept(IMSI, lac=2))
    gateway.expect_imsi(IMSI, state="associated")


@pytest.mark.parametrize("answer", [bssap.accept, bssap.reject])
def test_the_superseded_vlrs_answer_is_relayed_and_changes_nothing(lab, answer):
    gateway = lab.start()
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    for vlr in vlr1, vlr2:
        relay(sgsn, vlr, bssap.update(IMSI, sgsn.number))
    relay(vlr1, sgsn, answer(IMSI))
    assert gateway.ctl("imsi", IMSI)["state"] == "update-pending"
    relay(vlr2, sgsn, bssap.accept(IMSI))
    gateway.expect_imsi(IMSI, state="associated", vlr="vlr2")


def test_a_pool_hides_an_answer_that_would_pass_for_the_new_members(lab):
    config = lab.config(pool=["vlr1", "vlr2"])
    config["m3ua"] = {"t_r": "50ms"}
    gateway = lab.start(config)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    sgsn.send(POOL_NUMBER, bssap.update(IMSI, sgsn.number, lac=1))
    vlr1.receive()
    vlr1.ask(Kind.ASPIA)
    gateway.expect_node("vlr1", state="down")
    sgsn.send(POOL_NUMBER, bssap.update(IMSI, sgsn.number, lac=2))
    vlr2.receive()
    vlr1.ask(Kind.ASPAC)
    vlr1.send(sgsn, bssap.reject(IMSI))
    gateway.expect_drops(superseded=1)
    relay(vlr2, sgsn, bssap.accept(IMSI, lac=2))
    gateway.expect_imsi(IMSI, state="associated", vlr="vlr2")


def test_a_late_detach_is_delivered_and_keeps_the_new_binding(lab):
    gateway = lab.start()
    old, new, vlr = lab.connect("sgsn1", "sgsn2", "vlr1")
    attach(old, vlr, IMSI)
    attach(new, vlr, IMSI)
    relay(old, vlr, bssap.gprs_detach(IMSI, old.number))
    gateway.expect_imsi(IMSI, state="associated", sgsn="sgsn2")
    gateway.expect_status(associations=1)


@pytest.mark.parametrize("restarted", ["sgsn", "vlr"])
def test_a_reset_ends_one_pairs_associations(lab, restarted):
    gateway = lab.start()
    sgsn1, sgsn2, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    attach(sgsn1, vlr1, IMSI)
    attach(sgsn1, vlr2, OTHER)
    attach(sgsn2, vlr1, bssap.subscriber(3))
    source, target = (sgsn1, vlr1) if restarted == "sgsn" else (vlr1, sgsn1)
    relay(source, target, bssap.reset(**{restarted: source.number}))
    gateway.expect_imsi(IMSI, state="null")
    gateway.expect_imsi(OTHER, state="associated")
    gateway.expect_status(associations=2)


def test_an_update_right_behind_a_reset_outlives_it(lab):
    gateway = lab.start(lab.config(workers=4))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    subscribers = [bssap.subscriber(serial) for serial in range(40)]
    sent = [bssap.reset(sgsn=sgsn.number), *(bssap.update(i, sgsn.number) for i in subscribers)]
    sgsn.send_all(vlr, sent)
    vlr.receive(sent[0])
    vlr.receive_all(sent[1:])
    vlr.send_all(sgsn, map(bssap.accept, subscribers))
    gateway.expect_status(associations=len(subscribers))


def test_a_reset_does_not_overtake_the_accepts_before_it(lab):
    """The SGSN would keep associations that the VLR has lost, and never mend them."""
    lab.start(lab.config(workers=4))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    sent = [*(bssap.accept(bssap.subscriber(serial)) for serial in range(40)),
            bssap.reset(vlr=vlr.number)]
    vlr.send_all(sgsn, sent)
    assert [sgsn.receive().data for _ in sent][-1] == sent[-1]


def test_an_accept_that_follows_a_reset_is_tracked(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    relay(sgsn, vlr, bssap.update(IMSI, sgsn.number))
    relay(vlr, sgsn, bssap.reset(vlr=vlr.number))
    relay(vlr, sgsn, bssap.accept(IMSI))
    gateway.expect_imsi(IMSI, state="associated")


def test_a_link_that_returns_causes_no_reset(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach(sgsn, vlr, IMSI)
    vlr.abort()
    for peer in sgsn, *lab.connect("vlr1"):
        peer.expect_silence()
    gateway.expect_imsi(IMSI, state="associated")


def test_a_full_table_stops_tracking_and_not_routing(lab):
    gateway = lab.start(lab.config(max_subscribers=1000))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach_all(sgsn, vlr, [bssap.subscriber(serial) for serial in range(1200)])
    gateway.expect_status(associations=1000, untracked=200)
    gateway.process.expect_log("max_subscribers")
    assert gateway.drops() == {}

    relay(vlr, sgsn, bssap.reset(vlr=vlr.number))
    eventually(lambda: gateway.status()["subscribers"] < 1000, "ended records to be evicted")
    attach(sgsn, vlr, bssap.subscriber(5000))
    gateway.expect_imsi(bssap.subscriber(5000), state="associated")


@over("tcp", "dpdk")
@pytest.mark.threads
def test_readers_resets_and_growth_among_several_workers(lab):
    """One pair only grows, so its count is exact; the other is reset all the while."""
    gateway = lab.start(lab.config(workers=4, max_subscribers=1000000))
    sgsn1, sgsn2, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    rounds, batch = (10, 1000) if lab.transport == "tcp" else (5, 300)
    attach(sgsn1, vlr1, IMSI)

    def grow():
        for start in range(batch, (rounds + 1) * batch, batch):
            attach_all(sgsn1, vlr1, [bssap.subscriber(n) for n in range(start, start + batch)])

    def churn():
        while not growing.done():
            attach_all(sgsn2, vlr2, [bssap.subscriber(n, hash_value=7) for n in range(100)])
            relay(vlr2, sgsn2, bssap.reset(vlr=vlr2.number))

    with ThreadPoolExecutor() as threads:
        growing = threads.submit(grow)
        churning = threads.submit(churn)
        while not growing.done():
            assert gateway.ctl("imsi", IMSI)["state"] == "associated"
            assert gateway.status()["associations"] > 0
            assert gateway.node("vlr1")["state"] == "up"
            assert gateway.link("vlr2/1")["state"] == "asp-active"
        growing.result()
        churning.result()
    gateway.expect_status(associations=1 + rounds * batch)
    assert gateway.drops() == {}
