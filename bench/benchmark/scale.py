"""The rate over memif with many more subscribers, with many more links, and under overload."""
from . import networks, rounds
from .generator import Result
from .part import Figures, Table, facts
from .study import WINDOW, Attached, Effort, Study, attached

MANY_TIMES = 10
WINDOW_MAX = 1 << 20  # gsgw-load's
OVERLOAD_WINDOW = 1 << 18  # megabytes for each link, yet within the generator's send queues
SPIN = "sh", "-c", "while :; do :; done"


def _beside_reference(study: Study, effort: Effort, name: str, other: Attached,
                      window: int) -> Figures:
    figures = rounds.alternate(effort.rounds, {
        "reference": lambda: study.reference().measure(effort),
        "larger": lambda: other.measure(effort, window=window)})
    return figures | {"ratios": {name: rounds.rate_ratio(figures, "larger", "reference")}}


def measure_subscribers(study: Study) -> Figures:
    few = study.effort.subscribers
    config = networks.over_memif(study.bench.path(".memif"))
    with attached(study.bench, config, MANY_TIMES * few) as large:
        return (_beside_reference(study, study.effort, "hundred_million", large, WINDOW)
                | {"subscribers": {"reference": few, "larger": large.subscribers}})


def subscriber_tables(figures: Figures) -> list[Table]:
    return [rounds.rates_table(figures, {side: f"{count:,} subscribers"
                                         for side, count in figures["subscribers"].items()})]


def measure_links(study: Study) -> Figures:
    """Each link keeps its share of the window, as each real node has its own subscribers."""
    few, many = networks.SGSNS + networks.VLRS, study.effort.links
    window = min(max(WINDOW * many // few, WINDOW), WINDOW_MAX)
    config = networks.with_links(study.bench.path(".memif"), many)
    with attached(study.bench, config, study.effort.subscribers) as wide:
        return (_beside_reference(study, study.effort.brief(), "many_links", wide, window)
                | {"links": {"reference": few, "larger": many}, "window": window})


def link_tables(figures: Figures) -> list[Table]:
    return [rounds.rates_table(figures, {side: f"{count:,} links"
                                         for side, count in figures["links"].items()})]


def _on_a_whole_core(run: Result) -> float:
    """A gateway that had to wait for its generator could have carried more."""
    return float(run["messages_per_second"] / run["server_busy"])


def measure_overload(study: Study) -> Figures:
    """One core cannot generate twice what another carries, so the gateway gets half of its core."""
    effort, subject = study.effort.brief(), study.reference()
    peaks: list[Result] = []

    def peak() -> Result:
        peaks.append(subject.measure(effort))
        return peaks[-1]

    def overloaded() -> Result:
        if peaks[0]["void"]:
            return peaks[0]
        rate = max(round(_on_a_whole_core(peaks[0])), 1)
        with study.bench.running("sh", study.bench.cores.server, SPIN):
            return subject.measure(effort, "--rate", rate, window=OVERLOAD_WINDOW)

    figures = rounds.alternate(effort.rounds, {"peak": peak, "overloaded": overloaded})
    if figures["void"]:
        return figures
    under = figures["overloaded"]
    capacity = _on_a_whole_core(figures["peak"]) * max(under["server_busy"], 0.5)
    return figures | {"ratios": {"overload": under["messages_per_second"] / capacity},
                      "capacity": capacity, "offered": _on_a_whole_core(peaks[0]),
                      "resident_bytes_before": peaks[0]["resident_bytes"],
                      "resident_bytes_after": under["runs"][-1]["resident_bytes"]}


def overload_tables(figures: Figures) -> list[Table]:
    overloaded = figures["overloaded"]
    return facts(
        ("Messages a second that it can carry", f"{figures['capacity']:,.0f}"),
        ("Offered", f"{figures['offered']:,.0f}"),
        ("Delivered", f"{overloaded['messages_per_second']:,.0f}"),
        ("Generator busy", f"{overloaded['generator_busy']:.0%}"),
        *((f"Resident memory {when}", f"{figures[f'resident_bytes_{when}'] / 2**20:,.0f} MiB")
          for when in ("before", "after")),
        note="The gateway has half of a core here, so that the generator can outrun it. It pushes "
             "back, and the excess waits at the senders.")
