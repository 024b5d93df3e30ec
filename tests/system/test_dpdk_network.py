"""The gateway as an IP host among Linux hosts: neighbours, IPv6, VLANs, routers and devices."""
import contextlib
from pathlib import Path

import pytest

from lab import bssap, entry, eventually, network
from lab.dpdk import counters, exchange, expect_counted, offloading_card, paths
from lab.dpdk import transport  # noqa: F401

both_families = pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])


@pytest.fixture
def undo(lab):
    """Takes commands for `ip` in the guest, to be run when the test ends."""
    with contextlib.ExitStack() as steps:
        yield lambda command: steps.callback(guest_ip, lab, command)
        for thing in lab.opened:  # while they can still tell the gateway
            thing.close()


def guest_ip(lab, command):
    return lab.guest.run("ip", *command.split()).stdout


def connect(lab, ipv6, **options):
    return [lab.dial(name, local=[lab.address(name, ipv6=ipv6)], **options).activate()
            for name in ("sgsn1", "vlr1")]


def mac_of(lab, device):
    return lab.host.run("ip", "-brief", "link", "show", device).stdout.split()[2]


@both_families
def test_pings_are_answered_whole_and_in_fragments(lab, ipv6):
    gateway = lab.start(lab.config(ipv6=ipv6))
    for size in 56, 1800:
        lab.guest.run("busybox", "ping", "-c1", "-W15", "-s", size, lab.gateway_address(ipv6=ipv6))
    expect_counted(gateway, net_echoes=2, net_fragmented=1)


@both_families
def test_a_start_corrects_what_neighbours_knew_of_the_address(lab, ipv6):
    address = lab.gateway_address(ipv6=ipv6)
    guest_ip(lab, f"neighbour replace {address} lladdr 02:00:00:00:00:77 nud stale dev vec0")
    lab.start(lab.config(ipv6=ipv6))
    mac = mac_of(lab, "sig0")
    eventually(lambda: mac in guest_ip(lab, f"neighbour show {address}"), "the announcement")


@pytest.mark.threads
@both_families
def test_traffic_is_well_formed_for_every_worker(lab, ipv6):
    capture = lab.capture()
    gateway = lab.start(lab.config("sgsn1", "vlr1", ipv6=ipv6, workers=3))
    exchange(*connect(lab, ipv6), count=1000)
    capture.expect_well_formed()
    expect_counted(gateway, dpdk_packets_steered=1, net_solicitations=1)
    assert counters(gateway)["dpdk_steering_drops"] == 0


def connect_with_a_vlan(lab, undo):
    """A gateway with sgsn1 untagged and vlr1 on the guest's device `tagged`, all on one port."""
    guest_ip(lab, "link add link vec0 name tagged type vlan id 10")
    undo("link delete tagged")
    guest_ip(lab, "address add 198.18.0.21/24 dev tagged")
    guest_ip(lab, "link set tagged up")
    config = lab.config("sgsn1", "vlr1")
    config["dpdk"]["ports"][0]["addresses"].append({"address": "198.18.0.1/24", "vlan": 10})
    config["listen"].append({"transport": "dpdk", "addresses": ["198.18.0.1"]})
    entry(config, "vlr1")["links"] = [{"remote": ["198.18.0.21"]}]
    gateway = lab.start(config)
    vlr = lab.dial("vlr1", local=["198.18.0.21"], remote="198.18.0.1").activate()
    return gateway, *lab.connect("sgsn1"), vlr


def test_one_port_serves_a_vlan_beside_untagged_traffic(lab, undo):
    _, sgsn, vlr = connect_with_a_vlan(lab, undo)
    exchange(sgsn, vlr, padding=200)


def test_a_peer_whose_mac_address_changes_is_followed(lab, undo):
    gateway, sgsn, vlr = connect_with_a_vlan(lab, undo)
    exchange(sgsn, vlr)
    guest_ip(lab, "link set tagged address 02:00:00:00:00:78")
    exchange(sgsn, vlr)
    expect_counted(gateway, net_neighbour_moves=1)


