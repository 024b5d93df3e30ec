"""Sides that take turns, their medians, and the table that sets them beside each other."""
import statistics
from collections.abc import Callable, Mapping, Sequence

from . import generator, machine
from .generator import Result
from .part import Figures, Table, number
from .workbench import say

MEDIANS = ("messages_per_second", "generator_busy", "server_busy", "server_ns_per_message",
           "resident_bytes_per_subscriber", "messages_per_packet_in", "messages_per_packet_out",
           "feeder_share", "messages_per_second_fed")
PEER = "osmostp"


def spread(values: Sequence[float]) -> float | None:
    """The range over the median. One run has none."""
    return (max(values) - min(values)) / statistics.median(values) if len(values) > 1 else None


def summarise(runs: Sequence[Result]) -> Figures:
    """Medians of the runs that count."""
    summary: Figures = {"void": [run["void"] for run in runs if run["void"]], "runs": runs}
    if not (valid := [run for run in runs if not run["void"]]):
        return summary
    medians: Figures = {key: statistics.median(run[key] for run in valid)
                        for key in MEDIANS if key in valid[0]}
    medians["spread"] = spread([run["messages_per_second"] for run in valid])
    if "latency_us" in valid[0]:
        megahertz = machine.megahertz()
        medians |= {
            "latency_us": {key: statistics.median(run["latency_us"][key] for run in valid)
                           for key in valid[0]["latency_us"]},
            "p99_spread": spread([run["latency_us"]["p99"] for run in valid]),
            "cycles_per_message": megahertz and medians["server_ns_per_message"] * megahertz / 1000,
            "limit": generator.limit_of(medians["server_busy"], medians["generator_busy"])}
    return medians | summary


def alternate(rounds: int, sides: Mapping[str, Callable[[], Result]]) -> Figures:
    """Each side's summary, and `void`.

    The order is reversed every other round, so that a drift of the machine falls on all. One void
    run of gsgw's voids the whole; OsmoSTP's are left out of its median, while any is left.
    """
    runs: dict[str, list[Result]] = {side: [] for side in sides}
    for turn in range(rounds):
        for side in reversed(runs) if turn % 2 else runs:
            say(f"Round {turn + 1} of {rounds}: {side}")
            runs[side].append(sides[side]())
    figures = {side: summarise(runs[side]) for side in sides}
    reasons = [f"{side}: {reason}" for side, summary in figures.items()
               for reason in summary["void"] if side != PEER or len(summary["void"]) == rounds]
    return {**figures, "void": "; ".join(reasons) or None}


def rate_ratio(figures: Figures, side: str, base: str) -> float | None:
    if figures[side]["void"] or "messages_per_second" not in figures[base]:
        return None
    if figures[base]["void"] and base != PEER:
        return None
    return float(figures[side]["messages_per_second"] / figures[base]["messages_per_second"])


def rates_table(figures: Figures, labels: Mapping[str, str], note: str = "") -> Table:
    columns = (("Messages a second", "messages_per_second", ",.0f"), ("Spread", "spread", ".0%"),
               ("Cycles a message", "cycles_per_message", ",.0f"),
               ("Resident octets a subscriber", "resident_bytes_per_subscriber", ".1f"),
               ("Generator busy", "generator_busy", ".0%"), ("Limit", "limit", ""))
    rows = [[label, *(number(figures[side].get(key), form) for _, key, form in columns)]
            for side, label in labels.items() if side in figures]
    return Table(["", *(heading for heading, _, _ in columns)], rows, note)
