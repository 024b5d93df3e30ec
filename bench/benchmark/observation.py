"""What history and metrics cost: the reference load over memif, with both off and both on."""
from dataclasses import replace

from . import networks, rounds
from .part import Figures, Table, facts, number
from .study import Study, attached

TURNS = 4  # for each round of the other parts


def measure(study: Study) -> Figures:
    """The difference is small, so both gateways are fresh and take many short turns."""
    brief = study.effort.brief()
    effort = replace(brief, rounds=TURNS * brief.rounds, seconds=brief.seconds / TURNS)
    off_config, on_config = (networks.over_memif(study.bench.path(".memif")) for _ in range(2))
    off_config["gateway"] |= {"history": 0, "http": "off"}
    with (attached(study.bench, off_config, effort.subscribers) as blind,
          attached(study.bench, on_config, effort.subscribers) as seeing):
        figures = rounds.alternate(effort.rounds, {"off": lambda: blind.measure(effort),
                                                   "on": lambda: seeing.measure(effort)})
    if figures["void"]:
        return figures
    off, on = figures["off"], figures["on"]
    return figures | {
        "share_of_rate": 1 - on["messages_per_second"] / off["messages_per_second"],
        "share_of_cpu": 1 - off["server_ns_per_message"] / on["server_ns_per_message"]}


def tables(figures: Figures) -> list[Table]:
    return facts(("Their share of the rate", f"{figures['share_of_rate']:.1%}"),
                 ("Of the gateway's time a message", f"{figures['share_of_cpu']:.1%}"),
                 ("Spread of the runs that have them", number(figures["on"]["spread"], ".1%")))
