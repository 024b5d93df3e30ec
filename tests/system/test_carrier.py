"""Pulled cables and lost links: the alarm, /readyz, and which instance of a pair serves."""
import subprocess
import time

import pytest

from lab import attach, bssap, entry, eventually, network, over, web
from lab.flow import flowing
from lab.hosts import MANAGEMENT, SHARED, PairOnHosts
from lab.load import finish, on_memif, start_load
from lab.m3ua import Kind
from lab.pair import STEADY, Pair, promote

IMSI = bssap.subscriber()
OUTLAST = 2.5  # seconds; an active without carrier or links that was going to make way has done so


def readiness(gateway):
    return web.request(web.address_of(gateway), "/readyz")


def ports_down(gateway):
    return {subject for alarm, subject in gateway.alarms() if alarm == "port_down"}


def expect_ports_down(gateway, *names):
    eventually(lambda: ports_down(gateway) == set(names), f"port_down for {names}")


def expect_roles(active, standby):
    active.expect_status(role="active")
    standby.expect_status(role="standby")


def expect_no_change(active, standby):
    term = active.status()["term"]
    time.sleep(OUTLAST)
    assert (active.status()["role"], active.status()["term"]) == ("active", term)
    assert standby.status()["role"] == "standby"


def refusal(gateway, *flags):
    command = gateway.gsgwctl("switchover", *flags, check=False)
    assert command.returncode == 1
    return command.stderr


@over("dpdk")
def test_a_lone_gateway_names_each_port_and_is_ready_while_one_is_left(lab):
    gateway = lab.start(lab.config(subnets=2, http=web.free_address()))
    expect_ports_down(gateway)
    lab.network.pull("sig1")
    expect_ports_down(gateway, "net_af_packet1")
    assert readiness(gateway) == (200, "ok\n")
    lab.network.pull("sig0")
    expect_ports_down(gateway, "net_af_packet0", "net_af_packet1")
    assert readiness(gateway) == (503, "no port has carrier\n")
    assert web.get(gateway, "/healthz") == "ok\n"
    assert web.Metrics(gateway)("gsgw_alarms", alarm="port_down") == 2

    announced = gateway.status()["counters"]["net_announcements"]
    lab.network.plug("sig0", "sig1")
    expect_ports_down(gateway)
    assert readiness(gateway) == (200, "ok\n")
    eventually(lambda: gateway.status()["counters"]["net_announcements"] > announced,
               "the addresses to be announced again")


@over("dpdk")
def test_an_interface_that_is_made_again_is_not_taken_for_the_ports_own(lab):
    config = lab.config()
    config["dpdk"]["ports"][0]["device"] = f"net_af_packet0,iface={lab.network.veth('brief')}"
    gateway = lab.start(config)
    expect_ports_down(gateway)
    network.ip(f"link delete {lab.network.devices.pop()}")
    gateway.process.expect_log("port_down net_af_packet0: the interface no longer exists")
    lab.network.veth("brief")
    eventually(lambda: "has been replaced: restart" in gateway.gsgwctl("alarms").stdout, "that")


@pytest.mark.parametrize("ipv6", [False, True])
@pytest.mark.parametrize("how", ["by its address", "by a wildcard", "by dialling"])
def test_on_sockets_the_interface_is_watched(lab, how, ipv6):
    cable = lab.network.veth("kernel0")
    own, peer = (f"2001:db8:9::{n}" if ipv6 else f"198.19.0.{n}" for n in (1, 2))
    with open(f"/proc/sys/net/ipv6/conf/{cable}/disable_ipv6", "w") as setting:
        setting.write("0")
    network.ip(*network.add_addresses(cable, [own]))
    config = lab.config("vlr1", http=web.free_address())
    entry(config, "vlr1")["links"] = [link := {"remote": [peer]}]
    wildcard = "::" if ipv6 else "0.0.0.0"
    config["listen"][0]["addresses"] = [own if how == "by its address" else wildcard]
    if how == "by dialling":
        link["dial"] = {"transport": "tcp"}
        del config["listen"]
    gateway = lab.start(config)
    eventually(lambda: readiness(gateway)[0] == 200, "the carrier")
    lab.network.pull(cable)
    expect_ports_down(gateway, cable)
    assert readiness(gateway)[0] == 503
    lab.network.plug(cable)
    expect_ports_down(gateway)
    network.ip(f"address flush dev {cable}")
    expect_ports_down(gateway, own if how == "by its address" else peer)


