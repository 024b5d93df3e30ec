"""Two workers over one, fed from memory by gsgw-feed, so that both cores are the gateway's."""
import json
from collections.abc import Callable
from functools import partial

from . import gateway, networks, rounds
from .generator import Result
from .part import Figures, Table, number
from .study import Study

WORKERS = {"one": 1, "two": 2}


def _fed(study: Study, workers: int) -> Result:
    bench, effort = study.bench, study.effort.brief()
    cores = [bench.cores.server, bench.cores.generator][:workers]
    config = networks.over_devices(["net_null0,no-rx=1"], networks.SGSNS, networks.VLRS)
    config["gateway"] |= {"workers": workers, "cores": cores}
    config["dpdk"]["ports"][0]["queues"] = workers
    path = bench.write(gateway.as_shipped(bench, config, effort.subscribers))
    command = [bench.build / "gsgw-feed", path, effort.subscribers, effort.warm_up, effort.seconds]
    with bench.running("gsgw-feed", bench.cores.server, command) as feed:
        if feed.handle.wait():
            return {"void": str(feed.failure("failed"))}
    run: Result = json.loads(feed.output())
    # The feeder scales perfectly, so leaving its time in would flatter the ratio.
    rate = run["messages"] / run["seconds"]
    return run | {"messages_per_second": rate / (1 - run["feeder_share"]),
                  "messages_per_second_fed": rate,
                  "void": None if rate else "no message was measured"}


def measure(study: Study) -> Figures:
    sides: dict[str, Callable[[], Result]] = {
        side: partial(_fed, study, count) for side, count in WORKERS.items()}
    figures = rounds.alternate(study.effort.rounds, sides)
    return figures | {"ratios": {"two_workers": rounds.rate_ratio(figures, "two", "one")}}


def tables(figures: Figures) -> list[Table]:
    columns = (("Messages a second", "messages_per_second_fed", ",.0f"),
               ("The feeder's share of the time", "feeder_share", ".0%"),
               ("Without that time", "messages_per_second", ",.0f"), ("Spread", "spread", ".0%"))
    rows = [[str(count), *(number(figures[side][key], form) for _, key, form in columns)]
            for side, count in WORKERS.items()]
    return [Table(["Workers", *(heading for heading, _, _ in columns)], rows,
                  "Frames come from memory, with no device. The ratio leaves the feeder's time "
                  "out.")]
