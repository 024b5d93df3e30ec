"""Messages a second on the reference load: gsgw over each transport, and OsmoSTP."""
import dataclasses
from collections.abc import Callable
from functools import partial

from . import rounds
from .generator import Result
from .part import Figures, Table
from .rounds import PEER
from .study import Study

TARGETS = {"memif": 50, "memif_unbundled": 20, "tcp": 20}
LABELS = {"memif": "gsgw, DPDK memif", "memif_unbundled": "gsgw, memif, a message a packet",
          "tcp": "gsgw, TCP", PEER: "OsmoSTP, TCP"}


def measure(study: Study) -> Figures:
    def gsgw(side: str) -> Result:
        transport, _, unbundled = side.partition("_")
        return study.reference(transport).measure(study.effort, bundling=not unbundled)

    ours = [side for side in TARGETS if side in study.asked]
    best = study.osmostp_best
    sides: dict[str, Callable[[], Result]] = {side: partial(gsgw, side) for side in ours}
    sides[PEER] = partial(study.measure_osmostp, study.effort)
    figures = rounds.alternate(study.effort.rounds, sides)
    figures[PEER] |= dataclasses.asdict(best) | {"trials": study.osmostp.trials}
    study.osmostp_median = figures[PEER].get("messages_per_second")
    return figures | {"ratios": {side: rounds.rate_ratio(figures, side, PEER) for side in ours}}


def tables(figures: Figures) -> list[Table]:
    stp = figures[PEER]
    note = ("The memif ratios compare different transports; `tcp` is like for like. OsmoSTP gets "
            "the same messages routed by point code, which is less work, and was at its best with "
            f"the {stp['backend']} backend and a window of {stp['window']}.")
    if stp["void"]:
        note += f" Void runs of OsmoSTP that are left out: {len(stp['void'])}."
    return [rounds.rates_table(figures, LABELS, note)]
