"""Either instance, or Redis, fails at each step of a switchover; and handovers that are no good."""
import os
import socket
from pathlib import Path

import pytest

from lab import PATIENCE, attach, bssap, eventually, over
from lab.flow import flowing
from lab.frames import crc32c
from lab.pair import STEADY, Pair
from lab.process import Machine
from lab.redis import Redis
from lab.redis_relay import DETAIL, RedisRelay

pytestmark = over("dpdk")

IMSI = bssap.subscriber(1)
SAMPLES = Path(__file__).parent.parent / "samples"
# Some of these wait for Redis's timeout, and some for a takeover too.
USUAL = STEADY | {"redis_timeout": "2s"}
QUICK = USUAL | {"takeover_after": "2s"}


class Scene:
    def __init__(self, lab, timers=USUAL, config=None, host="127.0.0.1", **pair):
        self.lab, self.redis = lab, Redis(lab)
        self.relay = RedisRelay(lab, self.redis, host)
        config = config or lab.config("sgsn1", "vlr1", workers=1)
        self.active, self.standby = Pair(lab, config, self.relay, timers=timers,
                                         **pair).start_both()
        self.peers = lab.connect("sgsn1", "vlr1")
        attach(*self.peers, IMSI)
        self.standby.expect_imsi(IMSI, state="associated")

    def switch_over(self):
        """Returns the finished gsgwctl."""
        self.active.expect_status(synced=True)
        command = self.active.gsgwctl("switchover", check=False)
        assert self.relay.sprung.wait(PATIENCE)
        self.relay.sprung.clear()
        return command

    def expect_roles(self, active, standby):
        active.expect_status(role="active")
        standby.expect_status(role="standby")

    def expect_refusal(self, cause):
        command = self.switch_over()
        assert command.returncode == 1 and "still serves" in command.stderr
        assert cause in command.stderr
        self.expect_roles(self.active, self.standby)

    def expect_new_associations(self, survivor):
        survivor.expect_status(role="active")
        survivor.expect_imsi(IMSI, state="associated", vlr="vlr1")
        for peer in self.peers:
            peer.close()
        attach(*self.lab.connect("sgsn1", "vlr1"), IMSI)


@pytest.mark.parametrize("stage", ["asked", "ready", "offered", "loaded"])
def test_redis_dies_before_the_commit_and_the_active_goes_on(lab, stage):
    scene = Scene(lab)
    scene.relay.before(stage, lambda _: scene.redis.kill())
    with flowing(*scene.peers):
        scene.expect_refusal("Redis")


@pytest.mark.parametrize("when, stage", [("before", "committed"), ("after", "committed"),
                                         ("before", "serving")])
def test_redis_dies_at_the_commit_and_the_heartbeat_settles_it(lab, when, stage):
    scene = Scene(lab)
    getattr(scene.relay, when)(stage, lambda _: scene.redis.kill())
    with flowing(*scene.peers):
        assert scene.switch_over().returncode == 0
        scene.redis.start()
        scene.standby.expect_status(role="active", synced=True)
    scene.expect_roles(scene.standby, scene.active)


def test_without_a_heartbeat_a_commit_whose_answer_is_lost_is_asked_for_again(lab):
    scene = Scene(lab, heartbeat=False)
    scene.relay.after("committed", lambda _: None)
    with flowing(*scene.peers):
        assert scene.switch_over().returncode == 0
    scene.expect_roles(scene.standby, scene.active)


class WithOwnNames(Machine):
    """Its gateways find Redis in a hosts file, and else ask a name server on loopback."""

    def __init__(self, lab):
        super().__init__(lab.folder, lab.processes)
        self.etc = lab.folder / "etc"
        self.etc.mkdir()
        for name, text in {"hosts": "127.0.0.1 redis.test", "nsswitch.conf": "hosts: files dns",
                           "resolv.conf": "nameserver 127.0.0.1\noptions timeout:30"}.items():
            (self.etc / name).write_text(text + "\n")

    def launch(self, command, stem, env):
        own_etc = ["unshare", "--mount", "sh", "-c", 'mount -B "$0" /etc && exec "$@"', self.etc]
        return super().launch(own_etc * (Path(command[0]).name == "gsgw") + command, stem, env)


def test_a_name_server_that_hangs_does_not_prolong_the_pause(lab):
    def lose_the_commit_and_the_name(_):
        (lab.host.etc / "hosts").write_text("")
        scene.relay.sprung.set()
        raise ConnectionResetError

    lab.host = WithOwnNames(lab)
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 53))
        scene = Scene(lab, host="redis.test", heartbeat=False)
        scene.relay.before("committed", lose_the_commit_and_the_name)
        with flowing(*scene.peers):
            assert scene.switch_over().returncode == 0
    scene.expect_roles(scene.standby, scene.active)


