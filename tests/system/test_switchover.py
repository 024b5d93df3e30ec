"""A switchover when nothing fails. test_switchover_faults.py has the rest."""
import re
import signal

import pytest

from lab import POOL_NUMBER, attach, bssap, entry, over
from lab.flow import flowing
from lab.m3ua import Kind
from lab.pair import STEADY, Pair, pause, promote, resume

LOW, HIGH = bssap.subscriber(1, hash_value=1), bssap.subscriber(2, hash_value=999)


def switch_over(active, standby, *flags):
    result = active.ctl("switchover", *flags)
    assert result["active"] == standby.config["ha"]["instance"]
    assert (active.status()["role"], standby.status()["role"]) == ("standby", "active")


def refusal(gateway, *flags):
    command = gateway.gsgwctl("switchover", *flags, check=False)
    assert command.returncode == 1
    return command.stderr


@over("dpdk")
@pytest.mark.threads
def test_there_and_back_under_load_to_other_workers_and_another_order(lab):
    pair = Pair(lab, lab.config(subnets=2), timers=STEADY)
    pair.configs["b"]["gateway"]["workers"] = 3
    pair.configs["b"]["nodes"].reverse()
    active, standby = pair.start_both()
    sgsn, vlr = (lab.dial(name, local=[lab.address(name, 0), lab.address(name, 1)]).activate()
                 for name in ("sgsn1", "vlr1"))
    attach(sgsn, vlr, LOW)
    active.expect_node("sgsn1", state="up")
    with flowing(sgsn, vlr):
        for _ in range(4):
            active.expect_status(synced=True)
            switch_over(active, standby)
            active, standby = standby, active
    active.expect_imsi(LOW, state="associated", sgsn="sgsn1", vlr="vlr1")
    assert not active.drops() and not standby.drops()
    for peer in sgsn, vlr:
        assert not peer.poll(Kind.DUNA, 0)


@over("dpdk")
@pytest.mark.hostile
def test_what_is_pending_or_held_goes_on_at_the_successor(lab):
    config = lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", "vlr3", pool=["vlr1", "vlr2"],
                        t6_1="60s")
    config["m3ua"] = {"t_r": "30s"}
    config["pools"][0]["reset_timeout"] = "60s"
    active, standby = Pair(lab, config, timers=STEADY).start_both()
    sgsn1, sgsn2, vlr1, vlr2, vlr3 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2", "vlr3")

    sgsn1.send(POOL_NUMBER, bssap.update(HIGH, sgsn1.number))
    vlr2.receive()

    sgsn2.send(POOL_NUMBER, bssap.reset(sgsn=sgsn2.number))
    for member in vlr1, vlr2:
        member.receive(bssap.reset(sgsn=sgsn2.number))
    sgsn2.send(POOL_NUMBER, bssap.update(LOW, sgsn2.number))

    vlr3.abort()
    active.expect_node("vlr3", state="recovering")
    waiting = bssap.numbered(100)
    sgsn1.send_all(vlr3, waiting)
    active.expect_node("sgsn1", received=101)
    active.expect_node("sgsn2", received=2)
    blocked = active.ctl("links")["links"][4]["name"]
    active.ctl("block", blocked)

    switch_over(active, standby)
    active.kill()
    standby.expect_imsi(HIGH, state="update-pending")
    vlr2.send(sgsn1, bssap.accept(HIGH))
    sgsn1.receive(bssap.accept(HIGH))
    standby.expect_imsi(HIGH, state="associated", vlr="vlr2")

    assert not vlr1.take_data()
    vlr1.send(sgsn2, bssap.reset_ack(vlr=vlr1.number))
    vlr1.receive(bssap.update(LOW, sgsn2.number))

    assert standby.link(blocked)["blocked"]
    standby.ctl("unblock", blocked)
    lab.connect("vlr3")[0].receive_all(waiting)


@over("dpdk")
def test_sigterm_hands_over_and_exits_0(lab):
    config = lab.config("sgsn1", "vlr1")
    entry(config, "vlr1")["links"] = [lab.dialled_link("vlr1")]
    listener = lab.listen("vlr1")
    active, standby = Pair(lab, config, timers=STEADY).start_both()
    sgsn, vlr = lab.connect("sgsn1")[0], listener.accept().activate()
    active.expect_status(synced=True)
    with flowing(sgsn, vlr):
        active.stop()
    assert standby.status()["role"] == "active"


