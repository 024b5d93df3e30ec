"""The command line, and the order of the work."""
import argparse
import dataclasses
import json
import re
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import (emulation, failover, idle_links, machine, observation, operations, pauses,
               replication, report, switchover, takeover, throughput)
from .machine import Failure
from .osmostp import OsmoStp
from .throughput import Effort
from .workbench import INTERRUPTS, Workbench, say

ROOT = Path(__file__).resolve().parents[2]
TRANSPORTS = "memif", "tcp"
PARTS = (*TRANSPORTS, "replication", "failover", "takeover", "switchover", "idle-links", "pauses",
         "observation", "operations", "emulation")
SLOW_PARTS = "takeover", "switchover", "pauses", "observation", "operations", "emulation"
FULL = Effort(subscribers=10_000_000, rounds=5, warm_up=2, seconds=10, trial=2,
              trial_windows=(64, 256, 1024, 2048, 4096, 8192, 16384))
QUICK = Effort(subscribers=10_000_000, rounds=1, warm_up=0.3, seconds=2, trial=0.5,
               trial_windows=(256, 1024, 4096))


def _within(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := kind(text)) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least} to {most}")
        return value
    return number


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/compare", allow_abbrev=False,
        description="Measures gsgw beside OsmoSTP, in a network namespace of its own.",
        epilog="Exits 1 if it could not measure, or if gsgw lost or spoilt a message.")
    add = parser.add_argument
    version = re.findall(r"^  version: '(.*)'", (ROOT / "meson.build").read_text(), re.M)[0]
    add("--version", action="version", version=f"gsgw {version}")
    add("--quick", action="store_true", help="one short round, in under 45 s")
    add("--json", action="store_true", help="print one JSON object, with every run")
    add("--only", action="append", choices=PARTS, help="just this part; may be repeated")
    add("--subscribers", type=_within(int, 1000, 4_000_000_000), help="default 10000000")
    add("--rounds", type=_within(int, 1, 100), help="default 5")
    add("--seconds", type=_within(float, 0.1, 3600), help="of each measurement; default 10")
    add("--links", type=_within(int, 4, 2000), default=1000, help="idle links; default 1000")
    add("--build", type=Path, metavar="FOLDER", help="use these programs, and build nothing")
    return parser.parse_args()


def _script(name: str, *arguments: str) -> str:
    """Runs one of the project's scripts, which explains its own failures."""
    done = subprocess.run([ROOT / name, *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise Failure(f"{name} failed")
    return done.stdout


def _programs(given: Path | None) -> Path:
    if not given:
        _script("deploy/packages", "iproute2", "mmdebstrap", "nftables", "redis-server",
                "util-linux")
        _script("deploy/build")
    build = (given or ROOT / "build").resolve()
    for name in "gsgw", "gsgwctl", "gsgw-load":
        if not (build / name).is_file():
            raise Failure(f"there is no {name} in {build}; leave --build out to have it built")
    return build


def _measure(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in ("subscribers", "rounds", "seconds")
             if (value := getattr(arguments, name))}
    effort = dataclasses.replace(QUICK if arguments.quick else FULL, **given)
    parts = arguments.only or [part for part in PARTS
                               if not (arguments.quick and part in SLOW_PARTS)]
    transports = [name for name in TRANSPORTS if name in parts]

    cores = machine.choose_cores()
    machine.check_memory(effort.subscribers if transports or {"pauses", "observation"} & set(parts)
                         else 0)
    if "operations" in parts:
        machine.check_memory(effort.subscribers)
    if "emulation" in parts:  # the generator then holds as much again
        machine.check_memory(2 * effort.subscribers)
    if "replication" in parts and not arguments.quick:  # the standby, and Redis
        machine.check_memory(2 * effort.subscribers)
    build = _programs(arguments.build)
    stp_command = shlex.split(_script("bench/fetch-osmostp")) if transports else []
    machine.enter_namespace()

    versions = {name: machine.run(build / name, "--version").strip()
                for name in ("gsgw", "gsgw-load")}
    figures: dict[str, Any] = {"ratios": {}, "machine": machine.describe(cores),
                               "versions": versions}
    # Not under TMPDIR, which may be too long a path for a Unix socket.
    with tempfile.TemporaryDirectory(prefix="gsgw-compare-", dir="/tmp") as folder:
        bench = Workbench(Path(folder), build, cores)
        if transports:
            osmostp = OsmoStp(bench, stp_command, effort.subscribers)
            versions["osmostp"] = osmostp.version()
            figures |= throughput.compare(bench, osmostp, transports, effort)
        if "replication" in parts:
            figures["replication"] = replication.measure(bench, effort, arguments.quick)
            figures["ratios"]["replicated"] = figures["replication"]["ratio"]
        if "failover" in parts:
            say("Cutting a path")
            figures["failover"] = failover.measure(bench)
        if "takeover" in parts:
            say("Killing the active of a pair")
            figures["takeover"] = takeover.measure(bench)
        if "switchover" in parts:
            say("Switching over and back under load")
            figures["switchover"] = switchover.measure(bench, effort)
        if "idle-links" in parts:
            say(f"Bringing up {arguments.links} links")
            figures["idle_links"] = idle_links.measure(bench, arguments.links)
        if "operations" in parts:
            say("Idling, then asking and scraping under full load")
            figures["operations"] = operations.measure(bench, effort.subscribers, arguments.links,
                                                       effort.seconds)
        if "pauses" in parts:
            say("Exporting, draining and resetting under load")
            figures["pauses"] = pauses.measure(bench, effort.subscribers)
        if "observation" in parts:
            figures["observation"] = observation.measure(bench, effort)
        if "emulation" in parts:
            say("Playing a busy hour on the full emulation")
            figures["emulation"] = emulation.measure(bench, effort)
    return figures


def main() -> int:
    arguments = _arguments()
    for number in INTERRUPTS:
        signal.signal(number, signal.default_int_handler)
    try:
        figures = _measure(arguments)
    except Failure as failure:
        say(f"bench/compare: {failure}")
        return 1
    except KeyboardInterrupt:
        say("bench/compare: interrupted")
        return 130

    print(json.dumps(figures, indent=1) if arguments.json else "\n".join(report.table(figures)))
    void = list(report.void_runs(figures))
    for reason in void:
        say(f"bench/compare: void: {reason}")
    return 1 if void else 0