def test_a_commit_that_times_out_is_made_once_though_it_arrives_late(lab):
    scene = Scene(lab, heartbeat=False)
    term = scene.active.status()["term"]
    scene.relay.before("committed", lambda _: scene.standby.process.expect_log("taken over, in"))
    with flowing(*scene.peers):
        assert scene.switch_over().returncode == 0
    assert scene.standby.status()["term"] == term + 1
    scene.expect_roles(scene.standby, scene.active)


@pytest.mark.parametrize("stage", ["asked", "offered"])
def test_the_active_dies_before_the_commit_and_the_standby_takes_over(lab, stage):
    scene = Scene(lab, QUICK)
    scene.relay.after(stage, lambda _: scene.active.kill())
    assert scene.switch_over().returncode == 1
    scene.expect_new_associations(scene.standby)


def test_an_active_that_is_back_at_once_as_a_standby_does_not_hold_up_the_takeover(lab):
    scene = Scene(lab, {"takeover_after": "3s", "redis_timeout": "4s"})
    scene.relay.before("ready", lambda _: scene.active.kill())
    scene.switch_over()
    both = lab.start(scene.active.config), scene.standby
    [survivor] = eventually(lambda: [one for one in both if one.status()["role"] == "active"],
                            "either to serve")
    scene.expect_new_associations(survivor)


def test_the_active_dies_at_the_commit_and_no_association_drops(lab):
    scene = Scene(lab)
    scene.relay.after("committed", lambda _: scene.active.kill())
    with flowing(*scene.peers):
        scene.switch_over()
    scene.standby.expect_status(role="active")


@pytest.mark.parametrize("stage", ["ready", "offered"])
def test_the_standby_dies_before_it_has_loaded_and_the_active_goes_on(lab, stage):
    scene = Scene(lab)
    scene.relay.before(stage, lambda _: scene.standby.kill())
    with flowing(*scene.peers):
        command = scene.switch_over()
    assert command.returncode == 1 and "still serves" in command.stderr
    assert scene.active.status()["role"] == "active"


@pytest.mark.parametrize("stage", ["committed", "serving"])
def test_the_standby_dies_at_the_commit_and_the_old_active_takes_over(lab, stage):
    scene = Scene(lab, QUICK)
    scene.relay.before(stage, lambda _: scene.standby.kill())
    scene.switch_over()
    scene.expect_new_associations(scene.active)


def replace_handover(change):
    def deed(words):
        words[DETAIL] = change(words[DETAIL])
    return deed


def sealed(octets):
    return octets + crc32c(octets)[::-1]  # SCTP has it the other way round


def with_newer_last_part(handover):
    """Every other part is good, so that a standby that loaded as it went would be half loaded."""
    at = 6
    while (end := at + 6 + int.from_bytes(handover[at + 2:at + 6], "big")) < len(handover) - 4:
        at = end
    return sealed(handover[:at + 6] + b"\x63" + handover[at + 7:-4])


@pytest.mark.hostile
def test_a_corrupt_or_newer_handover_is_refused_whole(lab):
    scene = Scene(lab)
    changes = {"checksum is wrong": lambda good: good[:40] + bytes([good[40] ^ 1]) + good[41:],
               "part is missing": lambda good: sealed(good[:-30]),
               "the handover was saved in format 2": lambda good: good[:4] + b"\2" + good[5:],
               "format 99": with_newer_last_part}
    with flowing(*scene.peers):
        for cause, change in changes.items():
            scene.relay.before("offered", replace_handover(change))
            scene.expect_refusal(cause)
            assert scene.standby.node("vlr1")["state"] == "down"
        scene.active.expect_status(synced=True)
        scene.active.ctl("switchover")


@pytest.mark.parametrize("sample", ["handover-1.bin"])
def test_the_handover_of_each_release_is_taken_over(lab, sample):
    """It has a pending update, a held message and two associations. See docs/switchover.md."""
    config = lab.config("sgsn1", "vlr1", "vlr2", workers=1)
    config["m3ua"] = {"t_r": "30s"}
    scene = Scene(lab, config=config)
    held = bssap.page(IMSI, scene.peers[1].number)
    if os.environ.get("GSGW_WRITE_SAMPLES"):
        lab.connect("vlr2")[0].abort()
        scene.active.expect_node("vlr2", state="recovering")
        scene.peers[0].send("99900100002", held)
        scene.peers[0].send(scene.peers[1], bssap.update(IMSI, scene.peers[0].number, lac=2))
        scene.peers[1].receive()
        scene.relay.before("offered", lambda words: (SAMPLES / sample).write_bytes(words[DETAIL]))
    else:
        scene.relay.before("offered", replace_handover(lambda _: (SAMPLES / sample).read_bytes()))
    assert scene.switch_over().returncode == 0
    lab.connect("vlr2")[0].receive(held)
