"""The command line, and the order of the work."""
import argparse
import dataclasses
import json
import re
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from . import baseline, machine, networks, plot, report
from .machine import Failure
from .part import Figures, Part
from .parts import PARTS
from .study import Effort, Study
from .workbench import INTERRUPTS, Workbench, say

ROOT = Path(__file__).resolve().parents[2]
KEPT_GATEWAYS = 2
FULL = Effort(subscribers=10_000_000, links=1000, rounds=3, warm_up=0.5, seconds=5, trial=1,
              trial_windows=(16, 32, 64, 128, 256, 1024, 4096, 8192), quick=False)
QUICK = dataclasses.replace(FULL, rounds=1, warm_up=0.2, seconds=1, trial=0.3,
                            trial_windows=(64, 256, 4096), quick=True)


def _within(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := kind(text)) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least} to {most}")
        return value
    return number


def _arguments() -> argparse.Namespace:
    names = [name for part in PARTS for name in part.names()]
    parser = argparse.ArgumentParser(
        prog="bench/compare", allow_abbrev=False,
        description="Measures gsgw beside OsmoSTP, in a network namespace of its own.",
        epilog=f"The parts are {', '.join(names)}. "
               "Exits 1 if it could not measure, or if gsgw lost or spoilt a message.")
    add, add_form = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    version = re.findall(r"^  version: '(.*)'", (ROOT / "meson.build").read_text(), re.M)[0]
    add("--version", action="version", version=f"gsgw {version}")
    add("--quick", action="store_true", help="one short round of the main ratios, in under 45 s")
    for flag, words in ("--only", "just this part"), ("--skip", "not this part"):
        add(flag, action="append", default=[], choices=names, metavar="PART",
            type=lambda name: name.replace("-", "_"), help=f"{words}; may be repeated")
    add("--subscribers", type=_within(int, 1000, 4_000_000_000), help=f"default {FULL.subscribers}")
    add("--rounds", type=_within(int, 1, 100), help=f"default {FULL.rounds}")
    add("--seconds", type=_within(float, 0.1, 3600), help=f"of a run; default {FULL.seconds}")
    add("--links", type=_within(int, 4, 2000), help=f"where there are many; default {FULL.links}")
    add("--build", type=Path, metavar="FOLDER", help="use these programs, and build nothing")
    add("--against", metavar="COMMIT",
        help="also take the counts of this commit, or of a folder with a build, and compare")
    add_form("--json", action="store_true", help="print one JSON object, with every run")
    add_form("--markdown", action="store_true", help="print docs/performance.md")
    add("--plot", type=Path, metavar="FILE", help="draw latency against load, as SVG")
    add("--save", type=Path, metavar="FILE", help="also write the JSON object there")
    add("--update", type=Path, metavar="FILE",
        help="in this page of --markdown, replace the sections of the parts that ran")
    add("--from", type=Path, metavar="FILE", dest="saved",
        help="measure nothing, and take the figures from this JSON object")
    return parser.parse_args()


