"""The heartbeat that a pair sets up through Redis when its files give none."""
import json
import os
import shutil
import socket

import pytest

from lab import attach, bssap, eventually, network
from lab.pair import Pair, attach_one, cuttable_pair, pause, promote, resume
from lab.process import Machine
from lab.redis import Redis

FIRST_PORT = 29060


class OtherHost(Machine):
    """A network namespace, with an address on each of the lab's bridges that `subnets` names."""

    def __init__(self, lab, host, subnets, ipv6=False):
        super().__init__(lab.folder, lab.processes)
        self.pid = lab.host.spawn("unshare", "--net", "sleep", "infinity").pid
        eventually(lambda: os.readlink(f"/proc/{self.pid}/ns/net")
                   != os.readlink("/proc/self/ns/net"), "a namespace")
        commands = ["link set lo up", "address add 172.17.0.1/32 dev lo"]  # as on every such host
        devices = {subnet: f"host{next(network.veths)}" for subnet in subnets}  # they end with it
        for subnet, device in devices.items():
            network.ip(f"link add {device} type veth peer name eth{subnet} netns {self.pid} "
                       f"address 02:00:00:01:0{subnet}:{host:x}",
                       f"link set {device} master net{subnet} up")
            commands += [f"link set eth{subnet} up", *network.add_addresses(
                f"eth{subnet}", [network.address(host, subnet, ipv6)])]
        network.feed([*self.entry(), "ip", "-batch", "-"], commands)
        for device in devices.values():
            network.await_forwarding(device)

    def entry(self):
        return ["nsenter", f"--net=/proc/{self.pid}/ns/net"]

    def launch(self, command, stem, env):
        return super().launch([*self.entry(), *command], stem, env)


def two_hosts(lab, subnets=(0,), ipv6=False):
    """Both reach Redis by its Unix socket, which says nothing of their addresses."""
    pair = Pair(lab, redis=Redis(lab, unix=True), heartbeat=False, mode="own-addresses")
    pair.machines = {"a": OtherHost(lab, 201, subnets, ipv6),
                     "b": OtherHost(lab, 202, subnets, ipv6)}
    return pair


def default_pair(lab, **options):
    pair = cuttable_pair(lab, heartbeat=False, mode="own-addresses", **options)
    pair.start_both()
    pair.expect_heartbeat()
    return pair


def secret_of(pair):
    return eventually(lambda: pair.redis.cli("hget", "gsgw:heartbeat", "secret"), "a secret")


def await_file(pair, name):
    path = pair.state_directory(name) / "heartbeat"
    port = getattr(pair, "b" if name == "a" else "a").status()["heartbeat_port"]
    eventually(lambda: path.exists() and path.read_bytes()[:-4].endswith(port.to_bytes(2, "big")),
               "the file to name the other's port")
    return path


def test_a_hung_active_on_sockets_is_replaced(lab):
    pair = Pair(lab, heartbeat=False)
    old, new = pair.start_both()
    pair.expect_heartbeat()
    pause(old)
    eventually(lambda: pair.redis.cli("get", "gsgw:lease").endswith(" b"), "b's lease")
    resume(old)  # on one host, it has to give the address up
    new.expect_status(role="active")
    attach_one(lab, old)


@pytest.mark.threads
def test_a_cut_from_redis_gives_no_second_active_and_a_death_meanwhile_a_takeover(lab):
    pair = default_pair(lab)
    peers = attach_one(lab, pair.b)
    for name in "ab":
        pair.cut_redis(name)
        pair.expect_steady()
    attach(*peers, bssap.subscriber(1))
    pair.a.kill()
    pair.b.expect_status(role="active", redis_up=False)


@pytest.mark.parametrize("ipv6", [False, True])
def test_two_hosts_find_each_other(lab, ipv6):
    pair = two_hosts(lab, ipv6=ipv6)
    pair.start_both()
    for gateway in pair.a, pair.b:
        gateway.expect_status(heartbeat_up=True, heartbeat_port=FIRST_PORT, heartbeats_refused=0)
    pair.redis.kill()
    pair.expect_steady()
    pair.a.kill()
    pair.b.expect_status(role="active")


def test_either_of_two_networks_carries_it(lab):
    pair = two_hosts(lab, subnets=(0, 1))
    pair.start_both()
    pair.expect_heartbeat()
    pair.redis.kill()
    for subnet in 0, 1:
        lab.network.cut(network.address(201, subnet))
        pair.expect_steady()
        assert lab.network.dropped() > 0
        lab.network.heal()
    assert pair.b.status()["heartbeats_refused"] == 0


