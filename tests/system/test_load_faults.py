"""gsgw-load when something is wrong: with a message, with the gateway, or with its flags."""
import copy
import signal
import time

import pytest

from lab import entry, eventually, over, program, write_config
from lab.load import faults, finish, on_memif, start_load
from lab.relay import Mishap, Relay

pytestmark = pytest.mark.hostile

RELAY_PORT = 2906
UNTIL_STOPPED = 600  # seconds


def through_relay(lab, tamper):
    """The path of a file that sends the nodes to a relay in front of a gateway."""
    gateway = lab.start(lab.config(pool=["vlr1", "vlr2"]))
    lab.opened.append(Relay(lab.gateway_address(), RELAY_PORT, tamper))
    config = copy.deepcopy(gateway.config)
    config["listen"][0]["port"] = RELAY_PORT
    return write_config(config, lab.folder / "relayed.yaml")


def test_an_honest_relay_is_not_blamed(lab):
    path = through_relay(lab, lambda relay, node, message: node.sendall(message))
    result = finish(start_load(lab, path, "--json", "--window", 64))
    assert faults(result) == {} and result["mix"]["detach"] > 0


@pytest.mark.parametrize("kind", ["lost", "duplicated", "reordered", "altered", "misrouted"])
def test_one_spoilt_message_is_caught_and_counted_once(lab, kind):
    load = start_load(lab, through_relay(lab, Mishap(kind)), "--json", "--window", 64,
                      "--timeout", 3)
    assert faults(finish(load, status=1)) == {kind: 1}
    assert f"first fault: {kind}: IMSI-DETACH-INDICATION for IMSI 00101" in load.stderr


def test_a_gateway_with_another_hash_table_is_caught(lab):
    gateway = lab.start(lab.config(pool=["vlr1", "vlr2"]))
    config = copy.deepcopy(gateway.config)
    config["pools"][0]["members"] = [{"node": "vlr1", "hash": "0-498"},
                                     {"node": "vlr2", "hash": "499-999"}]
    path = write_config(config, lab.folder / "other.yaml")
    load = start_load(lab, path, "--json", "--timeout", 3, subscribers=10000, duration=0)
    assert finish(load, status=1)["misrouted"] == 10


def config_on_host(lab):
    return on_memif(lab, lab.config()) if lab.transport == "dpdk" else lab.config()


def start_busy_gateway(lab, *flags):
    gateway = lab.start(config_on_host(lab))
    load = start_load(lab, gateway.path, "--json", *flags, subscribers=500, duration=UNTIL_STOPPED)
    eventually(lambda: gateway.status()["messages"] > 2000, "the load to begin", 60)
    return gateway, load


@over("tcp", "dpdk")
def test_an_absent_gateway_ends_the_run(lab):
    path = write_config(config_on_host(lab), lab.folder / "absent.yaml")
    load = start_load(lab, path, "--json", "--connect-timeout", 0.3)
    assert finish(load, status=1)["messages"] == 0
    assert "Is it running" in load.stderr


@over("tcp", "dpdk")
@pytest.mark.threads
def test_a_gateway_that_is_stopped_under_load_exits_in_order(lab):
    gateway, load = start_busy_gateway(lab, "--timeout", 2)
    gateway.stop()
    assert finish(load, status=1)["error"]


@over("tcp", "dpdk")
def test_a_gateway_that_dies_ends_the_run(lab):
    gateway, load = start_busy_gateway(lab, "--timeout", 2)
    gateway.kill()
    error = finish(load, status=1)["error"]
    assert "went down" in error or "nothing came for 2 s" in error


def test_a_gateway_that_stalls_ends_the_run(lab):
    gateway, load = start_busy_gateway(lab, "--timeout", 2)
    gateway.process.pause()
    try:
        result = finish(load, status=1)
    finally:
        gateway.process.resume()
    assert "nothing came for 2 s" in result["error"] and result["lost"] > 0


