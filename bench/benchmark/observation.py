"""What history and metrics cost: the reference load over memif, with both off and both on."""
from . import networks, rounds
from .part import Figures, Table, facts, number
from .study import Study, attached


def measure(study: Study) -> Figures:
    effort = study.effort.brief()
    config = networks.over_memif(study.bench.path(".memif"))
    config["gateway"] |= {"history": 0, "http": "off"}
    with attached(study.bench, config, effort.subscribers) as blind:
        figures = rounds.alternate(effort.rounds, {"off": lambda: blind.measure(effort),
                                                   "on": lambda: study.reference().measure(effort)})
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