@over("dpdk")
@pytest.mark.threads
def test_an_active_without_a_cable_hands_over_and_no_message_is_lost(lab):
    old, new = Pair(lab, timers=STEADY).start_both()
    old.expect_status(synced=True)
    with flowing(*lab.connect("sgsn1", "vlr1")):
        lab.network.pull("sig0")
        expect_roles(new, old)
        old.process.expect_log("hands over, because its port is down (net_af_packet0: no carrier)")
        expect_ports_down(old, "net_af_packet0")
        lab.network.plug("sig0")
        expect_no_change(new, old)
    new.expect_status(ha_problem=None)


@over("dpdk")
@pytest.mark.parametrize("fate", ["kill", "pause"])
def test_without_redis_it_resigns(lab, fate):
    pair = Pair(lab)
    old, new = pair.start_both()
    peers = lab.connect("sgsn1", "vlr1")
    attach(*peers, IMSI)
    new.expect_imsi(IMSI, state="associated")
    getattr(pair.redis, fate)()
    lab.network.pull("sig0")
    expect_roles(new, old)
    old.process.expect_log("this instance resigns, because its port is down")
    assert [peer.expect_closed() for peer in peers] == ["abort", "abort"]
    attach(*lab.connect("sgsn1", "vlr1"), bssap.subscriber(2))
    new.expect_status(associations=2)


@over("dpdk")
def test_no_role_changes_while_both_lack_carrier_and_the_first_to_have_it_serves(lab):
    active, standby = Pair(lab, timers=STEADY).start_both()
    for cables in ("sig0", "sigb0"), ("sigb0", "sig0"):
        lab.network.pull(*cables)
        expect_no_change(active, standby)
    lab.network.plug("sigb0")
    expect_roles(standby, active)


@over("dpdk")
def test_a_standby_without_a_cable_says_so_and_is_handed_nothing(lab):
    active, standby = Pair(lab, timers=STEADY).start_both()
    active.expect_status(synced=True)
    lab.network.pull("sigb0")
    expect_ports_down(standby, "net_af_packet0")
    for gateway, words in (active, '"b" could not serve'), (standby, "net_af_packet0: no carrier"):
        eventually(lambda: words in str(gateway.status()["ha_problem"]), words)
        gateway.expect_alarm("standby_cannot_serve", "standby")
    peers = lab.connect("sgsn1", "vlr1")
    with flowing(*peers):
        for flags in [], ["--check"], ["--force"]:
            assert "b says: it could not serve: its port is down" in refusal(active, *flags)
    active.stop()
    assert [peer.expect_closed() for peer in peers] == ["shutdown", "shutdown"]
    assert "switchover: taken over" not in standby.log


@over("dpdk")
def test_one_port_of_two_moves_the_service_only_once_it_has_stayed_down(lab):
    old, new = Pair(lab, lab.config(subnets=2), timers=STEADY).start_both()
    old.expect_status(synced=True)
    with flowing(*lab.connect("sgsn1", "vlr1")):
        lab.network.pull("sig1")
        expect_no_change(old, new)
        expect_roles(new, old)
        new.expect_status(synced=True)
        assert "fewer ports with carrier than the active; --force" in refusal(new)
    assert new.ctl("switchover", "--force")["active"] == "a"