@over("dpdk")
@pytest.mark.parametrize("recovers", [True, False])
def test_sigterm_waits_for_a_standby_to_be_synced_and_hands_over_even_if_it_is_not(lab, recovers):
    pair = Pair(lab, timers=STEADY)
    pair.redis.cli("acl", "setuser", "deaf", "on", ">deaf", "~*", "+@all", "-@stream")
    pair.configs["b"]["ha"]["redis"] = pair.redis.url.replace("//", "//deaf:deaf@")
    active = promote(pair.start("a"))
    standby = pair.start("b", synced=False)
    active.expect_status(peer="b")
    peers = lab.connect("sgsn1", "vlr1")
    attach(*peers, LOW)
    with flowing(*peers):
        active.ended = True
        active.process.send_signal(signal.SIGTERM)
        active.process.expect_log("waits up to 10 s for the standby to be synced")
        if recovers:
            pair.redis.cli("acl", "setuser", "deaf", "+@stream")
        assert active.process.wait() == 0
    assert standby.status()["role"] == "active"
    if recovers:
        standby.expect_imsi(LOW, state="associated")


def test_on_sockets_it_says_that_associations_drop_and_needs_force(lab):
    config = lab.config()
    config["m3ua"] = {"t_r": "30s"}
    active, standby = Pair(lab, config, timers=STEADY).start_both()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    sgsn.send(vlr, bssap.update(LOW, sgsn.number))
    vlr.receive()
    active.expect_status(synced=True)
    for flags in [], ["--check"]:
        assert "would drop; add --force" in refusal(active, *flags)
    assert active.ctl("switchover", "--check", "--force")["standby"] == "b"
    assert "run switchover on the active" in refusal(standby)
    sgsn.sync()

    switch_over(active, standby, "--force")
    for peer in sgsn, vlr:
        peer.expect_closed()
    [vlr] = lab.connect("vlr1")
    vlr.send(sgsn, bssap.accept(LOW))
    lab.connect("sgsn1")[0].receive(bssap.accept(LOW))
    standby.expect_imsi(LOW, state="associated")


def test_it_says_what_is_missing(lab):
    lone = lab.start(lab.config())
    assert "no ha section" in refusal(lone)
    lone.stop()
    pair = Pair(lab, timers=STEADY | {"redis_timeout": "2s"})
    active = promote(pair.start("a"))
    assert "no standby is running" in refusal(active, "--force")

    standby = pair.start_standby()
    pause(standby)
    assert "still serves" in refusal(active, "--force")
    resume(standby)
    attach(*lab.connect("sgsn1", "vlr1"), LOW)


@over("dpdk")
def test_a_standby_that_lacks_a_connected_link_refuses_even_with_force(lab):
    pair = Pair(lab, lab.config("sgsn1", "vlr1"), timers=STEADY)
    entry(pair.configs["b"], "vlr1")["links"][0]["name"] = "renamed"
    active, _ = pair.start_both()
    with flowing(*lab.connect("sgsn1", "vlr1")):
        for flags in ["--check"], ["--force"]:
            message = refusal(active, *flags)
            assert "still serves: b says" in message and "links' names" in message
    active.stop()  # which offers the links whatever the routing
    assert re.search("b says: .*vlr1", active.log)


def test_a_standby_that_is_not_synced_needs_force(lab):
    pair = Pair(lab, mode="own-addresses", timers=STEADY)
    pair.configs["b"]["listen"][0]["addresses"] = [lab.address(2)]
    pair.redis.cli("acl", "setuser", "deaf", "on", ">deaf", "~*", "+@all", "-@stream")
    pair.configs["b"]["ha"]["redis"] = pair.redis.url.replace("//", "//deaf:deaf@")
    active = promote(pair.start("a"))
    standby = pair.start("b", synced=False)
    active.expect_status(peer="b")
    assert "not synced" in refusal(active)
    switch_over(active, standby, "--force")


def test_with_own_addresses_it_goes_by_asp_inactive_and_asp_active(lab):
    config = lab.config("sgsn1", "vlr1")
    config["m3ua"] = {"t_r": "30s"}
    pair = Pair(lab, config, mode="own-addresses", timers=STEADY)
    other_address = lab.address(2)
    pair.configs["b"]["listen"][0]["addresses"] = [other_address]
    active, standby = pair.start_both()
    old = lab.connect("sgsn1", "vlr1")
    new = [lab.dial(name, remote=other_address) for name in ("sgsn1", "vlr1")]
    for peer in new:
        peer.ask(Kind.ASPUP)
    old[1].ask(Kind.ASPIA)
    held, later = bssap.numbered(60), bssap.numbered(60, start=60)
    old[0].send_all(old[1], held)
    old[0].sync()
    active.expect_status(synced=True)

    switch_over(active, standby)
    old[0].expect(Kind.ASPIA_ACK)
    new[0].ask(Kind.ASPAC)
    new[0].send_all(new[1], later)
    new[0].sync()
    new[1].ask(Kind.ASPAC)
    new[1].receive_all(held + later)
    assert not active.drops() and not standby.drops()
    assert not any(peer.ending for peer in old + new)
