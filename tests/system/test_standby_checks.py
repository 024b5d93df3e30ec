"""A standby that could not serve says so beforehand, and a switchover refuses it."""
import sys
from pathlib import Path

import pytest

from lab import POOL_NUMBER, attach, bssap, entry, eventually, over
from lab.flow import flowing
from lab.gateway import write_config
from lab.hosts import SHARED, PairOnHosts
from lab.pair import STEADY, Pair, promote
from lab.process import Machine, program

ALARM = "standby_cannot_serve", "standby"
LOW = bssap.subscriber(hash_value=100)


def expect_problem(gateway, words):
    eventually(lambda: words in str(gateway.status()["ha_problem"]), f"ha_problem to say {words}")
    gateway.expect_alarm(*ALARM)


def expect_refusals(active, words):
    for flags in ["--check", "--force"], ["--force"]:
        command = active.gsgwctl("switchover", *flags, check=False)
        assert command.returncode == 1 and words in command.stderr
    assert active.status()["role"] == "active"


def expect_all_well(active, standby):
    for gateway in active, standby:
        gateway.expect_status(ha_problem=None, synced=True)
        assert ALARM not in gateway.alarms()
    assert active.ctl("switchover", "--check", "--force")["ready"]


def reload(gateway, *flags):
    write_config(gateway.config, gateway.path)
    return gateway.ctl("reload", *flags)


def pooled(lab):
    return lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"])


def other_ranges(config):
    config["pools"][0]["members"].reverse()


@pytest.mark.parametrize("change, words", [
    (other_ranges, "in the hash ranges or NRIs"),
    (lambda config: entry(config, "vlr2").update(point_code=299), "numbers, point codes"),
    (lambda config: entry(config, "vlr2").update(routing_context=5), "routing contexts"),
    (lambda config: config["listen"][0].update(port=2906), "in the listeners"),
])
def test_a_difference_is_named_from_the_first_reload_until_the_second(lab, change, words):
    active, standby = Pair(lab, pooled(lab), timers=STEADY).start_both()
    change(standby.config)
    reload(standby)
    expect_refusals(active, words)
    for gateway in active, standby:
        expect_problem(gateway, words)
    change(active.config)
    reload(active)
    expect_all_well(active, standby)


def test_a_difference_does_not_keep_it_from_replacing_a_dead_active(lab):
    pair = Pair(lab, pooled(lab))
    other_ranges(pair.configs["b"])
    active, standby = pair.start_both()
    active.kill()
    standby.expect_status(role="active", ha_problem=None)
    attach(*lab.connect("sgsn1", "vlr2"), LOW, POOL_NUMBER)


@over("dpdk")
@pytest.mark.parametrize("end", [lambda lab, active: active.stop(),
                                 lambda lab, active: lab.network.pull("sig0")])
def test_an_active_that_cannot_go_on_hands_its_associations_over_despite_a_difference(lab, end):
    pair = Pair(lab, pooled(lab), timers=STEADY)
    other_ranges(pair.configs["b"])
    active, standby = pair.start_both()
    active.expect_status(synced=True)
    with flowing(*lab.connect("sgsn1", "vlr1")):
        end(lab, active)
        standby.expect_status(role="active")


def test_an_address_that_the_host_lacks_and_no_program_brings(lab):
    pair = PairOnHosts(lab, timers=STEADY)
    del pair.configs["b"]["ha"]["program"]
    active, standby = pair.start_both()
    words = f"lacks the shared address {SHARED}, and ha.program cannot bring it: none is set"
    expect_problem(standby, words)
    expect_problem(active, 'instance "b" could not serve')
    expect_refusals(active, words)
    active.stop()
    assert "switchover: taken over" not in standby.log


def test_a_program_that_cannot_be_run(lab):
    pair = PairOnHosts(lab, timers=STEADY)
    active, standby = pair.start_both()
    expect_all_well(active, standby)
    mover = Path(pair.configs["b"]["ha"]["program"])
    mover.chmod(0o644)
    expect_problem(standby, "cannot bring it: Permission denied")
    expect_refusals(active, "Permission denied")
    mover.unlink()
    expect_problem(standby, "cannot bring it: No such file")
    pair.hosts["b"].address_mover()
    expect_all_well(active, standby)


def test_a_port_that_a_stranger_holds(lab):
    pair = PairOnHosts(lab, timers=STEADY)
    active, standby = pair.start_both()
    stranger = pair.hosts["b"].spawn(
        sys.executable, "-c", "import signal, socket\n"
                              "held = socket.create_server(('', 2905))\nsignal.pause()")
    expect_problem(standby, f"cannot listen for TCP on {SHARED} port 2905: the port is already")
    expect_refusals(active, "already in use")
    stranger.kill()
    expect_all_well(active, standby)


def test_the_port_of_an_active_on_the_same_host_is_no_strangers(lab):
    active, standby = Pair(lab, timers=STEADY).start_both()
    eventually(lambda: standby.status()["uptime_seconds"] > 1, "the listeners to be tried again")
    expect_all_well(active, standby)
    assert "could not serve" not in active.log + standby.log


class WithoutSctp(Machine):
    def launch(self, command, stem, env):
        return super().launch([program("tests/unit/io/without_sctp"), *command], stem, env)


def test_a_kernel_without_sctp(lab):
    pair = Pair(lab, timers=STEADY)
    active = promote(pair.start("a"))
    config = pair.configs["b"]
    config["listen"].append(config["listen"][0] | {"transport": "sctp"})
    standby = lab.start(config, WithoutSctp(lab.folder, lab.processes))
    expect_problem(standby, "this kernel has no SCTP")
    active.expect_status(peer="b")
    expect_refusals(active, "this kernel has no SCTP")


def test_a_live_link_whose_listener_both_have_removed(lab):
    active, standby = Pair(lab, timers=STEADY).start_both()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    words = 'link "sgsn1/1" and 1 more could not connect again'
    for gateway in standby, active:
        gateway.config["listen"][0]["port"] = 2906
        warnings = reload(gateway, "--dry-run")["warnings"]
        assert any(words in warning for warning in warnings) == (gateway is active)
        reload(gateway)
    expect_problem(active, words)
    active.expect_alarm("listener_removed", "vlr1/1")
    expect_refusals(active, f"nothing listens on {lab.gateway_address()} port 2905")
    attach(sgsn, vlr, LOW)

    lab.connect("sgsn1", "vlr1", port=2906)
    expect_all_well(active, standby)
    assert ("listener_removed", "vlr1/1") not in active.alarms()
