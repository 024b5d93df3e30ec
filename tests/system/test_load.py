"""gsgw-load's clean runs: every transport, and every kind of network that a file can describe."""
import contextlib
import json
import os
import pty
import subprocess

import pytest

from lab import describe, entry, over, over_all, program
from lab.load import faults, finish, on_memif, start_load

SUBSCRIBERS = 2000


def pooled(lab):
    return lab.config("sgsn1", "sgsn2", "sgsn3", "vlr1", "vlr2", "vlr3", pool=["vlr1", "vlr2"],
                      workers=3)


def without_pool_or_contexts(lab):
    config = lab.config()
    for node in config["nodes"]:
        del node["routing_context"]
    return config


def behind_a_mated_pair(lab):
    config = lab.config("sgsn1", "stp1", "stp2", pool=["vlr1", "vlr2"], workers=3)
    config["nodes"] += [
        describe("sgsn2", via=["stp1", {"link_set": "stp2", "priority": 1}], routing_context=77),
        describe("vlr1", via=["stp1", "stp2"]), describe("vlr2", via=["stp2"])]
    entry(config, "stp2")["m3ua"] = {"network_appearance": 5}
    return config


def several_links_in_each_mode(lab):
    config = lab.config(pool=["vlr1", "vlr2"])
    modes = {"sgsn1": "loadshare", "sgsn2": "override", "vlr1": "broadcast", "vlr2": "loadshare"}
    for name, mode in modes.items():
        links = [{"remote": [lab.address(name)], "remote_port": 3000 + n, "asp_identifier": n}
                 for n in (1, 2, 3)]
        entry(config, name).update(links=links, m3ua={"traffic_mode": mode})
    return config


def every_role(lab, dialled=False):
    config = lab.config("sgsn1", "sgsn2", "sgsn3", "vlr3", "stp1", pool=["vlr1", "vlr2"])
    config["nodes"] += [describe("vlr1", via=["stp1"]), describe("vlr2", via=["stp1"])]
    roles = {"sgsn1": {"role": "sg"}, "sgsn2": {"role": "ipsp", "exchange": "single"},
             "sgsn3": {"role": "ipsp", "exchange": "double"}, "vlr3": {"role": "asp"},
             "stp1": {"role": "asp"}}
    for name, role in roles.items():
        entry(config, name)["m3ua"] = role
        if dialled:
            entry(config, name)["links"] = [lab.dialled_link(name)]
    return config


def every_role_dialled(lab):
    return every_role(lab, dialled=True)


def an_asp_with_standby_links(lab):
    config = lab.config("sgsn1", "vlr1")
    for name, mode in ("sgsn1", "override"), ("vlr1", "broadcast"):
        links = [lab.dialled_link(name) | {"remote_port": 3000 + n} for n in (1, 2)]
        entry(config, name).update(links=links, m3ua={"role": "asp", "traffic_mode": mode})
    return config


def ansi_with_uneven_numbers(lab):
    config = lab.config(pool=["vlr1", "vlr2"], variant="ansi")
    entry(config, "sgsn1").update(number="999002000010000", point_code=0x123456, ssn=149)
    entry(config, "vlr2").update(number="999012", ssn=254)
    config["pools"][0].update(number="99900100", point_code=0x010203)
    return config


def pool_with_a_members_number(lab):
    config = lab.config(pool=["vlr1", "vlr2"])
    config["pools"][0]["number"] = entry(config, "vlr1")["number"]
    return config


NETWORKS = [pooled, without_pool_or_contexts, behind_a_mated_pair, several_links_in_each_mode,
            every_role, every_role_dialled, an_asp_with_standby_links, ansi_with_uneven_numbers,
            pool_with_a_members_number]


def start_gateway(lab, config):
    return lab.start(on_memif(lab, config) if lab.transport == "dpdk" else config)


