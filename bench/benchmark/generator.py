"""gsgw-load, and what a server spends while it measures."""
import contextlib
import json
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

from .workbench import PATIENCE, Process, Workbench

Result = dict[str, Any]

SAMPLE_INTERVAL = 0.1
SATURATED = 0.9  # of a core


def playing(bench: Workbench, config: Path, *flags: object,
            spins: bool = True) -> contextlib.AbstractContextManager[Process]:
    core = bench.cores.generator
    command = [bench.build / "gsgw-load", "--config", config, "--json", *flags]
    return bench.running("gsgw-load", core, [*command, "--core", core] if spins else command)


def result_of(load: Process) -> Result:
    """`void` is None, or why the run does not count."""
    try:
        result: Result = json.loads(load.output())
    except ValueError:
        raise load.failure(f"gave no result (status {load.handle.returncode})") from None
    reason = "; ".join(filter(None, (result["error"], result["first_fault"]))) or None
    return result | {"void": reason and f"{reason} (lost: {result['lost']})"}


def interrupt(load: Process) -> Result:
    """Ends a run that would go on. It still waits for what is in flight."""
    load.handle.send_signal(signal.SIGINT)
    try:
        load.handle.wait(PATIENCE)
    except subprocess.TimeoutExpired:
        raise load.failure("did not end on SIGINT") from None
    return result_of(load)


def _interpolate(samples: list[tuple[int, int]], moment: float) -> float:
    for (start, first), (end, second) in zip(samples, samples[1:]):
        if moment <= end:
            return first + (second - first) * (moment - start) / (end - start)
    return samples[-1][1]


def limit_of(server_busy: float, generator_busy: float) -> str:
    """A side that polls may look saturated while it waits, so a busy generator is always named."""
    if generator_busy >= SATURATED:
        return "both" if server_busy >= SATURATED else "generator"
    return "server" if server_busy >= SATURATED else "neither"


def measure(bench: Workbench, server: Process, config: Path, *flags: object) -> Result:
    """A whole run, with the server's CPU time over the part that the generator measured."""
    samples: list[tuple[int, int]] = []
    with playing(bench, config, *flags) as load:
        while True:
            ended = load.handle.poll() is not None
            server.check_alive()
            samples.append((time.monotonic_ns(), server.cpu_nanoseconds()))
            if ended:
                break
            time.sleep(SAMPLE_INTERVAL)
    result = result_of(load)
    if result["void"] or not result["messages"]:
        return result | {"void": result["void"] or "no message was measured"}

    start, span = result["started_at_ns"], result["seconds"] * 1e9
    spent = _interpolate(samples, start + span) - _interpolate(samples, start)
    return result | {"server_busy": spent / span,
                     "server_ns_per_message": spent / result["messages"],
                     "limit": limit_of(spent / span, result["generator_busy"])}