@over("dpdk")
def test_a_memif_without_a_peer_is_an_alarm_and_no_reason_to_change_roles(lab):
    pair = Pair(lab, on_memif(lab, lab.config(http=web.free_address())), timers=STEADY)
    pair.configs["b"]["dpdk"] = pair.configs["a"]["dpdk"]
    pair.configs["b"]["gateway"]["http"] = web.free_address()
    active, standby = pair.start_both()
    expect_ports_down(active, "net_memif0")
    assert readiness(active)[0] == 503
    expect_no_change(active, standby)
    assert not ports_down(standby)
    load = start_load(lab, active.path, "--json", duration=3)
    expect_ports_down(active)
    finish(load)


def test_on_sockets_the_address_moves_to_the_host_that_has_its_cable(lab):
    pair = PairOnHosts(lab, timers=STEADY)
    old, new = pair.start_both()
    attach(*(pair.dial(node).activate() for node in pair.peers), IMSI)
    lab.network.pull("hosta0")
    expect_roles(new, old)
    new.expect_imsi(IMSI, state="associated")
    attach(*(pair.dial(node).activate() for node in pair.peers), bssap.subscriber(2))

    expect_ports_down(old, "hosta0")
    lab.network.pull("hostb0")
    expect_no_change(new, old)


def test_an_active_that_loses_the_shared_address_hands_over(lab):
    pair = PairOnHosts(lab, timers=STEADY)
    old, new = pair.start_both()
    pair.hosts["a"].ip(f"address delete {SHARED}/24 dev hosta0")
    expect_roles(new, old)
    attach(*(pair.dial(node).activate() for node in pair.peers), IMSI)


def bare_pair(lab, wildcard=False, default_route=False):
    """The signalling interfaces have no address but the one that `ha.program` brings."""
    pair = PairOnHosts(lab, timers=STEADY)
    for name, host in pair.hosts.items():
        host.ip(f"address flush dev {host.cable}")
        if default_route:
            host.ip(f"route add default via {network.address(network.HOST, MANAGEMENT)}")
        if wildcard:
            pair.configs[name]["listen"][0]["addresses"] = ["0.0.0.0"]
    return pair


def switch_over(active, standby):
    for gateway in active, standby:
        gateway.expect_status(synced=True, ha_problem=None)
    active.ctl("switchover", "--force")
    expect_no_change(standby, active)


@pytest.mark.parametrize("how", ["made", "set up", "routed"])
def test_what_comes_with_the_shared_address_is_not_missed_on_a_standby(lab, how):
    pair = bare_pair(lab, wildcard=how == "routed")
    for host in pair.hosts.values():
        bring = f"ip link set vip up; ip address add {SHARED}/24 dev vip"
        make = "ip link add vip type veth peer name vip-far; ip link set vip-far up"
        if how == "made":
            host.program(f"{make}; {bring}; sleep 1.1", "ip link delete vip")
        elif how == "set up":
            host.program(f"{make}; {bring}; sleep 1.1",
                         "ip address flush dev vip; ip link set vip down")
    a, b = pair.start_both()
    switch_over(a, b)
    switch_over(b, a)


@pytest.mark.parametrize("fault", ["pulled", "set down"])
def test_a_former_active_watches_the_interface_that_it_served_by(lab, fault):
    pair = bare_pair(lab, wildcard=True, default_route=True)
    old, new = pair.start_both()
    attach(*(pair.dial(node).activate() for node in pair.peers), IMSI)
    if fault == "pulled":
        lab.network.pull("hosta0")
    else:
        pair.hosts["a"].ip("link set hosta0 down")
        pair.hosts["a"].ip("route delete default")
    expect_roles(new, old)
    lab.network.pull("hostb0")
    expect_no_change(new, old)
    expect_ports_down(old, "hosta0")
    pair.hosts["a"].ip("link set hosta0 up")
    lab.network.plug("hosta0")
    expect_roles(old, new)


