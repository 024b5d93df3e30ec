"""The faults. Each returns once it has been undone, and opens a window for any harm it may do."""
import contextlib
import time

from ..gateway import write_config
from ..lab import entry
from ..m3ua import Kind
from ..pair import pause, resume
from ..process import PATIENCE, eventually
from .ledger import Harm
from .scene import T_R, TAKEOVER_AFTER, ask, expect_none
from .traffic import LONE, NAMES, SGSNS

CRASH = Harm.LOSS | Harm.UNCOUNTED


def linger(scene, most=1.5):
    time.sleep(scene.random.uniform(0, most))


def await_state(scene, kind, name, state):
    """Of a row of the active's `nodes` or `links`."""
    eventually(lambda: {row["name"]: row["state"] for row in ask(scene.active, kind)[kind]}[name]
               == state, f"{name} to be {state}", 2 * PATIENCE)


# Links

def _end_association(scene, harm, end):
    name = scene.random.choice(NAMES)
    with scene.traffic.window(harm, name):
        end(scene.traffic.peers[name])
        scene.traffic.silence(name)
        await_state(scene, "links", f"{name}/1", "disconnected")
    scene.lab.network.heal()
    linger(scene)
    scene.connect(name)


def abort_link(scene):
    def abort(peer):
        scene.traffic.silence(peer.name)
        peer.abort()
    _end_association(scene, Harm.LOSS | Harm.UNREAD, abort)


def cut_link(scene):
    """Until both ends have given up."""
    def cut(peer):
        scene.lab.network.cut(*scene.addresses(peer.name))
        eventually(lambda: peer.ending, f"{peer.name} to give up", 2 * PATIENCE)
    _end_association(scene, Harm.LOSS, cut)


def cut_path(scene):
    scene.lab.network.cut(scene.random.choice(scene.addresses(scene.random.choice(NAMES))))
    linger(scene, 3)
    scene.lab.network.heal()


def lose_packets(scene):
    scene.lab.network.lose(5)
    linger(scene, 3)
    scene.lab.network.heal()


def _reload(gateway):
    write_config(gateway.config, gateway.path)
    assert gateway.ctl("reload")["applied"]


def _set_t_r(scene, text):
    scene.active.config["m3ua"]["t_r"] = text
    _reload(scene.active)


def deactivate_node(scene):
    """For longer than T(r). Its association stays."""
    peer = scene.traffic.peers[scene.random.choice([*SGSNS, LONE])]
    _set_t_r(scene, "200ms")
    scene.traffic.silence(peer.name)
    with scene.traffic.window(Harm.UNREACHABLE, peer.name):
        peer.ask(Kind.ASPIA, routing_context=peer.routing_context)
        await_state(scene, "nodes", peer.name, "down")
        linger(scene)
        peer.ask(Kind.ASPAC, routing_context=peer.routing_context)
    scene.traffic.adopt([peer])
    _set_t_r(scene, f"{T_R}s")


def cut_heartbeat(scene):
    scene.lab.network.drop("meta l4proto udp")
    linger(scene, 2 * TAKEOVER_AFTER)
    scene.lab.network.heal()


# Instances

def reload_both(scene):
    """Adds or removes a node, and turns the order of the others round."""
    for gateway in scene.random.sample([scene.active, scene.standby], 2):
        nodes = gateway.config["nodes"]
        kept = [node for node in reversed(nodes) if node["name"] in NAMES]
        added = [entry(scene.lab.config("vlr4"), "vlr4")] * (len(kept) == len(nodes))
        gateway.config["nodes"] = added + kept
        _reload(gateway)


def switch_over(scene):
    """A busy machine can make one give up, which must do no harm either."""
    def switched():
        expect_none(scene.disorder)
        return "still serves" not in scene.active.gsgwctl("switchover", check=False).stderr \
            and ask(scene.active, "status")["role"] == "standby"
    eventually(switched, "a switchover", 2 * PATIENCE)
    scene.await_takeover()


