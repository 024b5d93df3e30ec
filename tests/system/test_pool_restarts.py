"""A member restarts, is evacuated or dies: the message ladders of docs/pools.md."""
import pytest

from lab import NODES, POOL_NUMBER, attach, bssap, obey_reset, over, write_config

LOW, HIGH = bssap.subscriber(hash_value=100), bssap.subscriber(hash_value=900)
CORE_NUMBER = "99900200100"


def start(lab, **pool_keys):
    config = lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"])
    config["pools"][0].update(pool_keys)
    gateway = lab.start(config)
    return gateway, *lab.connect("sgsn1", "vlr1", "vlr2")


def page(vlr, sgsn, imsi):
    vlr.send(sgsn, bssap.page(imsi, vlr.number))
    sgsn.receive(bssap.page(imsi, POOL_NUMBER))


def restart(vlr, sgsn, *heard_as):
    vlr.send(sgsn, bssap.reset(vlr=vlr.number))
    assert sorted(sgsn.receive().data for _ in heard_as) == sorted(
        bssap.reset(vlr=name) for name in heard_as)
    for name in heard_as:
        vlr.expect_silence()
        sgsn.send(name, bssap.reset_ack(sgsn=sgsn.number))
    vlr.receive(bssap.reset_ack(sgsn=sgsn.number))


