"""What history and metrics cost: the reference load over memif, with both off and both on."""
from typing import Any

from . import machine, networks, throughput
from .generator import Result
from .throughput import Effort
from .workbench import Workbench, say

# The benchmark has a network namespace of its own, so the port is free.
SETTINGS: dict[str, dict[str, Any]] = {"off": {"history": 0}, "on": {"http": "127.0.0.1:9180"}}


def measure(bench: Workbench, effort: Effort) -> dict[str, Any]:
    runs: dict[str, list[Result]] = {side: [] for side in SETTINGS}
    for number in range(effort.rounds):
        # Each goes first in turn, so that a drift of the machine falls on both.
        for side in sorted(SETTINGS, reverse=bool(number % 2)):
            say(f"Round {number + 1} of {effort.rounds}: history and metrics {side}")
            config = networks.over_memif(bench.path(".memif"))
            config["gateway"] |= SETTINGS[side]
            runs[side].append(throughput.measure_gsgw(bench, config, "memif", effort))

    off, on = (throughput.summarise(runs[side], machine.megahertz()) for side in ("off", "on"))
    figures: dict[str, Any] = {"off": off, "on": on, "void": "; ".join(off["void"] + on["void"])}
    if figures["void"]:
        return figures
    return figures | {
        "void": None,
        "share_of_rate": 1 - on["messages_per_second"] / off["messages_per_second"],
        "share_of_cpu": 1 - off["server_ns_per_message"] / on["server_ns_per_message"]}