def test_pairs_on_one_host_take_a_port_each_and_keep_it(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as other_program:
        other_program.bind(("127.0.0.1", FIRST_PORT))
        first = Pair(lab, heartbeat=False, prefix="north")
        config = lab.config()
        config["listen"][0]["port"] += 1
        second = Pair(lab, config, redis=first.redis, heartbeat=False, prefix="south")
        gateways = [*first.start_both(), *second.start_both()]
    statuses = [gateway.expect_status(heartbeat_up=True, heartbeats_refused=0)
                for gateway in gateways]
    assert [status["heartbeat_port"] - FIRST_PORT for status in statuses] == [1, 2, 3, 4]
    await_file(second, "b")
    second.b.stop()
    second.start("b", heartbeat_up=True, heartbeat_port=FIRST_PORT + 4)


def test_the_secret_outlives_a_flush_and_is_shown_nowhere(lab):
    pair = default_pair(lab)
    secret = secret_of(pair)
    for lose in pair.redis.flush, pair.redis.restart:
        lose()
        assert secret_of(pair) == secret
    assert await_file(pair, "a").stat().st_mode & 0o777 == 0o600
    for gateway in pair.a, pair.b:
        assert secret not in gateway.log + json.dumps(gateway.status())


def test_a_new_secret_that_only_one_has_read_breaks_nothing(lab):
    pair = default_pair(lab)
    pair.cut_redis("b")
    pair.b.expect_status(redis_up=False)
    pair.redis.cli("hset", "gsgw:heartbeat", "secret", "5" * 64)
    pair.expect_steady()
    lab.network.heal()
    for name in "ab":
        eventually(lambda: b"5" * 64 in await_file(pair, name).read_bytes(), "the new secret")
    pair.expect_heartbeat()


def test_each_restarts_while_redis_is_down_and_does_not_serve_beside_the_other(lab):
    pair = default_pair(lab)
    for name in "ab":
        await_file(pair, name)
    pair.redis.kill()
    pair.b.kill()
    pair.start("b", heartbeat_up=True)
    pair.expect_steady()
    pair.a.kill()
    pair.b.expect_status(role="active")
    pair.start("a", heartbeat_up=True, role="standby", peer="b")


@pytest.mark.parametrize("spoil", [shutil.rmtree, lambda folder: (folder / "heartbeat").write_bytes(
    (folder / "heartbeat").read_bytes()[:-9] + bytes(9))], ids=["lost", "damaged"])
def test_one_without_its_file_finds_an_active_that_is_cut_from_redis(lab, spoil):
    pair = default_pair(lab)
    await_file(pair, "b")
    pair.cut_redis("a")
    pair.b.kill()
    spoil(pair.state_directory("b"))
    pair.start("b", heartbeat_up=True)
    pair.expect_steady()


def test_a_file_that_hangs_holds_up_neither_the_election_nor_the_stop(lab):
    pair = Pair(lab, heartbeat=False)
    pair.state_directory("a").mkdir(0o700)
    os.mkfifo(pair.state_directory("a") / "heartbeat")
    pair.start("a", role="active")
    attach_one(lab, pair.start("b"))
    pair.expect_heartbeat()
    pair.a.stop()


def test_behind_a_firewall_the_ports_are_named_and_redis_is_the_witness(lab):
    pair = cuttable_pair(lab, heartbeat=False, mode="own-addresses")
    pair.block_heartbeat()
    pair.start_both()
    for gateway, own, other in (pair.a, 0, 1), (pair.b, 1, 0):
        advice = f"port {FIRST_PORT + own} of this host, and to port {FIRST_PORT + other} of the"
        eventually(lambda: advice in str(gateway.status()["ha_problem"]), "the advice")
    pair.cut_redis("b")
    pair.expect_steady()
    lab.network.heal()
    pair.expect_heartbeat()
    eventually(lambda: "heartbeat" not in str(pair.b.status()["ha_problem"]), "the end of it")


@pytest.mark.parametrize("bare", "ab")
def test_it_joins_one_whose_file_gives_a_heartbeat_to_one_whose_file_does_not(lab, bare):
    pair = cuttable_pair(lab, mode="own-addresses")
    del pair.configs[bare]["ha"]["heartbeat"]
    pair.start_both()
    pair.expect_heartbeat()
    pair.cut_redis("a")
    pair.expect_steady()


def test_a_pair_whose_files_give_a_heartbeat_leaves_no_secret_in_redis_or_on_disk(lab):
    pair = Pair(lab)
    promote(pair.start("a", heartbeat_port=pair.ports["a"]))
    pair.start("b", heartbeat_up=True, synced=True)
    assert pair.redis.cli("hexists", "gsgw:heartbeat", "secret") == "0"
    assert not list(lab.folder.glob("*.state/heartbeat"))