@pytest.mark.parametrize("wildcard", [False, True])
def test_a_new_standby_watches_its_interface_of_the_same_name_as_the_actives(lab, wildcard):
    pair = bare_pair(lab, wildcard, default_route=True)
    for host in pair.hosts.values():
        host.ip(f"link set {host.cable} down", f"link set {host.cable} name gs0", "link set gs0 up")
        host.cable = "gs0"
        host.address_mover()
    active, standby = pair.start_both()
    lab.network.pull("hostb0")
    expect_ports_down(standby, "gs0")
    assert "gs0: no carrier" in refusal(active, "--force")
    lab.network.plug("hostb0")
    expect_ports_down(standby)


@over("dpdk")
def test_the_only_port_to_a_node_moves_the_service_while_redis_is_down(lab):
    config = lab.config("sgsn1", "vlr1", subnets=2)
    del entry(config, "vlr1")["links"][0]["remote"][0]
    pair = Pair(lab, config, timers=STEADY)
    old, new = pair.start_both()
    pair.redis.kill()
    lab.network.pull("sig1")
    expect_roles(new, old)
    old.process.expect_log("resigns, because a port is down, and a node has no other path")


def test_on_sockets_so_does_the_only_interface_to_a_node(lab):
    pair = PairOnHosts(lab, timers=STEADY)
    for name, host in pair.hosts.items():
        host.ip("link add vlrs type veth peer name vlrs-far", "link set vlrs up",
                "link set vlrs-far up", "address add 198.19.0.1/24 dev vlrs")
        config = pair.configs[name]
        config["listen"].append(config["listen"][0] | {"addresses": ["198.19.0.1"]})
        entry(config, "vlr1")["links"] = [{"remote": ["198.19.0.2"]}]
    old, new = pair.start_both()
    new.expect_status(ha_problem=None)
    pair.redis.kill()
    pair.hosts["a"].ip("link set vlrs-far down")
    expect_roles(new, old)
    old.process.expect_log("resigns, because a port is down, and a node has no other path")


@pytest.mark.parametrize("mode", [{}, {"mode": "own-addresses"}])
def test_a_standby_that_is_unplugged_serves_only_once_it_has_carrier_and_is_alone(lab, mode):
    pair = PairOnHosts(lab, **mode)
    active, standby = pair.start_both()
    lab.network.pull("hostb0", "hostb1")
    expect_no_change(active, standby)
    lab.network.plug("hostb0", "hostb1")
    expect_no_change(active, standby)
    assert "is now active" not in standby.log
    lab.network.pull("hostb0")
    expect_ports_down(standby, "hostb0")
    active.kill()
    lab.network.plug("hostb0")
    standby.expect_status(role="active")


def has_shared_address(host):
    return SHARED + "/" in subprocess.check_output(
        ["nsenter", f"--net={host.namespace}", "ip", "address"], text=True)


@pytest.mark.parametrize("successor_starts", ["before", "after"])
def test_an_active_that_was_unplugged_leaves_the_peers_with_its_successor(lab, successor_starts):
    pair = PairOnHosts(lab)
    old = promote(pair.start("a"))
    attach(*(pair.dial(node).activate() for node in pair.peers), IMSI)
    if successor_starts == "before":
        pair.start_standby().expect_imsi(IMSI, state="associated")
    lab.network.pull("hosta1", "hosta0")
    new = pair.b if successor_starts == "before" else pair.start("b")
    new.expect_status(role="active")
    eventually(lambda: not has_shared_address(pair.hosts["a"]), "the address to be given up")
    peers = [pair.dial(node).activate() for node in pair.peers]
    lab.network.plug("hosta1", "hosta0")
    expect_roles(new, old)
    attach(*peers, bssap.subscriber(2))