def expect_clean_run(lab, gateway, *flags):
    result = finish(start_load(lab, gateway.path, "--json", *flags, subscribers=SUBSCRIBERS))
    assert faults(result) == {}
    assert result["attached"] == SUBSCRIBERS
    assert result["messages"] == sum(result["mix"].values()) > 0
    gateway.expect_status(associations=SUBSCRIBERS)
    gateway.expect_imsi(result["sample_imsi"], state="associated")
    return result


@over_all
@pytest.mark.parametrize("network", NETWORKS)
def test_a_run_is_clean_and_leaves_everybody_attached(lab, network):
    gateway = start_gateway(lab, network(lab))
    expect_clean_run(lab, gateway)
    assert all(node["received"] and node["sent"] for node in gateway.ctl("nodes")["nodes"])


@over_all
def test_multihomed_nodes_on_ipv6(lab):
    gateway = start_gateway(lab, lab.config(subnets=2, ipv6=True))
    expect_clean_run(lab, gateway, "--real-peer", "--rate", 5000)


@over("tcp", "dpdk")
@pytest.mark.threads
@pytest.mark.hostile
def test_runs_follow_one_another_and_the_gateway_counts_the_same(lab):
    gateway = start_gateway(lab, pooled(lab))
    results = [expect_clean_run(lab, gateway, *flags)
               for flags in ([], ["--route", "point-code"], ["--window", 1])]
    gateway.expect_status(messages=sum(result["all_messages"] for result in results))
    gateway.expect_drops()


@over("dpdk")
def test_memif_with_several_queues_a_vlan_and_a_next_hop(lab):
    config = lab.config()
    config["dpdk"]["ports"][0].update(queues=2, addresses=[
        {"address": f"{lab.gateway_address()}/24", "vlan": 10, "next_hop": lab.address(254)}])
    entry(config, "vlr1")["links"] = [{"remote": [lab.address("vlr1", subnet=1)]}]
    expect_clean_run(lab, start_gateway(lab, config))


@over("dpdk")
def test_a_named_device_faces_the_gateways(lab):
    gateway = lab.start()
    device = f"net_af_packet0,iface={lab.network.veth('load0')}"
    expect_clean_run(lab, gateway, "--device", device, "--real-peer", "--rate", 10000)


def test_every_link_of_a_loadshare_set_carries_traffic(lab):
    gateway = lab.start(several_links_in_each_mode(lab))
    expect_clean_run(lab, gateway)
    assert all(gateway.link(f"sgsn1/{n}")["received"] for n in (1, 2, 3))


def test_an_open_loop_never_exceeds_its_rate(lab):
    result = expect_clean_run(lab, lab.start(), "--rate", 1000)
    assert result["messages"] <= 1000 * result["seconds"] + 4
    latency = result["latency_us"]
    assert 0 < latency["p50"] <= latency["p99"] <= latency["p999"] <= latency["max"]


def test_the_table_names_a_subscriber_and_a_pipe_gets_no_progress(lab):
    gateway = lab.start()
    load = start_load(lab, gateway.path, duration=0.6)
    finish(load)
    lines = load.stdout.splitlines()
    assert "lost: 0" in lines and load.stderr == ""
    sample, = (line for line in lines if line.startswith("left associated: IMSI 00101"))
    gateway.expect_imsi(sample.split()[-1], state="associated")


def test_a_terminal_gets_progress_apart_from_the_json(lab):
    gateway = lab.start()
    screen, terminal = pty.openpty()
    done = subprocess.run([program("gsgw-load"), "--config", gateway.path, "--subscribers", "100",
                           "--duration", "1.5", "--json"],
                          stdout=subprocess.PIPE, stderr=terminal, timeout=60, check=True)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # which is how a terminal ends
        while more := os.read(screen, 1 << 16):
            shown += more
    os.close(screen)
    assert b"measuring: " in shown and shown.endswith(b"\r\033[K")
    assert json.loads(done.stdout)["lost"] == 0
