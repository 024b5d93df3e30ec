"""OsmoSTP, the peer to compare with, and the search for the settings that suit it best."""
import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import generator, machine, networks
from .generator import Result
from .machine import Failure
from .workbench import Process, Workbench

BACKENDS = "POLL", "IO_URING"  # of libosmocore
LOSS_TIMEOUT = 1  # seconds; what overflows its queues is dropped, so waiting longer is no use


@dataclass(frozen=True)
class Settings:
    backend: str
    window: int


def _dotted(point_code: int) -> str:
    return f"{point_code // 2048}.{point_code // 8 % 256}.{point_code % 8}"


def _configuration(network: networks.Config) -> str:
    """An ASP, an AS and a route for each node. No logging, and no polling of TCP statistics."""
    peers, routes = "", ""
    for node in network["nodes"]:
        name, point_code = node["name"], _dotted(node["point_code"])
        peers += (f" asp {name} 0 {networks.PORT} m3ua tcp\n"
                  f"  remote-ip {node['links'][0]['remote'][0]}\n"
                  "  role sg\n"
                  "  transport-role server\n"
                  f" as {name} m3ua\n"
                  f"  asp {name}\n"
                  f"  routing-key {node['routing_context']} {point_code}\n")
        routes += f"  update route {point_code} 7.255.7 linkset {name}\n"
    return ("no log stderr\n"
            "stats-tcp interval 0\n"
            "cs7 instance 0\n"
            " network-indicator national\n"
            f"{peers} route-table system\n"
            f"{routes} listen m3ua {networks.PORT} tcp\n"
            f"  local-ip {network['listen'][0]['addresses'][0]}\n")


def _listens() -> bool:
    rows = [line.split() for line in machine.read("/proc/net/tcp").splitlines()]
    return any(row[1].endswith(f":{networks.PORT:04X}") and row[3] == "0A" for row in rows)


class OsmoStp:
    def __init__(self, bench: Workbench, command: list[str], subscribers: int) -> None:
        self.bench, self.command, self.subscribers = bench, command, subscribers
        network = networks.without_pool()
        self.network: Path = bench.write(network)
        self.configuration = bench.path(".cfg")
        self.configuration.write_text(_configuration(network))
        self.trials: list[dict[str, object]] = []
        self.lossless: list[tuple[str, int]] = []

    def version(self) -> str:
        return machine.run(*self.command, "--version").splitlines()[0]

    @contextlib.contextmanager
    def _serving(self, backend: str) -> Iterator[Process]:
        with self.bench.running("osmo-stp", self.bench.cores.server,
                                [*self.command, "--config-file", self.configuration],
                                {"LIBOSMO_IO_BACKEND": backend}) as stp:
            stp.wait_until(_listens, "listen")
            yield stp

    def measure(self, settings: Settings, warm_up: float, seconds: float, *flags: object) -> Result:
        """The same messages as gsgw gets. It keeps no subscribers, so none need attach."""
        with self._serving(settings.backend) as stp:
            return generator.measure(
                self.bench, stp, self.network, "--route", "point-code", "--no-attach",
                "--subscribers", self.subscribers, "--window", settings.window,
                "--warm-up", warm_up, "--duration", seconds, "--timeout", LOSS_TIMEOUT, *flags)

    def _try(self, settings: Settings, seconds: float) -> float:
        """The rate; 0 if it loses messages, or if this kernel does not let it use the backend."""
        try:
            result = self.measure(settings, seconds / 4, seconds)
        except Failure as failure:
            result = {"void": str(failure)}
        rate: float = 0 if result["void"] else result["messages_per_second"]
        self.trials.append({"backend": settings.backend, "window": settings.window,
                            "messages_per_second": rate, "void": result["void"]})
        if rate:
            self.lossless.append((settings.backend, settings.window))
        return rate

    def tune(self, windows: Sequence[int], seconds: float) -> Settings:
        """The fastest backend and window at which it loses nothing."""
        candidates = [Settings(backend, window) for backend in BACKENDS for window in windows]
        rates = {settings: self._try(settings, seconds) for settings in candidates}
        if not any(rates.values()):
            raise Failure(f"OsmoSTP failed at every setting: {self.trials[0]['void']}")
        return max(rates, key=lambda settings: rates[settings])

    def widest(self, settings: Settings) -> Settings:
        """With the largest window that lost nothing, so that an open loop is least held back."""
        return Settings(settings.backend, max(
            window for backend, window in self.lossless if backend == settings.backend))
