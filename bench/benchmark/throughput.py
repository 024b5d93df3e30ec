"""Messages a second on the reference load: gsgw over each transport, and OsmoSTP."""
import dataclasses
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from . import gateway, generator, machine, networks
from .generator import Result
from .osmostp import OsmoStp
from .workbench import Workbench, say

# Over TCP a larger window puts more messages into each system call.
WINDOWS = {"memif": 2048, "tcp": 8192}
MEDIANS = ("messages_per_second", "generator_busy", "server_busy", "server_ns_per_message",
           "resident_bytes_per_subscriber")


@dataclass(frozen=True)
class Effort:
    subscribers: int
    rounds: int
    warm_up: float
    seconds: float
    trial: float  # seconds for each of OsmoSTP's settings
    trial_windows: tuple[int, ...]


def _measure_gsgw(bench: Workbench, transport: str, effort: Effort) -> Result:
    memif = transport == "memif"
    config = networks.over_memif(bench.path(".memif")) if memif else networks.over_tcp()
    return measure_gsgw(bench, config, transport, effort)


def measure_gsgw(bench: Workbench, config: networks.Config, transport: str,
                 effort: Effort) -> Result:
    with gateway.serving(bench, config, effort.subscribers) as gsgw:
        result = generator.measure(
            bench, gsgw.process, gsgw.config, "--subscribers", effort.subscribers,
            "--window", WINDOWS[transport], "--warm-up", effort.warm_up,
            "--duration", effort.seconds)
        resident, associations = gsgw.process.resident_bytes(), gsgw.ask("status")["associations"]
    if associations != effort.subscribers and not result["void"]:
        result["void"] = f"the gateway has {associations} associations, not {effort.subscribers}"
    return result | {"resident_bytes": resident,
                     "resident_bytes_per_subscriber": resident / effort.subscribers}


def summarise(runs: Sequence[Result], megahertz: float | None) -> dict[str, Any]:
    """Medians of the runs that count, and their spread: the range of the rates over the median."""
    summary: dict[str, Any] = {"void": [run["void"] for run in runs if run["void"]], "runs": runs}
    if not (valid := [run for run in runs if not run["void"]]):
        return summary
    medians = {key: statistics.median(run[key] for run in valid)
               for key in MEDIANS if key in valid[0]}
    rates = [run["messages_per_second"] for run in valid]
    return medians | {
        "spread": (max(rates) - min(rates)) / medians["messages_per_second"],
        "cycles_per_message": megahertz and medians["server_ns_per_message"] * megahertz / 1000,
        "limit": generator.limit_of(medians["server_busy"], medians["generator_busy"])} | summary


def ratio(gsgw: dict[str, Any], osmostp: dict[str, Any]) -> float | None:
    """One void run of gsgw's voids the ratio. OsmoSTP's are only left out of its median."""
    if gsgw["void"] or "messages_per_second" not in osmostp:
        return None
    return float(gsgw["messages_per_second"] / osmostp["messages_per_second"])


def compare(bench: Workbench, osmostp: OsmoStp, transports: Sequence[str],
            effort: Effort) -> dict[str, Any]:
    say("Finding OsmoSTP's best settings")
    best = osmostp.tune(effort.trial_windows, effort.trial)
    sides: dict[str, Callable[[], Result]] = {
        transport: partial(_measure_gsgw, bench, transport, effort) for transport in transports}
    sides["osmostp"] = partial(osmostp.measure, best, effort.warm_up, effort.seconds)

    # The sides take turns, so that a slow minute of the machine does not fall on one alone.
    runs: dict[str, list[Result]] = {side: [] for side in sides}
    for number in range(1, effort.rounds + 1):
        for side, measure in sides.items():
            say(f"Round {number} of {effort.rounds}: {side}")
            runs[side].append(measure())

    figures = {side: summarise(runs[side], machine.megahertz()) for side in sides}
    figures["osmostp"] |= dataclasses.asdict(best) | {"trials": osmostp.trials}
    return {"ratios": {side: ratio(figures[side], figures["osmostp"]) for side in transports},
            "load": {"sgsns": networks.SGSNS, "vlrs": networks.VLRS} | dataclasses.asdict(effort),
            "throughput": figures}
