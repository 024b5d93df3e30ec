"""What the wire shows of a pair on one address: silence, a takeover, and associations that move."""
import json
import subprocess

import pytest

from lab import attach, bssap, entry, eventually, over
from lab.dpdk import counters, exchange, expect_counted, transport  # noqa: F401
from lab.load import faults, finish, on_memif, start_load
from lab.pair import STEADY, Pair, promote

ABORT = "sctp.chunk_type == 6"


def mac_of(device):
    link, = json.loads(subprocess.check_output(["ip", "-json", "link", "show", device]))
    return link["address"]


@pytest.mark.parametrize("ipv6", [False, True])
def test_a_standby_sends_nothing_but_probes(lab, ipv6):
    pair = Pair(lab, lab.config(ipv6=ipv6), heartbeat=False)
    pair.block_heartbeat()
    capture = lab.capture("sigb0-far")
    active, standby = pair.start_both()
    exchange(*(lab.dial(name, [lab.address(name, ipv6=ipv6)]).activate()
               for name in ("sgsn1", "vlr1")))
    pair.redis.kill()
    expect_counted(standby, net_probes=counters(standby)["net_probes"] + 20, net_silenced=20)

    assert standby.status()["role"] == "standby"
    assert counters(active)["net_address_conflicts"] == 0
    probe = "ipv6.src == :: && icmpv6.type == 135 && icmpv6.checksum.status == 1" if ipv6 \
        else "arp.opcode == 1 && arp.src.proto_ipv4 == 0.0.0.0"
    sent = f"eth.src == {mac_of('sigb0')}"
    assert capture.count(sent) >= 20
    assert capture.fields(f"{sent} && !({probe})", "_ws.col.Info") == []


@over("tcp")
def test_a_probe_from_a_links_own_address_leaves_the_link_alone(lab):
    config = lab.config()
    entry(config, "sgsn1")["links"] = [{"remote": ["127.0.0.1"]}]
    pair = Pair(lab, config, heartbeat=False)
    pair.block_heartbeat()
    active, _ = pair.start_both()
    sgsn, vlr = lab.dial("sgsn1", ["127.0.0.1"]).activate(), *lab.connect("vlr1")
    pair.redis.kill()  # a standby probes only when it has no other sign of the active
    expect_counted(active, socket_probes_answered=counters(active)["socket_probes_answered"] + 5)
    attach(sgsn, vlr, bssap.subscriber())
    assert counters(active)["transport_connections_opened"] == 2
    assert counters(active)["transport_strangers_refused"] == 0


@pytest.mark.threads
def test_a_takeover_announces_the_address_and_then_aborts_the_idle_peers(lab):
    pair = Pair(lab)
    active = promote(pair.start("a"))
    old = lab.connect("sgsn1", "vlr1")
    standby = pair.start_standby()
    capture = lab.capture()
    active.kill()
    assert [peer.expect_closed() for peer in old] == ["abort", "abort"]
    exchange(*lab.connect("sgsn1", "vlr1"))
    expect_counted(standby, net_announcements=2)

    sent = f"eth.src == {mac_of('sigb0')}"
    announced = capture.fields(f"{sent} && arp.isgratuitous", "frame.number")
    # Without the T bit, an ABORT has the peer's tag, and is no answer to a packet of the peer's.
    aborted = capture.fields(f"{sent} && {ABORT} && sctp.abort_t_bit == 0",
                             "frame.number", "ip.dst")
    assert {address for _, address in aborted} == {lab.address("sgsn1"), lab.address("vlr1")}
    assert int(announced[0][0]) < int(aborted[0][0])
    capture.expect_well_formed()


@pytest.mark.threads
def test_multihomed_and_dialled_associations_move_to_other_workers_and_back(lab):
    config = lab.config("sgsn1", "vlr1", subnets=2, workers=1)
    entry(config, "vlr1")["links"] = [lab.dialled_link("vlr1")]
    pair = Pair(lab, config, timers=STEADY)
    pair.configs["b"]["gateway"]["workers"] = 3
    listener = lab.listen("vlr1")
    gateways = pair.start_both()
    vlr = listener.accept().activate()
    sgsn = lab.dial("sgsn1", [lab.address("sgsn1", subnet) for subnet in (0, 1)]).activate()
    capture = lab.capture()
    for leaving, coming in gateways, reversed(gateways):
        coming.expect_status(role="standby", synced=True)
        leaving.expect_status(synced=True)
        switchover = lab.host.spawn(*leaving.ctl_command("switchover"))
        while switchover.returncode is None:
            exchange(sgsn, vlr, count=20)
        assert switchover.returncode == 0, switchover.stderr
        exchange(sgsn, vlr, padding=100)
        assert len(coming.link("sgsn1/1")["paths"]) == 2
        assert coming.drops() == {}
    nodes = f"ip.addr in {{{lab.address('sgsn1')}, {lab.address('vlr1')}}}"
    assert capture.count(f"{nodes} && sctp") > 0
    assert capture.count(f"{nodes} && ({ABORT} || sctp.chunk_type == 1)") == 0
    capture.expect_well_formed()


@pytest.mark.threads
def test_a_peer_that_misses_the_announcement_is_relayed_to_the_successor(lab):
    active, standby = Pair(lab, timers=STEADY).start_both()
    active.expect_status(synced=True)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    exchange(sgsn, vlr, count=20)
    lab.network.drop('meta protocol arp iifname "sigb0-far" oifname != "sig0-far"')
    switchover, sent = lab.host.spawn(*active.ctl_command("switchover")), []

    def send_another():
        sent.extend(bssap.numbered(1, start=len(sent)))
        sgsn.send(vlr, sent[-1])
        return switchover.returncode is not None and counters(active)["net_relayed"]

    eventually(send_another, "a packet to be relayed")
    lab.network.heal()
    vlr.receive_all(sent)
    assert standby.status()["messages"] > 0


@pytest.mark.threads
def test_two_instances_take_turns_on_one_memif_socket(lab):
    pair = Pair(lab, on_memif(lab, lab.config()))
    pair.configs["b"]["dpdk"] = pair.configs["a"]["dpdk"]
    active, standby = pair.start_both()
    assert faults(finish(start_load(lab, active.path, "--json"))) == {}
    assert counters(standby)["dpdk_port_ups"] == 0
    active.kill()
    eventually(lambda: standby.status()["role"] == "active", "the takeover")
    assert faults(finish(start_load(lab, standby.path, "--json"))) == {}
