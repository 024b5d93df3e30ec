"""What the tests of the connection to Redis share."""
from pathlib import Path

from . import attach, bssap
from .pair import ALONE, Pair
from .process import Machine, eventually


class WithHosts(Machine):
    """Its gateways know only these addresses, in this order, under the name redis.test."""

    def __init__(self, lab, *addresses):
        super().__init__(lab.folder, lab.processes)
        self.etc = lab.folder / "etc"
        self.etc.mkdir()
        for name, text in {"hosts": "\n".join(f"{address} redis.test" for address in addresses),
                           "host.conf": "multi on", "nsswitch.conf": "hosts: files"}.items():
            (self.etc / name).write_text(text + "\n")

    def launch(self, command, stem, env):
        own_etc = ["unshare", "--mount", "sh", "-c", 'mount -B "$0" /etc && exec "$@"', self.etc]
        return super().launch(own_etc * (Path(command[0]).name == "gsgw") + command, stem, env)


class Serving:
    """Starts a pair, and attaches subscribers through it."""

    def __init__(self, pair):
        self.active, self.standby = pair.start_both()
        self.peers, self.count = pair.lab.connect("sgsn1", "vlr1"), 0
        self.expect_copying()

    def attach(self):
        attach(*self.peers, bssap.subscriber(self.count))
        self.count += 1

    def expect_copying(self):
        """A new subscriber reaches the standby, and no role has ever changed."""
        self.attach()
        self.standby.expect_status(role="standby", synced=True, associations=self.count,
                                   redis_up=True)
        self.active.expect_status(role="active", term=1, synced=True, redis_up=True)

    def switch_over(self):
        self.active.ctl("switchover", "--force")
        self.standby.expect_status(role="active", term=2, associations=self.count)
        self.active.expect_status(role="standby", synced=True, associations=self.count)


def expect_problem(gateway, text):
    eventually(lambda: text in (gateway.status()["ha_problem"] or ""), f"the problem {text!r}")


def expect_refusal(lab, redis, text, **ha):
    """A gateway names the cause, and serves without Redis."""
    gateway = Pair(lab, redis=redis, heartbeat=False, timers=ALONE, **ha).start("a")
    expect_problem(gateway, text)
    gateway.expect_status(role="active", redis_up=False)
    gateway.stop()
