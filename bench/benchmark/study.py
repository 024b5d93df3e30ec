"""What the parts of one run share: its size, OsmoSTP, and gateways that are already attached."""
import contextlib
import signal
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from . import gateway, generator, networks
from .baseline import Baseline
from .generator import Result
from .machine import Failure
from .osmostp import OsmoStp, Settings
from .workbench import Workbench, say

WINDOW = 8192  # procedures in flight
BRIEF_SECONDS = 2
SPARE_PORT = networks.PORT + 10  # OsmoSTP needs the usual one meanwhile


@dataclass(frozen=True)
class Effort:
    subscribers: int
    links: int  # where there are many
    rounds: int
    warm_up: float
    seconds: float
    trial: float  # seconds for each of OsmoSTP's settings
    trial_windows: tuple[int, ...]
    quick: bool

    def brief(self) -> "Effort":
        return replace(self, warm_up=self.warm_up / 2, seconds=min(self.seconds, BRIEF_SECONDS))


class Attached:
    """A gateway with all its subscribers. Between runs it is stopped, and so disturbs no other."""

    def __init__(self, bench: Workbench, gsgw: gateway.Gateway, subscribers: int) -> None:
        self.bench, self.gsgw, self.subscribers = bench, gsgw, subscribers
        self.bundling = True
        self.spoilt = False  # what a void run leaves behind would void the next

    def play(self, *flags: object, bundling: bool = True) -> Result:
        gsgw = self.gsgw
        gsgw.process.handle.send_signal(signal.SIGCONT)
        spoilt, self.spoilt = self.spoilt, True
        try:
            if bundling != self.bundling:
                gsgw.reload({"sctp": {"bundling": bundling}})
                self.bundling = bundling
            before = gsgw.ask("status")
            result = generator.measure(self.bench, gsgw.process, gsgw.config,
                                       "--subscribers", self.subscribers, *flags)
            after, resident = gsgw.ask("status"), gsgw.process.resident_bytes()
        finally:
            gsgw.process.handle.send_signal(signal.SIGSTOP)

        messages = after["messages"] - before["messages"]
        packets = {way: after["counters"].get(name, 0) - before["counters"].get(name, 0)
                   for way, name in (("in", "sctp_packets_received"), ("out", "sctp_packets_sent"))}
        void = result["void"]
        if after["associations"] != self.subscribers:
            void = void or f"{after['associations']} associations, not {self.subscribers}"
        if not bundling and min(packets.values()) < messages:
            void = void or f"{messages} messages were bundled into these packets: {packets}"
        self.spoilt = spoilt or bool(void)
        return result | {f"messages_per_packet_{way}": messages / count
                         for way, count in packets.items() if count} | {
            "void": void, "resident_bytes": resident,
            "resident_bytes_per_subscriber": resident / self.subscribers}

    def measure(self, effort: Effort, *flags: object, window: int = WINDOW,
                bundling: bool = True) -> Result:
        return self.play("--no-attach", "--window", window, "--warm-up", effort.warm_up,
                         "--duration", effort.seconds, *flags, bundling=bundling)


@contextlib.contextmanager
def attached(bench: Workbench, config: networks.Config, subscribers: int) -> Iterator[Attached]:
    say(f"Attaching {subscribers:,} subscribers")
    with gateway.serving(bench, config, subscribers) as gsgw:
        subject = Attached(bench, gsgw, subscribers)
        if void := subject.play("--window", WINDOW, "--duration", 0.05)["void"]:
            raise Failure(f"the attach failed: {void}")
        yield subject


class Study(contextlib.ExitStack):
    def __init__(self, bench: Workbench, effort: Effort, asked: set[str],
                 stp_command: list[str], against: Baseline | None) -> None:
        super().__init__()
        self.bench, self.effort, self.asked, self.against = bench, effort, asked, against
        self.osmostp = OsmoStp(bench, stp_command, effort.subscribers)
        self.osmostp_median: float | None = None
        self._references: dict[str, Attached] = {}

    def reference(self, transport: str = "memif") -> Attached:
        """The reference network's gateway, which stays for the parts that follow."""
        if (kept := self._references.get(transport)) and not kept.spoilt:
            return kept
        if kept:
            kept.gsgw.process.handle.kill()
            kept.gsgw.process.handle.wait()
        config = (networks.over_memif(self.bench.path(".memif")) if transport == "memif"
                  else networks.over_tcp(SPARE_PORT))
        self._references[transport] = self.enter_context(
            attached(self.bench, config, self.effort.subscribers))
        return self._references[transport]

    @cached_property
    def osmostp_best(self) -> Settings:
        say("Finding OsmoSTP's best settings")
        return self.osmostp.tune(self.effort.trial_windows, self.effort.trial)

    def measure_osmostp(self, effort: Effort) -> Result:
        return self.osmostp.measure(self.osmostp_best, effort.warm_up, effort.seconds)

    def osmostp_rate(self) -> float:
        """Its median in the comparison of rates; if that was left out, one run's."""
        if not self.osmostp_median:
            run = self.measure_osmostp(self.effort)
            if run["void"]:
                raise Failure(f"OsmoSTP's top rate is unknown: {run['void']}")
            self.osmostp_median = float(run["messages_per_second"])
        return self.osmostp_median
