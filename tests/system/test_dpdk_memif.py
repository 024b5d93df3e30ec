"""memif ports, whose peers come and go."""
import json
import signal
import socket

import pytest

from lab import PATIENCE, eventually, program, write_config
from lab.dpdk import counters, expect_counted, transport  # noqa: F401

both_roles = pytest.mark.parametrize("role", ["server", "client"])


def memif_config(lab, arguments, queues=1, **gateway):
    config = lab.config(**gateway)
    config["dpdk"]["ports"][0].update(device=f"net_memif0,{arguments}", queues=queues)
    return config


def load_command(gateway, seconds):
    return (program("gsgw-load"), "--config", gateway.path, "--subscribers", 2000,
            "--duration", seconds, "--timeout", 3 * PATIENCE, "--json")


def expect_clean_load(lab, gateway):
    result = json.loads(lab.host.run(*load_command(gateway, 0.3), seconds=60).stdout)
    assert result["messages"] > 0 and result["lost"] == 0


def start_load(lab, gateway):
    before = gateway.status()["messages"]
    load = lab.host.spawn(*load_command(gateway, 60))
    eventually(lambda: gateway.status()["messages"] > before + 10000, "the load to flow")
    return load


@pytest.mark.threads
@pytest.mark.hostile
@both_roles
@pytest.mark.parametrize("workers, queues", [(1, 1), (3, 2)])
def test_a_peer_killed_under_load_is_replaced(lab, role, workers, queues):
    gateway = lab.start(memif_config(lab, f"role={role},socket=killed", queues, workers=workers))
    for _ in range(3):
        start_load(lab, gateway).kill()
    # The next peer is given what had not left for the last, and takes that for duplicates.
    start_load(lab, gateway).stop(signal.SIGINT)
    expect_clean_load(lab, gateway)
    assert counters(gateway)["dpdk_port_ups"] == 5


def test_frames_wait_for_a_full_ring_and_are_not_lost(lab):
    # With rings of 4 slots, nearly every burst finds the device full.
    gateway = lab.start(memif_config(lab, "role=client,socket=small,rsize=2", workers=2))
    load = start_load(lab, gateway)
    assert counters(gateway)["dpdk_steering_drops"] == 0
    assert load.stop(signal.SIGINT) == 130
    assert json.loads(load.stdout)["lost"] == 0


def test_a_peer_that_stops_reading_does_not_stop_the_gateway(lab):
    gateway = lab.start(memif_config(lab, "role=client,socket=stuck,rsize=2"))
    load = start_load(lab, gateway)
    load.pause()
    expect_counted(gateway, dpdk_transmit_drops=1)
    load.resume()
    assert load.stop(signal.SIGINT) == 130
    assert json.loads(load.stdout)["lost"] == 0


@pytest.mark.hostile
def test_callers_that_hang_up_or_talk_nonsense_disturb_nobody(lab):
    gateway = lab.start(memif_config(lab, "role=server,socket=rude"))
    load = start_load(lab, gateway)
    for words in [None, b"x", bytes(128), b"\3\0\0\2" + bytes(124), b"\6" + bytes(127)] * 10:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as caller:
            caller.connect("\0rude")
            if words:
                caller.send(words)
    assert load.stop(signal.SIGINT) == 130
    assert json.loads(load.stdout)["lost"] == 0
    assert counters(gateway)["dpdk_port_ups"] == 1


def test_a_socket_file_is_replaced_if_stale_kept_if_busy_and_removed_at_the_end(lab):
    path = lab.folder / "memif.sock"
    arguments = f"role=server,socket={path},socket-abstract=no"
    lab.start(memif_config(lab, arguments)).kill()
    assert path.exists()
    gateway = lab.start(memif_config(lab, arguments))

    rival = write_config(memif_config(lab, arguments), lab.folder / "rival.yaml")
    refused = lab.host.run(program("gsgw"), "--config", rival, check=False)
    assert refused.returncode != 0 and "it is in use" in refused.stderr
    expect_clean_load(lab, gateway)
    gateway.stop()
    assert not list(lab.folder.glob("memif.sock*"))


@pytest.mark.parametrize("arguments, queues, advice", [
    ("socket=other", 2, "no server listens"),
    ("socket=picky,id=2,secret=s", 2, "the same `id`"),
    ("socket=picky,id=1,secret=t", 2, "the same `secret`"),
    ("socket=picky,id=1,secret=s", 1, "number of queues"),
    ("socket=picky,id=1,secret=s", 3, "number of queues"),
])
def test_a_client_says_why_it_is_not_connected(lab, arguments, queues, advice):
    server = lab.start(memif_config(lab, "role=server,socket=picky,id=1,secret=s", queues=2))
    lab.start(memif_config(lab, arguments, queues, workers=3)).process.expect_log(advice)
    assert counters(server)["dpdk_port_ups"] == 0


def test_two_ports_share_a_socket_by_their_ids(lab):
    config = lab.config(subnets=2)
    for number, port in enumerate(config["dpdk"]["ports"]):
        port["device"] = f"net_memif{number},role=server,socket=shared,id={number}"
    gateway = lab.start(config)
    expect_clean_load(lab, gateway)
    assert counters(gateway)["dpdk_port_ups"] == 2
