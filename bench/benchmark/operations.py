"""What an idle gateway costs, and how long the operator's tools wait for one under full load."""
import http.client
import statistics
import time
from collections.abc import Callable
from typing import Any

from . import gateway, generator, machine, networks
from .machine import Failure
from .networks import Config
from .part import Figures, Table, facts
from .study import Study
from .workbench import Workbench

HTTP = "127.0.0.1:9180"  # in the benchmark's own network namespace
IMSI = "001010000000001"
IDLE_SUBSCRIBERS = 1000
SETTLE = 1.5  # seconds, for a worker's sleeps to reach their full length
TRIES = 15
PAUSE = 0.15  # between tries, so that no scrape is answered from what the last one found


def _with_http(config: Config) -> Config:
    return config | {"gateway": config["gateway"] | {"http": HTTP}}


def _scrape() -> None:
    connection = http.client.HTTPConnection(HTTP, timeout=10)
    try:
        connection.request("GET", "/metrics")
        if b"gsgw_associations" not in connection.getresponse().read():
            raise Failure("a scrape gave no metrics")
    except (OSError, http.client.HTTPException) as error:
        raise Failure(f"a scrape failed: {error}") from None
    finally:
        connection.close()


def _milliseconds(action: Callable[[], object]) -> dict[str, float]:
    times = []
    for _ in range(TRIES):
        time.sleep(PAUSE)
        start = time.monotonic()
        action()
        times.append(1000 * (time.monotonic() - start))
    return {"median": statistics.median(times), "longest": max(times)}


def _idle_share(bench: Workbench, config: Config, seconds: float) -> float:
    """Of a core, with every link up and one message a second."""
    with (gateway.serving(bench, _with_http(config), IDLE_SUBSCRIBERS) as gsgw,
          generator.playing(bench, gsgw.config, "--subscribers", IDLE_SUBSCRIBERS, "--rate", 1,
                            "--duration", seconds + 300, spins=False) as load):
        load.wait_until(lambda: gsgw.messages() >= 2 * IDLE_SUBSCRIBERS, "attach")
        time.sleep(SETTLE)
        start, used = time.monotonic_ns(), gsgw.process.cpu_nanoseconds()
        time.sleep(seconds)
        load.check_alive()
        return (gsgw.process.cpu_nanoseconds() - used) / (time.monotonic_ns() - start)


def _under_load(bench: Workbench, config: Config, subscribers: int) -> dict[str, Any]:
    """All the gateway's threads share one core, which the load fills."""
    with (gateway.serving(bench, _with_http(config), subscribers) as gsgw,
          generator.playing(bench, gsgw.config, "--subscribers", subscribers,
                            "--duration", 600) as load):
        load.wait_until(lambda: gsgw.messages() > 2 * subscribers, "attach")
        start, before = time.monotonic(), gsgw.messages()
        times = {"imsi_ms": _milliseconds(lambda: machine.run(*gsgw.gsgwctl, "imsi", IMSI)),
                 "scrape_ms": _milliseconds(_scrape)}
        rate = (gsgw.messages() - before) / (time.monotonic() - start)
        void = generator.interrupt(load)["void"]
    return times | {"links": len(config["nodes"]), "messages_per_second": rate, "void": void}


def measure(study: Study) -> Figures:
    bench, effort = study.bench, study.effort
    idle = {"memif": _idle_share(bench, networks.over_memif(bench.path(".memif")), effort.seconds),
            "tcp": _idle_share(bench, networks.over_tcp(), effort.seconds)}
    loaded = [_under_load(bench, networks.with_links(bench.path(".memif"), links),
                          effort.subscribers)
              for links in (networks.SGSNS + networks.VLRS, effort.links)]
    return {"idle_share_of_core": idle, "subscribers": effort.subscribers, "under_load": loaded,
            "void": next((run["void"] for run in loaded if run["void"]), None)}


def tables(figures: Figures) -> list[Table]:
    waits = [[f"{run['links']:,} links", *(f"{run[key][which]:.1f}" for key in
                                           ("imsi_ms", "scrape_ms") for which in run[key])]
             for run in figures["under_load"]]
    return [*facts(*((f"Share of a core while idle, over {name}", f"{share:.2%}")
                     for name, share in figures["idle_share_of_core"].items())),
            Table(("Under full load", "gsgwctl imsi", "At most", "A scrape", "At most"), waits,
                  "In milliseconds, while all the gateway's threads share one core.")]
