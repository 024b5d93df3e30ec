"""What a message costs in each stage, counted by callgrind on gsgw-feed. No clock has a say."""
import contextlib
import json
import platform
import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from . import callgrind, gateway, machine, networks, stages
from .callgrind import Counts
from .machine import Failure
from .part import Figures, Table, number
from .study import Study
from .workbench import Process, Workbench

LOCKSTEP = "gsgw-lockstep.so"
MESSAGES_A_SECOND = 4_000_000  # of the clock in bench/feed/lockstep.c
SUBSCRIBERS = 1_000_000  # their table is several times the last cache
WARM_UP, MESSAGES = 200_000, 500_000
QUICK_MESSAGES = 50_000  # lockstep.c needs more than 10 ms of them
TIME_LIMIT = 1800  # seconds; only something broken takes this long
TOTAL = "In all"
COLUMNS = {"instructions": ("Instructions", ",.1f"),
           "mispredicted_branches": ("Mispredicted branches", ".2f"),
           "first_level_misses": ("First-level misses", ".2f"),
           "last_level_misses": ("Last-level misses", ".2f")}


@dataclass(frozen=True)
class Run:
    program: Path
    process: Process
    dump: Path


@contextlib.contextmanager
def _running(bench: Workbench, build: Path, core: int, load: dict[str, int]) -> Iterator[Run]:
    config = networks.over_devices(["net_null0,no-rx=1"], networks.SGSNS, networks.VLRS)
    path = bench.write(gateway.as_shipped(bench, config, load["subscribers"]))
    program, output = (build / "gsgw-feed").resolve(), bench.path(".callgrind")
    preload = bench.path(".so")  # LD_PRELOAD cannot hold a path with a space
    preload.symlink_to(bench.build / LOCKSTEP)
    command = [*callgrind.command(output), program, path, load["subscribers"],
               load["warm_up"] / MESSAGES_A_SECOND, load["messages"] / MESSAGES_A_SECOND]
    with bench.running(f"{program} under callgrind", core, command,
                       {"LD_PRELOAD": str(preload)}) as process:
        yield Run(program, process, Path(f"{output}.1"))


def _finish(run: Run) -> tuple[int, callgrind.Dump]:
    """The messages that were counted, and their cost."""
    try:
        if run.process.handle.wait(TIME_LIMIT):
            raise run.process.failure("failed")
    except subprocess.TimeoutExpired:
        raise run.process.failure(f"did not end within {TIME_LIMIT} s") from None
    if not run.dump.exists():
        raise run.process.failure(f"counted nothing: {LOCKSTEP} did not see its measured part")
    messages, dump = json.loads(run.process.output())["messages"], callgrind.read(run.dump)
    if not messages or not re.search(rf" {messages} messages, 0 idle polls$", dump.label):
        raise Failure(f"{run.program} should have carried {messages} messages without waiting, "
                      f"but callgrind's dump says: {dump.label}")
    return messages, dump


def _by_stage(run: Run) -> Figures:
    messages, dump = _finish(run)
    own = dump.objects.get(str(run.program), {})
    inlined = stages.inlined_files(run.program, own)
    spent = {stage: Counts() for stage in [*stages.STAGES, stages.OTHER] if stage != stages.KERNEL}
    total, unplaced = Counts(dump.totals), Counts()
    for name, addresses in dump.objects.items():
        for address, counts in addresses.items():
            if Path(name).name == LOCKSTEP:
                total.subtract(counts)
                continue
            files = inlined[address] if addresses is own else [name]
            spent[stage := stages.stage_of(files)].update(counts)
            if stage == stages.OTHER:
                unplaced[files[-1].partition(":")[0]] += counts["instructions"]
    return {"messages": messages,
            "per_message": {stage: {name: counts[name] / messages for name in COLUMNS}
                            for stage, counts in (spent | {TOTAL: total}).items()},
            "instructions_in_no_stage": {file: count / messages
                                         for file, count in unplaced.most_common()}}


def measure(study: Study) -> Figures:
    bench, effort, against = study.bench, study.effort, study.against
    load = {"subscribers": min(effort.subscribers, SUBSCRIBERS),
            "warm_up": QUICK_MESSAGES if effort.quick else WARM_UP,
            "messages": QUICK_MESSAGES if effort.quick else MESSAGES}
    figures: Figures = {"void": None, "load": load, "machine": platform.machine(),
                        "valgrind": machine.run("valgrind", "--version").strip()}
    with contextlib.ExitStack() as running:
        ours = running.enter_context(_running(bench, bench.build, bench.cores.server, load))
        if against:
            theirs = running.enter_context(
                _running(bench, against.build, bench.cores.generator, load))
            figures["against"] = {"name": against.name} | _by_stage(theirs)
        figures |= _by_stage(ours)
    if against:
        new, old = (side["per_message"][TOTAL] for side in (figures, figures["against"]))
        figures["over_against"] = {name: new[name] / old[name] if old[name] else None
                                   for name in COLUMNS}
    return figures


def _table(side: Figures, heading: str, note: str) -> Table:
    return Table([heading, *(words for words, _ in COLUMNS.values())],
                 [[stage, *(number(counts[name], form) for name, (_, form) in COLUMNS.items())]
                  for stage, counts in side["per_message"].items()], note)


def tables(figures: Figures) -> list[Table]:
    shown = [_table(figures, "Stage",
                    f"For each message, counted by {figures['valgrind']} on {figures['machine']} "
                    f"over {figures['messages']:,} messages from memory, with "
                    f"{figures['load']['subscribers']:,} subscribers. Caches and branch prediction "
                    "are simulated.")]
    if against := figures.get("against"):
        shown += [_table(against, f"Stage, in {against['name']}", ""),
                  Table(["", *(words for words, _ in COLUMNS.values())],
                        [[f"This build over {against['name']}",
                          *(number(figures["over_against"][name], ".4f") for name in COLUMNS)]])]
    return shown