def switch_over_as_redis_drops_its_clients(scene):
    command = scene.lab.host.spawn(*scene.active.ctl_command("switchover"))
    linger(scene, 0.08)
    scene.redis.cli("client", "kill", "type", "normal")
    command.wait()
    if ask(scene.active, "status")["role"] == "standby":
        scene.await_takeover()


def _await_aborts(scene):
    for peer in scene.traffic.peers.values():
        peer.expect_closed()


def kill_active(scene):
    with scene.traffic.window(CRASH):
        scene.read_counters(scene.active)
        scene.active.kill()
        scene.await_takeover()
        _await_aborts(scene)
    scene.connect(*NAMES)
    scene.restart_standby()


def kill_both(scene):
    with scene.traffic.window(CRASH):
        for gateway in scene.standby, scene.active:
            scene.read_counters(gateway)
            gateway.kill()
        scene.restart_standby()
        scene.await_takeover()
        _await_aborts(scene)
    scene.connect(*NAMES)
    scene.restart_standby()


def stop_active(scene):
    """SIGTERM hands the associations over."""
    expect_none(scene.disorder)
    with scene.traffic.window(Harm.UNCOUNTED):
        scene.read_counters(scene.active)
        scene.active.stop()
    scene.await_takeover()
    scene.restart_standby()


def hang_active(scene):
    """Until the standby has taken over."""
    with scene.traffic.window(Harm.LOSS):
        pause(scene.active)
        scene.await_takeover()
        _await_aborts(scene)
    scene.connect(*NAMES)
    linger(scene)
    resume(scene.standby)
    # What it had queued and not yet sent waits for T(r), and is then counted.
    eventually(lambda: all(row["state"] == "down" for row in ask(scene.standby, "nodes")["nodes"]),
               "the old active to give its nodes up", T_R + PATIENCE)


def stall_active(scene):
    pause(scene.active)
    linger(scene, TAKEOVER_AFTER / 3)
    resume(scene.active)


def kill_standby(scene):
    scene.read_counters(scene.standby)
    scene.standby.kill()
    linger(scene)
    scene.restart_standby()


def pause_standby(scene):
    pause(scene.standby)
    linger(scene, 2 * TAKEOVER_AFTER)
    resume(scene.standby)


def nothing(scene):
    linger(scene)


# Redis. Each of these lasts for as long as another fault.

@contextlib.contextmanager
def redis_killed(scene):
    scene.redis.kill()
    linger(scene)
    yield
    scene.redis.start()


@contextlib.contextmanager
def redis_paused(scene):
    scene.redis.pause()
    linger(scene)
    yield
    scene.redis.resume()


@contextlib.contextmanager
def redis_flushed(scene):
    scene.redis.flush()
    yield


FAULTS = [abort_link, abort_link, cut_link, cut_path, lose_packets, deactivate_node, cut_heartbeat,
          reload_both, reload_both, switch_over, switch_over,
          switch_over_as_redis_drops_its_clients, kill_active, kill_active, kill_both, stop_active,
          hang_active, stall_active, kill_standby, pause_standby, nothing]
NEED_REDIS = {switch_over, switch_over_as_redis_drops_its_clients, stop_active, kill_both}
VICTIMS = {kill_active: "active", stop_active: "active", kill_standby: "standby"}


def deal(scene):
    """Yields (fault, meanwhile) without end: all of FAULTS, in a new order each time."""
    while True:
        for fault in scene.random.sample(FAULTS, len(FAULTS)):
            of_redis = scene.random.choice([redis_killed, redis_paused, redis_flushed, *[None] * 4])
            if "redis" in scene.spared:
                of_redis = of_redis and redis_paused
            if fault is kill_both and "a" in scene.spared:
                continue
            if fault in VICTIMS and \
                    getattr(scene, VICTIMS[fault]).config["ha"]["instance"] in scene.spared:
                yield switch_over, None
            yield fault, None if fault in NEED_REDIS else of_redis
