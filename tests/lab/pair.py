"""Two gateways, a and b, with one Redis. Over dpdk, b has veths of its own on the same bridges."""
import copy
import signal

from .lab import serials
from .process import eventually
from .redis import Redis, ports

SECRET = "a secret of the pair under test"
STEADY = {"takeover_after": "20s"}  # timers for a test in which no stall may cause a takeover


class Pair:
    """Makes `configs["a"]` and `configs["b"]` from one configuration, and starts neither.

    `redis` is a Redis or a Sentinel. Other keywords go under `ha`.
    """

    def __init__(self, lab, config=None, redis=None, heartbeat=True, **ha):
        self.lab, self.redis = lab, redis or Redis(lab)
        config = config or lab.config()
        self.ports = {"a": next(ports), "b": next(ports)}
        self.secret_file = lab.folder / "heartbeat.secret"
        self.secret_file.write_text(SECRET + "\n")
        self.configs = {name: copy.deepcopy(config) for name in "ab"}
        for name, other in "ab", "ba":
            own = self.configs[name]
            own["gateway"]["control_socket"] = f"{lab.folder}/{name}{next(serials)}.sock"
            own["ha"] = {"instance": name, **self.redis.keys(), **copy.deepcopy(ha)}
            if heartbeat:
                own["ha"]["heartbeat"] = {"local": f"127.0.0.1:{self.ports[name]}",
                                          "peer": f"127.0.0.1:{self.ports[other]}",
                                          "secret_file": str(self.secret_file)}
        for subnet, port in enumerate(self.configs["b"].get("dpdk", {}).get("ports", [])):
            veth = lab.network.veth(f"sigb{subnet}", f"net{subnet}")
            port["device"] = f"net_af_packet{subnet},iface={veth}"

    def start(self, name, **status):
        """Starts or restarts one, as `self.a` or `self.b`, and waits for these fields of status."""
        gateway = self.lab.start(self.configs[name])
        setattr(self, name, gateway)
        gateway.expect_status(**status)
        return gateway

    def start_both(self):
        """Returns the active, a, and the synced standby, b."""
        active = self.start("a")
        if STEADY.items() <= active.config["ha"].get("timers", {}).items():
            promote(active)
        active.expect_status(role="active")
        return active, self.start("b", role="standby", synced=True)


def promote(gateway):
    """One that has just started refuses until it has looked into Redis."""
    eventually(lambda: gateway.gsgwctl("promote", check=False).returncode == 0, "its promotion")


def pause(gateway):
    gateway.process.send_signal(signal.SIGSTOP)


def resume(gateway):
    gateway.process.send_signal(signal.SIGCONT)