class Router:
    """The host, forwarding between the peers' first subnet and one where the gateway is alone."""

    def __init__(self, lab, undo, ipv6):
        far = "2001:db8:3::{}" if ipv6 else "198.18.0.{}"
        self.lab, self.ipv6, self.gateway_address = lab, ipv6, far.format(1)
        # The router has a leg of its own on net0, so that nothing outlasts the test.
        near, own = network.address(253, ipv6=ipv6), far.format(254)
        lab.network.veth("routed", lab.network.bridge("beyond"))
        self.leg = lab.network.veth("leg")
        for device, address in (self.leg, near), ("beyond", own):
            Path(f"/proc/sys/net/ipv4/conf/{device}/forwarding").write_text("1")
            Path(f"/proc/sys/net/ipv6/conf/{device}/disable_ipv6").write_text(str(int(not ipv6)))
            network.ip(*network.add_addresses(device, [address]))
        Path("/proc/sys/net/ipv6/conf/all/forwarding").write_text("1")
        undo(f"route delete {self.gateway_address}")
        guest_ip(lab, f"route add {self.gateway_address} via {near}")
        guest_ip(lab, f"neighbour flush to {near}")  # an earlier router had another MAC address

        self.config = lab.config("sgsn1", "vlr1", ipv6=ipv6)
        self.config["listen"][0]["addresses"] = [self.gateway_address]
        self.config["dpdk"]["ports"] = [{
            "device": "net_af_packet0,iface=routed",
            "addresses": [{"address": network.with_prefix(self.gateway_address), "next_hop": own}]}]

    def connect(self):
        return connect(self.lab, self.ipv6, remote=self.gateway_address)

    def narrow(self, mtu):
        network.ip(f"route add {self.gateway_address} dev beyond mtu lock {mtu}",
                   f"route add {self.lab.address('vlr1', ipv6=self.ipv6)} dev {self.leg} "
                   f"mtu lock {mtu}")


@both_families
@pytest.mark.parametrize("offloads", [False, True], ids=["software", "offloads"])
def test_a_routed_path_survives_a_fall_of_its_mtu(lab, undo, ipv6, offloads):
    router = Router(lab, undo, ipv6)
    gateway = lab.start(router.config, env=offloading_card() if offloads else None)
    sgsn, vlr = router.connect()
    exchange(sgsn, vlr, padding=200)
    address = lab.address("vlr1", ipv6=ipv6)
    assert paths(gateway, "vlr1/1", "mtu") == {address: 1500}

    # A user part that the gateway does not read can fill a packet with a single chunk.
    router.narrow(1300)
    for size in 1340, 1340, 3000:
        payload = bytes(size)
        sgsn.send_sccp(payload, dpc=vlr.point_code, si=5)
        assert vlr.receive().transfer.payload == payload
    exchange(sgsn, vlr, padding=200)
    assert paths(gateway, "vlr1/1", "mtu") == {address: 1300}
    expect_counted(gateway, net_icmp_errors=1, net_fragmented=1)


@pytest.mark.threads
@pytest.mark.parametrize("workers, queues", [(1, 1), (2, 2), (5, 2)])
def test_two_ports_serve_any_number_of_workers(lab, workers, queues):
    names = "sgsn1", "sgsn2", "vlr1", "vlr2"
    config = lab.config(*names, subnets=2, workers=workers)
    for port in config["dpdk"]["ports"]:
        port["queues"] = queues
    gateway = lab.start(config)
    sgsn1, sgsn2, vlr1, vlr2 = [
        lab.dial(name, local=[lab.address(name, subnet)], remote=lab.gateway_address(subnet))
        .activate() for name, subnet in zip(names, (0, 1, 1, 0))]
    messages = bssap.numbered(1000)
    for sender, receiver in (sgsn1, vlr1), (sgsn2, vlr2), (vlr1, sgsn2), (vlr2, sgsn1):
        sender.send_all(receiver, messages)
    for peer in sgsn1, sgsn2, vlr1, vlr2:
        peer.receive_all(messages)
    assert counters(gateway)["dpdk_steering_drops"] == counters(gateway)["net_unresolved"] == 0


def test_a_port_takes_jumbo_frames(lab):
    device = lab.network.veth("wide", lab.network.bridge("jumbo"))
    network.ip(*(f"link set {name} mtu 9000" for name in (device, f"{device}-far", "jumbo")),
               *network.add_addresses("jumbo", ["198.18.0.254"]))
    config = lab.config()
    config["dpdk"]["ports"].append({"device": f"net_af_packet1,iface={device}", "mtu": 9000,
                                    "addresses": ["198.18.0.1/24"]})
    gateway = lab.start(config)
    lab.host.run("busybox", "ping", "-c1", "-W15", "-s", 8972, "198.18.0.1")
    assert counters(gateway)["net_fragmented"] == 0


def test_af_xdp_carries_traffic(lab):
    config = lab.config("sgsn1", "vlr1")
    config["dpdk"]["ports"][0]["device"] = f"net_af_xdp0,iface={lab.network.veth('bypass')}"
    lab.start(config)
    exchange(*lab.connect("sgsn1", "vlr1"), count=5000, padding=100)


def test_a_port_outlasts_its_interface_going_down(lab):
    config = lab.config("sgsn1", "vlr1") | {"sctp": {"path_max_retransmits": 1}}
    config["dpdk"]["ports"][0]["device"] = f"net_af_packet0,iface={lab.network.veth('flaps')}"
    gateway = lab.start(config)
    peers = lab.connect("sgsn1", "vlr1")
    network.ip("link set flaps down")
    expect_counted(gateway, sctp_path_failures=1)
    network.ip("link set flaps up")
    exchange(*peers)