@over("tcp", "dpdk")
@pytest.mark.threads
def test_a_vlrs_restart_costs_the_other_member_nothing(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    attach(sgsn, vlr2, HIGH, to=POOL_NUMBER)
    vlr1.send(sgsn, bssap.reset(vlr=vlr1.number))
    sgsn.receive(bssap.reset(vlr=POOL_NUMBER))
    page(vlr2, sgsn, HIGH)
    attach(sgsn, vlr2, bssap.subscriber(1, 900), to=POOL_NUMBER)
    vlr1.expect_silence()
    sgsn.send(POOL_NUMBER, bssap.reset_ack(sgsn=sgsn.number))
    vlr1.receive(bssap.reset_ack(sgsn=sgsn.number))

    gateway.expect_imsi(LOW, state="null", vlr="vlr1")
    gateway.expect_imsi(HIGH, state="associated")
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    vlr2.expect_silence()
    gateway.expect_drops()
    gateway.expect_alarm("node_reset", "vlr1")
    assert gateway.alarms() == {("node_reset", "vlr1")}


def test_during_a_cutover_the_reset_also_goes_under_the_members_own_number(lab):
    gateway, sgsn, vlr1, _ = start(lab, shown_to=[])
    attach(sgsn, vlr1, LOW)
    gateway.config["pools"][0]["shown_to"] = "all"
    write_config(gateway.config, gateway.path)
    gateway.ctl("reload")
    gateway.expect_member("vlr1", under_own_number=1)
    restart(vlr1, sgsn, POOL_NUMBER, vlr1.number)
    gateway.expect_member("vlr1", under_own_number=0)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    restart(vlr1, sgsn, POOL_NUMBER)
    sgsn.expect_silence()


def test_an_evacuation_resets_no_vlr_and_the_restart_after_it_no_sgsn(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    gateway.ctl("evacuate", "vlr1", "--yes")
    obey_reset(sgsn, POOL_NUMBER)
    page(vlr1, sgsn, LOW)
    gateway.expect_imsi(LOW, state="associated", vlr="vlr1")
    attach(sgsn, vlr2, LOW, to=POOL_NUMBER, moves=True)
    restart(vlr1, sgsn)
    sgsn.expect_silence()
    gateway.ctl("undrain", "vlr1")
    restart(vlr1, sgsn, POOL_NUMBER)
    vlr2.expect_silence()


def test_a_dead_vlr_is_evacuated_and_serves_when_it_returns(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab, evacuate_after="2s")
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    vlr1.abort()
    obey_reset(sgsn, POOL_NUMBER)
    assert gateway.ctl("evacuate", "vlr1", "--dry-run")["automatic"]
    attach(sgsn, vlr2, LOW, to=POOL_NUMBER, moves=True)
    (vlr1,) = lab.connect("vlr1")
    gateway.expect_member("vlr1", state="serving", evacuation="idle")
    attach(sgsn, vlr1, bssap.subscriber(1, 100), to=POOL_NUMBER)
    for node in sgsn, vlr2:
        node.expect_silence()


def test_an_abort_during_the_wait_spares_the_sgsns_their_reset(lab):
    gateway, sgsn, vlr1, _ = start(lab, evacuate_after="3s")
    vlr1.abort()
    gateway.expect_node("vlr1", state="down")
    gateway.ctl("evacuate", "vlr1", "--abort")
    assert sgsn.drain(3.5) == []


@pytest.mark.parametrize("members", [["sgsn1", "sgsn2"], ["sgsn1"]], ids=["of two", "of one"])
def test_an_sgsns_restart_reaches_the_vlr_only_from_a_pool_of_one(lab, members):
    config = lab.config("sgsn1", "sgsn2", "vlr1")
    config["pools"] = [{"name": "core", "number": CORE_NUMBER, "members": members}]
    gateway = lab.start(config)
    sgsn1, sgsn2, vlr = lab.connect("sgsn1", "sgsn2", "vlr1")
    for sgsn, imsi in (sgsn1, LOW), (sgsn2, HIGH):
        sgsn.send(vlr, bssap.update(imsi, sgsn.number))
        vlr.send(vlr.receive().sccp.calling.digits, bssap.accept(imsi))
        sgsn.receive(bssap.accept(imsi))
    sgsn1.send(vlr, bssap.reset(sgsn=sgsn1.number))
    if len(members) == 1:
        obey_reset(vlr, CORE_NUMBER)
    sgsn1.receive(bssap.reset_ack(vlr=vlr.number))
    gateway.expect_imsi(LOW, state="null")
    gateway.expect_imsi(HIGH, state="associated")
    vlr.send(CORE_NUMBER, bssap.page(LOW, vlr.number))
    sgsn1.receive(bssap.page(LOW, vlr.number))
    for node in sgsn2, vlr:
        node.expect_silence()


def test_an_sgsn_that_ends_its_associations_raises_an_alarm_that_names_spread(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab)
    healthy = [bssap.subscriber(serial, 900) for serial in range(6)]
    for imsi in healthy:
        attach(sgsn, vlr2, imsi, to=POOL_NUMBER)
    restart(vlr1, sgsn, POOL_NUMBER)
    for imsi in healthy:
        page(vlr2, sgsn, imsi)
        sgsn.send(POOL_NUMBER, bssap.paging_reject(imsi, 4))
        vlr2.receive(bssap.paging_reject(imsi, 4))
    gateway.expect_alarm("sgsn_ends_associations", "sgsn1")
    assert "reset_policy: spread" in gateway.gsgwctl("alarms").stdout


@pytest.mark.hostile
@pytest.mark.parametrize("to", [POOL_NUMBER, "vlr3"])
def test_a_reset_in_another_nodes_name_is_dropped_and_counted(lab, to):
    gateway = lab.start(lab.config("sgsn1", "sgsn2", "vlr1", "vlr3", pool=["vlr1"]))
    sgsn1, sgsn2, vlr1, vlr3 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr3")
    vlr, to = (vlr1, to) if to == POOL_NUMBER else (vlr3, vlr3.number)
    attach(sgsn1, vlr, LOW, to=to)
    attach(sgsn2, vlr, HIGH, to=to)
    sgsn1.send(to, bssap.reset(sgsn=sgsn2.number))
    gateway.expect_drops(screened=1)
    gateway.process.expect_log("which has the number of sgsn2")
    vlr.expect_silence()
    gateway.expect_status(associations=2)


def test_a_borrowed_number_is_another_nodes_where_the_pool_is_not_shown(lab):
    gateway, sgsn, vlr1, vlr2 = start(lab, number=NODES["vlr1"].number, shown_to=[])
    vlr2.send(sgsn, bssap.reset(vlr=vlr1.number))
    gateway.expect_drops(screened=1)
    sgsn.expect_silence()


def test_a_node_that_ignores_a_reset_raises_an_alarm(lab):
    gateway, _, _, _ = start(lab, reset_timeout="50ms")
    gateway.ctl("evacuate", "vlr1", "--yes")
    gateway.expect_alarm("reset_unanswered", "sgsn1")


@pytest.mark.hostile
@pytest.mark.threads
def test_a_spare_imsi_in_a_reset_counts_for_nothing(lab):
    gateway = lab.start(lab.config("sgsn1", "vlr1", workers=4))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    strangers = [bssap.subscriber(serial, 5) for serial in range(8)]
    for imsi in strangers:
        attach(sgsn, vlr, LOW)
        reset = bssap.encode(bssap.Type.RESET, imsi=imsi, vlr=vlr.number)
        vlr.send(sgsn, reset)
        sgsn.receive(reset)
        gateway.expect_status(associations=0, subscribers=1)
        assert gateway.ctl("history", imsi)["events"] == []
    sgsn.expect_silence()
