"""Associations on the DPDK transport, with the Linux kernel at the other end."""
import pytest

from lab import bssap, entry, eventually
from lab.dpdk import counters, exchange, expect_counted, paths, transport  # noqa: F401


def expect_paths(gateway, link, wanted):
    eventually(lambda: wanted(paths(gateway, link, "state")), f"the paths of {link}")


def all_active(states):
    return list(states.values()) == ["active", "active"]


@pytest.mark.threads
@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_cutting_the_primary_path_under_traffic_loses_nothing(lab, ipv6):
    gateway = lab.start(lab.config("sgsn1", "vlr1", subnets=2, ipv6=ipv6, workers=3))
    sgsn, vlr = [
        lab.dial(name, local=[lab.address(name, subnet, ipv6) for subnet in (0, 1)]).activate()
        for name in ("sgsn1", "vlr1")]
    expect_paths(gateway, "vlr1/1", all_active)
    primary, = [path["address"] for path in gateway.link("vlr1/1")["paths"] if path["primary"]]

    messages = bssap.numbered(2000)
    sgsn.send_all(vlr, messages[:1000])
    lab.network.cut(primary)
    sgsn.send_all(vlr, messages[1000:])
    vlr.receive_all(messages)
    expect_paths(gateway, "vlr1/1", lambda states: states[primary] != "active")
    assert lab.network.dropped() > 0

    lab.network.heal()
    expect_paths(gateway, "vlr1/1", all_active)
    exchange(sgsn, vlr)
    assert counters(gateway)["sctp_established"] == 2


@pytest.mark.threads
def test_the_gateway_dials_until_the_peer_listens_and_again_after_an_abort(lab):
    config = lab.config("sgsn1", "vlr1", "vlr2", workers=3)
    for name in "vlr1", "vlr2":
        entry(config, name).update(links=[lab.dialled_link(name)], m3ua={"role": "sg"})
    del entry(config, "vlr2")["links"][0]["dial"]["local"]
    gateway = lab.start(config)
    sgsn, = lab.connect("sgsn1")
    expect_counted(gateway, sctp_aborts_received=2)
    for name in "vlr1", "vlr2":
        listener = lab.listen(name)
        for _ in range(2):
            vlr = listener.accept().activate()
            exchange(sgsn, vlr)
            vlr.abort()


def test_the_gateway_dials_a_multihomed_peer_whose_first_path_is_dead(lab):
    config = lab.config("sgsn1", "vlr1", subnets=2)
    link = lab.dialled_link("vlr1", local=[lab.gateway_address(subnet) for subnet in (0, 1)])
    link["remote"] = [lab.address("vlr1", subnet) for subnet in (0, 1)]
    entry(config, "vlr1").update(links=[link], m3ua={"role": "sg"})
    listener = lab.listen("vlr1", local=link["remote"])
    lab.network.cut(link["remote"][0])
    gateway = lab.start(config)
    vlr = listener.accept().activate()
    exchange(*lab.connect("sgsn1"), vlr)
    lab.network.heal()
    expect_paths(gateway, "vlr1/1", all_active)


@pytest.mark.parametrize("next_port", [3001, 3002])
def test_a_peer_that_restarts_unseen_replaces_its_association(lab, next_port):
    gateway = lab.start(lab.config("sgsn1", "vlr1") | {"sctp": {"heartbeat_interval": "60s"}})
    sgsn, vlr = lab.connect("sgsn1", "vlr1", local_port=3001)
    exchange(sgsn, vlr)
    lab.network.drop("sctp chunk abort exists")
    vlr.abort()
    eventually(lab.network.dropped, "the ABORT to be dropped")
    assert gateway.link("vlr1/1")["state"] == "asp-active"

    exchange(sgsn, *lab.connect("vlr1", local_port=next_port))
    assert gateway.link("vlr1/1")["remote_port"] == next_port
    assert counters(gateway)["sctp_restarts"] == 1


def test_a_restarted_gateway_ends_the_associations_of_the_last(lab):
    gateway = lab.start(lab.config("sgsn1", "vlr1"))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    gateway.kill()
    gateway = lab.start(gateway.config)
    for peer, other in (sgsn, vlr), (vlr, sgsn):
        peer.send_all(other, bssap.numbered(1))
        assert peer.expect_closed() == "abort"
    exchange(*lab.connect("sgsn1", "vlr1"))
    expect_counted(gateway, sctp_out_of_the_blue=2)