def test_latency_counts_the_wait_of_what_could_not_be_sent(lab):
    gateway, load = start_busy_gateway(lab, "--rate", 2000, "--window", 1)
    gateway.process.pause()
    time.sleep(1)
    gateway.process.resume()
    enough = gateway.status()["messages"] + 500
    eventually(lambda: gateway.status()["messages"] > enough, "some of the backlog", 60)
    load.send_signal(signal.SIGINT)
    # Only one procedure sat in the stopped gateway, yet hundreds were due meanwhile.
    assert finish(load, status=130)["latency_us"]["p99"] > 500_000


@over("tcp", "dpdk")
def test_ctrl_c_waits_for_what_is_in_flight(lab):
    gateway, load = start_busy_gateway(lab)
    load.send_signal(signal.SIGINT)
    result = finish(load, status=130)
    assert result["interrupted"] and faults(result) == {}
    gateway.expect_status(associations=500, messages=result["all_messages"])


def test_a_blocked_link_is_named(lab):
    gateway = lab.start()
    gateway.ctl("block", "vlr2/1")
    load = start_load(lab, gateway.path, "--connect-timeout", 3)
    finish(load, status=1)
    assert "link vlr2/1 is connected, but M3UA did not become active" in load.stderr


@pytest.mark.parametrize("flags, words", [
    (["--rate", "fast"], "--rate takes a whole number from 1 to"),
    (["--rate", "0"], "not '0'"),
    (["--subscribers", "-5"], "not '-5'"),
    (["--subscribers=10M"], "not '10M'"),
    (["--subscribers", "9" * 30], "--subscribers takes a whole number"),
    (["--duration", "nan"], "--duration takes seconds"),
    (["--duration", "5m"], "not '5m'"),
    (["--timeout", "0"], "--timeout takes seconds, from 0.01"),
    (["--route", "title"], "--route takes global-title|point-code"),
    (["--window"], "--window needs a value"),
    (["--json=yes"], "--json takes no value"),
    (["--verbose"], "no option --verbose"),
    (["extra"], "unknown argument 'extra'"),
    (["--real-peer"], "--real-peer needs a --rate"),
    (["--transport", "sctp"], "does not listen on sctp, only on tcp"),
    (["--device", "net_null0"], "faces no port of the gateway"),
    (["--core", "1023"], "cannot run on core 1023"),
    (["--config", "missing.yaml"], "missing.yaml"),
])
def test_a_bad_flag_is_explained(lab, flags, words):
    load = start_load(lab, write_config(lab.config(), lab.folder / "good.yaml"), *flags)
    assert load.wait() == 2
    assert words in load.stderr and load.stdout == ""


@pytest.mark.parametrize("flags", [[], ["--rate", "10"]])
def test_a_peer_beyond_loopback_needs_consent(lab, flags):
    config = lab.config("sgsn1", "vlr1")
    config["listen"][0]["addresses"] = [lab.address(254, transport="sctp")]
    entry(config, "sgsn1")["links"] = [{"remote": [lab.address("sgsn1", transport="sctp")]}]
    load = start_load(lab, write_config(config, lab.folder / "far.yaml"), *flags)
    finish(load, status=2)
    assert "give --real-peer and a --rate" in load.stderr


def test_a_node_of_the_draft_dialect_is_refused(lab):
    config = lab.config()
    entry(config, "vlr2")["dialect"] = "gsm0918-draft"
    load = start_load(lab, write_config(config, lab.folder / "draft.yaml"))
    finish(load, status=2)
    assert "node vlr2 speaks gsm0918-draft" in load.stderr


def test_help_and_version_need_no_file(lab):
    assert "--subscribers N" in lab.host.run(program("gsgw-load"), "--help").stdout
    assert lab.host.run(program("gsgw-load"), "--version").stdout.startswith("gsgw-load 0.")
    bare = lab.host.run(program("gsgw-load"), check=False)
    assert bare.returncode == 2 and "--config FILE is required" in bare.stderr