@pytest.mark.parametrize("standby_dies", [False, True])
def test_without_a_successor_it_takes_the_address_again_and_keeps_its_connections(lab,
                                                                                  standby_dies):
    pair = PairOnHosts(lab)
    active, standby = pair.start_both()
    peers = [pair.dial(node).activate() for node in pair.peers]
    cables = "hostb0", "hosta0", "hostb1", "hosta1"
    lab.network.pull(*cables)
    eventually(lambda: not has_shared_address(pair.hosts["a"]), "the address to be given up")
    if standby_dies:
        standby.kill()
    lab.network.plug(*reversed(cables))
    eventually(lambda: has_shared_address(pair.hosts["a"]), "the address to be back")
    attach(*peers, IMSI)
    active.expect_status(role="active", term=1)


def test_an_active_that_has_lost_every_node_hands_over_once(lab):
    old, new = Pair(lab, timers=STEADY).start_both()
    peers = lab.connect("sgsn1", "vlr1")
    expect_no_change(old, new)
    for peer in peers:
        peer.abort()
    expect_no_change(old, new)
    expect_roles(new, old)
    old.process.expect_log("hands over, because it has lost every node")
    for _ in range(5):
        expect_no_change(new, old)


class Sites:
    """A pair with own addresses. Each node is active at a, and has its ASP up at b."""

    def __init__(self, lab, nodes=("sgsn1", "vlr1")):
        self.pair = PairOnHosts(lab, nodes, mode="own-addresses", timers=STEADY)
        self.a, self.b = self.pair.start_both()
        self.at_a = [self.dial(node, "a").activate() for node in self.pair.peers]
        self.at_b = [self.dial(node, "b") for node in self.pair.peers]
        for peer in self.at_b:
            peer.ask(Kind.ASPUP)
        for gateway in self.a, self.b:
            gateway.expect_status(synced=True, ha_problem=None)

    def dial(self, node, name):
        return self.pair.dial(node, self.pair.hosts[name].addresses[0])

    def expect_service_at_b(self):
        expect_roles(self.b, self.a)
        for peer in self.at_b:
            peer.ask(Kind.ASPAC, routing_context=peer.routing_context)
        attach(*self.at_b[:2], IMSI)


def test_with_own_addresses_an_active_without_a_cable_ends_its_links_and_hands_over(lab):
    sites = Sites(lab)
    lab.network.pull("hosta0")
    sites.expect_service_at_b()
    assert {link["state"] for link in sites.a.ctl("links")["links"]} == {"disconnected"}


def test_with_own_addresses_an_active_without_links_hands_over(lab):
    sites = Sites(lab)
    for peer in sites.at_a:
        peer.abort()
    sites.expect_service_at_b()
    sites.a.process.expect_log("its links reach 0 nodes, and the standby's 2")
    for gateway in sites.a, sites.b:
        eventually(lambda: "none of its links is up" in str(gateway.status()["ha_problem"]), "it")
    sites.b.expect_status(synced=True)
    assert "its links reach 0 nodes, and the active's 2; --force" in refusal(sites.b)


def test_with_own_addresses_a_node_that_comes_back_late_moves_nothing_but_one_that_stays_away(lab):
    sites = Sites(lab, ("sgsn1", "vlr1", "vlr2"))
    sites.at_a[2].abort()
    expect_no_change(sites.a, sites.b)
    sites.dial("vlr2", "a").activate().abort()
    sites.expect_service_at_b()


def test_with_own_addresses_an_active_without_a_vlr_makes_way_while_redis_is_down(lab):
    sites = Sites(lab)
    sites.pair.redis.kill()
    sites.at_a[1].abort()
    sites.expect_service_at_b()


def test_with_own_addresses_sigterm_hands_over_to_a_standby_without_links(lab):
    sites = Sites(lab)
    for peer in sites.at_b:
        peer.abort()
    eventually(lambda: "none of its links is up" in str(sites.a.status()["ha_problem"]), "it")
    sites.a.stop()
    sites.b.process.expect_log("switchover: taken over")
