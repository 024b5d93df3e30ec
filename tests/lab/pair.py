"""Two gateways, a and b, with one Redis. Over dpdk, b has veths of its own on the same bridges."""
import copy

from .lab import serials
from .network import ports
from .process import eventually
from .redis import Redis

SECRET = "a secret of the pair under test"

# Timers. With the product's own, a busy machine's stall of half a second would cause a takeover.
BRISK = {"takeover_after": "1500ms"}
STEADY = {"takeover_after": "20s", "redis_timeout": "5s"}  # where none is waited for
ALONE = {"takeover_after": "600ms"}  # where no second instance runs
OUTLAST_BRISK = 2.2  # seconds; a standby that was going to take over has done so by then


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
            own["ha"] = {"instance": name, **self.redis.keys(),
                         **copy.deepcopy({"timers": BRISK} | ha)}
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
        return promote(self.start("a")), self.start("b", role="standby", synced=True)


def promote(gateway):
    """Spares it the wait. One that has just started refuses until it has looked into Redis."""
    def serves():
        gateway.gsgwctl("promote", check=False)
        return gateway.status()["role"] == "active"

    eventually(serves, "its promotion")
    return gateway


def pause(gateway):
    gateway.process.pause()


def resume(gateway):
    gateway.process.resume()
