"""Latency from the scheduled send: beside OsmoSTP at one load, and of each against its load."""
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from . import rounds
from .generator import Result
from .machine import Failure
from .part import Figures, Table, number
from .rounds import PEER
from .study import Effort, Study
from .throughput import LABELS
from .workbench import say

QUANTILES = {"p50": "Median", "p99": "99%", "p999": "99.9%", "max": "Longest"}
SHARES = {"memif": (0.002, 0.01, 0.05, 0.25, 0.5, 0.75, 0.9),  # of that side's top rate
          PEER: (0.1, 0.25, 0.5, 0.75, 0.9)}
POINT_SECONDS = 1.5


def _at(study: Study, side: str, effort: Effort, rate: float) -> Result:
    flags = "--rate", max(round(rate), 1)
    if side == PEER:
        settings = study.osmostp.widest(study.osmostp_best)
        return study.osmostp.measure(settings, effort.warm_up, effort.seconds, *flags)
    return study.reference().measure(effort, *flags)


def measure(study: Study) -> Figures:
    rate = study.osmostp_rate() / 2
    sides: dict[str, Callable[[], Result]] = {
        side: partial(_at, study, side, study.effort, rate) for side in ("memif", PEER)}
    figures = rounds.alternate(study.effort.rounds, sides)
    if figures["void"]:
        return figures
    ours, theirs = (figures[side]["latency_us"]["p99"] for side in sides)
    return figures | {"rate": rate, "ratios": {"latency": theirs / ours}}


def tables(figures: Figures) -> list[Table]:
    rows = [[LABELS[side], *(number(figures[side]["latency_us"][key], ",.1f") for key in QUANTILES),
             number(figures[side]["p99_spread"], ".0%")] for side in ("memif", PEER)]
    return [Table(["", *QUANTILES.values(), "Spread of 99%"], rows,
                  f"In microseconds, one way, from the scheduled send, at {figures['rate']:,.0f} "
                  "messages a second: half of OsmoSTP's top rate.")]


def measure_curves(study: Study) -> Figures:
    effort = study.effort.brief()
    effort = replace(effort, seconds=min(effort.seconds, POINT_SECONDS))
    top = study.reference().measure(effort)
    if top["void"]:
        raise Failure(top["void"])
    tops = {"memif": top["messages_per_second"], PEER: study.osmostp_rate()}
    curves: dict[str, list[Figures]] = {side: [] for side in SHARES}
    for side, shares in SHARES.items():
        for share in shares:
            say(f"{side} at {share:.1%} of its top rate")
            run = _at(study, side, effort, share * tops[side])
            if run["void"] and side != PEER:
                raise Failure(run["void"])
            if not run["void"]:
                curves[side].append({"offered": share * tops[side]} | run)
    return {**curves, "void": None if curves[PEER] else "OsmoSTP lost messages at every load"}


def curve_tables(figures: Figures) -> list[Table]:
    rows = [[LABELS[side], number(point["offered"]),
             *(number(point["latency_us"][key], ",.1f") for key in QUANTILES)]
            for side in SHARES for point in figures[side]]
    return [Table(["", "Messages a second", *QUANTILES.values()], rows,
                  "In microseconds, from the scheduled send. Each row is one run.")]
