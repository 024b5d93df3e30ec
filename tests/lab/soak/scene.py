"""The pair, its Redis and its nodes, and one round: a fault under load, and then every check."""
import contextlib
import json
import random
import socket
import time
from collections import Counter

from ..network import SUBNETS
from ..pair import Pair, promote
from ..process import PATIENCE, eventually
from .resources import Resources
from .traffic import NAMES, POOLED, Traffic

TAKEOVER_AFTER, T_R = 3, PATIENCE  # seconds; a busy machine's stalls must be shorter
WORKERS = {"a": 3, "b": 2}
EXPORT_PATIENCE = 15 * PATIENCE  # it is 1,024 requests, and each waits for a busy machine
CALM = 0.5  # seconds of load on each side of a fault


def ask(gateway, command):
    """As Gateway.ctl, without the cost of a process."""
    assert gateway.process.returncode is None, f"alive: gsgw has ended:\n{gateway.log[-2000:]}"
    with socket.socket(socket.AF_UNIX) as control:
        control.settimeout(2 * PATIENCE)
        control.connect(gateway.socket)
        control.sendall(json.dumps({"version": 1, "command": command}).encode() + b"\n")
        return json.load(control.makefile())["result"]


def expect_none(complaints, seconds=PATIENCE):
    """Waits until the function returns none."""
    deadline = time.monotonic() + seconds
    while found := complaints():
        assert time.monotonic() < deadline, "\n".join(found[:10])
        time.sleep(0.1)


def differences(active, standby):
    """Between two exports."""
    ours, theirs = set(active.splitlines()), set(standby.splitlines())
    return [f"copy: only the {'active' if row in ours else 'standby'} has {row}"
            for row in sorted(ours ^ theirs)]


class Scene:
    def __init__(self, lab, seed):
        self.lab, self.random = lab, random.Random(seed)
        config = lab.config(*NAMES, pool=[POOLED], subnets=len(SUBNETS), t6_1="2s", history=1000)
        config["m3ua"] = {"t_r": f"{T_R}s"}
        config["pools"][0]["silent_after"] = "0s"
        self.pair = Pair(lab, config, timers={"takeover_after": f"{TAKEOVER_AFTER}s"})
        for name, workers in WORKERS.items():
            self.pair.configs[name]["gateway"]["workers"] = workers
        self.redis, self.resources = self.pair.redis, Resources()
        self.spared = set()  # of "a" and "redis": what no fault may end
        self.readings, self.counted = {}, Counter()

        self.active = self.pair.start("a")
        promote(self.active)
        self.standby = self.pair.start("b")
        self.traffic = Traffic(seed)
        lab.opened.append(self.traffic)
        self.connect(*NAMES)
        expect_none(self.disorder)

    def addresses(self, name):
        return [self.lab.address(name, subnet) for subnet in SUBNETS]

    def connect(self, *names):
        for name in set(names) & set(self.traffic.peers):
            self.traffic.peers[name].close()
        self.traffic.adopt([self.lab.dial(name, self.addresses(name)).activate() for name in names])

    def await_takeover(self):
        eventually(lambda: ask(self.standby, "status")["role"] == "active", "the takeover")
        self.active, self.standby = self.standby, self.active

    def restart_standby(self):
        self.standby = self.lab.start(self.standby.config)

    def read_counters(self, gateway):
        """Adds what it has counted since it was last read to the round's."""
        now = Counter({("drops", reason): count
                       for reason, count in ask(gateway, "status")["drops"].items()})
        now.update({(way, node["name"]): node[way]
                    for node in ask(gateway, "nodes")["nodes"] for way in ("received", "sent")})
        self.counted.update(now)
        self.counted.subtract(self.readings.get(gateway, {}))
        self.readings[gateway] = now

    def disorder(self):
        said = {"active": ask(self.active, "status"), "standby": ask(self.standby, "status")}
        return [f"roles: the {role} says {status}" for role, status in said.items()
                if (status["role"], status["synced"]) != (role, True)]

    def _imbalances(self):
        with self.traffic.lock:
            ledger = self.traffic.ledger
            assert not ledger.wrong, "\n".join(ledger.wrong[:10])
            if missing := ledger.missing():
                return missing
            for gateway in self.active, self.standby:
                self.read_counters(gateway)
            return ledger.imbalances(self.counted)

    def _differences(self):
        exports = [self.lab.host.spawn(*gateway.ctl_command("export"))
                   for gateway in (self.active, self.standby)]
        for export in exports:
            assert export.wait(EXPORT_PATIENCE) == 0, export.stderr
        return differences(*(export.stdout for export in exports))

    def play(self, fault, meanwhile=None):
        """One round. Returns its ledger and what the gateway has counted."""
        self.traffic.flowing = True
        time.sleep(CALM)
        with meanwhile(self) if meanwhile else contextlib.nullcontext():
            fault(self)
        expect_none(self.disorder)
        time.sleep(CALM)
        with self.traffic.lock:
            self.traffic.flowing = False

        expect_none(self._imbalances, T_R + PATIENCE)
        expect_none(self._differences)
        expect_none(self._imbalances, 0)  # a late duplicate belongs to this round
        for gateway in self.active, self.standby:
            self.resources.sample(gateway.config["ha"]["instance"], gateway.process.pid)
        self.resources.sample("redis", self.redis.process.pid)
        counted, self.counted = self.counted, Counter()
        return self.traffic.turn_page(), counted
