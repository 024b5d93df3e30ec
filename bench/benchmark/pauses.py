"""The longest that a worker is kept from its input while the operator works on a full table."""
import os
import time

from . import gateway, generator, networks
from .part import Figures, Table
from .study import Study
from .workbench import Workbench

RATE = 200_000
MEASURES = "longest_turn_us", "longest_work_us"
MEMORY = 2.1  # seconds after which those have forgotten a turn
SAMPLE_INTERVAL = 0.5

# Under `spread`, an evacuation without an interval resets every pair at once, which is the most
# that a reset can ask of a worker. It goes last, as it ends the load.
OPERATIONS = {"none": ["status"], "export": ["export", os.devnull], "drain": ["drain", "vlr1"],
              "reset": ["evacuate", "vlr1", "--yes", "--interval", "0"]}


def _longest_during(bench: Workbench, gsgw: gateway.Gateway, words: list[str]) -> dict[str, int]:
    time.sleep(MEMORY)
    longest = dict.fromkeys(MEASURES, 0)
    with bench.running("gsgwctl", bench.cores.generator, [*gsgw.gsgwctl, *words]) as command:
        ended = False
        while not ended:
            ended = command.handle.poll() is not None
            time.sleep(SAMPLE_INTERVAL)
            status = gsgw.ask("status")
            longest = {measure: max(longest[measure], status[measure]) for measure in MEASURES}
        if command.handle.returncode:
            raise command.failure(f"could not {words[0]}")
    return longest


def measure(study: Study) -> Figures:
    """The worker has a core to itself, as in production; all else shares the generator's.

    The generator expects neither a drain nor a reset, so here it is load and not a judge.
    """
    bench, subscribers = study.bench, study.effort.subscribers
    config = networks.over_memif(bench.path(".memif"))
    config["gateway"] |= {"cores": [bench.cores.server], "busy_poll": True}
    config["pools"][0]["reset_policy"] = "spread"
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {bench.cores.generator})
    try:
        with (gateway.serving(bench, config, subscribers, bench.cores.generator) as gsgw,
              generator.playing(bench, gsgw.config, "--subscribers", subscribers, "--rate", RATE,
                                "--duration", 600, spins=False) as load):
            load.wait_until(lambda: gsgw.messages() >= 2 * subscribers + RATE, "attach")
            turns = {name: _longest_during(bench, gsgw, words)
                     for name, words in OPERATIONS.items()}
            left = gsgw.ask("status")["associations"]
    finally:
        os.sched_setaffinity(0, allowed)
    return {"subscribers": subscribers, "rate": RATE,
            **{measure: {name: turns[name][measure] for name in turns} for measure in MEASURES},
            "void": f"the reset left {left} associations" if left > subscribers // 10 else None}


def tables(figures: Figures) -> list[Table]:
    rows = [[label, *(f"{figures[measure][name]:,}" for name in OPERATIONS)] for label, measure in
            (("Its own CPU time", "longest_work_us"), ("Elapsed", "longest_turn_us"))]
    return [Table(("During", "Nothing", "An export", "A drain", "A reset of every pair"), rows,
                  f"A worker's longest turn in microseconds, under {figures['rate']:,} messages a "
                  "second. The aim is 1 ms. Each figure is a maximum, and counts the stalls of a "
                  "virtual machine's host. In production, isolate the workers' cores and name them "
                  "in `gateway.cores`.")]