def _script(name: str, *arguments: str) -> str:
    """Runs one of the project's scripts, which explains its own failures."""
    done = subprocess.run([ROOT / name, *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise Failure(f"{name} failed")
    return done.stdout


def _asked(arguments: argparse.Namespace) -> dict[str, Part]:
    """By the name of each ratio that is wanted, or by its key for a part that has none."""
    only, skip = set(arguments.only), set(arguments.skip)
    asked = {}
    for part in PARTS:
        for name in part.targets or [part.key]:
            names = {name, part.key}
            usual = part.quick or not arguments.quick
            plotted = arguments.plot and name == "latency_curves"
            if (plotted or (names & only if only else usual)) and not names & skip:
                asked[name] = part
    return asked


def _programs(given: Path | None, parts: Sequence[Part]) -> Path:
    programs = [name for part in parts for name in part.programs]
    if not given:
        _script("deploy/packages", "iproute2", "mmdebstrap", "util-linux",
                *(name for part in parts for name in part.packages))
        _script("deploy/build", "build", *programs)
    build = (given or ROOT / "build").resolve()
    for name in "gsgw", "gsgwctl", "gsgw-load", *programs:
        if not (build / name).is_file():
            raise Failure(f"there is no {name} in {build}; leave --build out to have it built")
    return build


def _run(part: Part, study: Study, figures: Figures) -> None:
    """A part that fails is void, and the others still run."""
    say(f"{part.heading} ({part.key})")
    start = time.monotonic()
    try:
        own = part.measure(study)
    except Failure as failure:
        own = {"void": str(failure)}
    ratios = own.pop("ratios", {})
    figures["ratios"] |= {name: ratios.get(name) for name in part.targets if name in study.asked}
    figures[part.key] = own | {"took_seconds": time.monotonic() - start}


def _measure(arguments: argparse.Namespace) -> Figures:
    given = {name: value for name in ("subscribers", "links", "rounds", "seconds")
             if (value := getattr(arguments, name))}
    effort = dataclasses.replace(QUICK if arguments.quick else FULL, **given)
    asked = _asked(arguments)
    if not (parts := [part for part in PARTS if part in asked.values()]):
        raise Failure("--skip has left no part to run")
    if arguments.against and "counts" not in asked:
        raise Failure("--against is for the part counts, which would not run; add --only counts")
    if arguments.update:
        report.check_updatable(parts)

    cores = machine.choose_cores()
    largest = max(parts, key=lambda part: part.memory)
    machine.check_memory((KEPT_GATEWAYS + largest.memory) * effort.subscribers, largest.key)
    if arguments.against and not arguments.build:
        _script("deploy/packages", "git")
    against = baseline.prepare(ROOT, arguments.against) if arguments.against else None
    build = _programs(arguments.build, parts)
    needs_osmostp = any(part.needs_osmostp for part in parts)
    stp_command = shlex.split(_script("bench/fetch-osmostp")) if needs_osmostp else []
    machine.enter_namespace()

    versions = {name: machine.run(build / name, "--version").strip()
                for name in ("gsgw", "gsgw-load")}
    if dpdk := machine.dpdk_version():
        versions["dpdk"] = dpdk
    figures: Figures = {
        "ratios": {}, "machine": machine.describe(cores), "versions": versions,
        "load": {"sgsns": networks.SGSNS, "vlrs": networks.VLRS} | dataclasses.asdict(effort)}
    # Not under TMPDIR, which may be too long a path for a Unix socket.
    with (tempfile.TemporaryDirectory(prefix="gsgw-compare-", dir="/tmp") as folder,
          Study(Workbench(Path(folder), build, cores), effort, set(asked), stp_command,
                against) as study):
        if needs_osmostp:
            versions["osmostp"] = study.osmostp.version()
        for part in parts:
            _run(part, study, figures)
    return figures


def _read(path: Path) -> Figures:
    try:
        figures: Figures = json.loads(path.read_text())
        list(report.text(figures))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise Failure(f"{path} is not what --json writes: {error!r}") from None
    return figures


def _compare(arguments: argparse.Namespace) -> int:
    for path in arguments.save, arguments.plot:
        if path and not path.parent.is_dir():
            raise Failure(f"cannot write {path}: there is no such folder")
    if arguments.update and not arguments.update.read_text().startswith(report.TITLE + "\n"):
        raise Failure(f"--update: {arguments.update} is not a page that --markdown wrote")
    if arguments.plot:
        _script("deploy/packages", "gnuplot-nox")
    figures = _read(arguments.saved) if arguments.saved else _measure(arguments)

    as_json = json.dumps(figures, indent=1)
    lines = report.markdown(figures, arguments.plot) if arguments.markdown else report.text(figures)
    print(as_json if arguments.json else "\n".join(lines))
    void = list(report.void_parts(figures))
    for reason in void:
        say(f"bench/compare: void: {reason}")
    if arguments.save:
        arguments.save.write_text(as_json + "\n")
    if arguments.update:
        arguments.update.write_text(
            report.updated(arguments.update.read_text(), figures, arguments.plot))
    if arguments.plot:
        plot.draw(figures, arguments.plot)
    return 1 if void else 0


def main() -> int:
    arguments = _arguments()
    for number in INTERRUPTS:
        signal.signal(number, signal.default_int_handler)
    try:
        return _compare(arguments)
    except (Failure, OSError) as failure:
        say(f"bench/compare: {failure}")
        return 1
    except KeyboardInterrupt:
        say("bench/compare: interrupted")
        return 130
