"""What tests/soak runs. Usage: python3 -m lab.soak MINUTES SEED"""
import contextlib
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from .. import network
from ..guest import Kernel
from ..lab import Lab
from .faults import deal
from .ledger import Harm
from .resources import ROUNDS_MIN
from .scene import Scene

# For this share of the run nothing ends them, so that a leak has time to show.
SPARED_FOR = {"redis": 0.5, "a": 0.85}


def describe(ledger, counted):
    figures = Counter(rounds=1, messages=len(ledger.messages), exact_rounds=int(
        not ledger.window.harm & (Harm.LOSS | Harm.UNCOUNTED)))
    if Harm.LOSS in ledger.window.harm:
        figures.update(in_flight=len(ledger.in_window), lost=len(ledger.awaited))
    figures.update({reason: count for (kind, reason), count in counted.items()
                    if kind == "drops" and count})
    return figures


def listed(counts):
    return ", ".join(f"{name} {count}" for name, count in counts.items())


def soak(scene, seconds):
    started, totals, faults = time.monotonic(), Counter(), Counter()
    scene.spared = set(SPARED_FOR)
    for dealt in deal(scene):
        names = [fault.__name__ for fault in dealt if fault]
        print(f"{time.monotonic() - started:7.1f} s  {', '.join(names)}: ", end="", flush=True)
        figures = describe(*scene.play(*dealt))
        print(listed({name: figures[name] for name in ("messages", "in_flight", "lost")
                      if name in figures}), flush=True)
        totals.update(figures)
        faults.update(names)
        share = (time.monotonic() - started) / seconds
        scene.spared = {name for name, until in SPARED_FOR.items() if share < until}
        if share >= 1:
            break
    print(f"\n{listed(faults)}\n\n{listed(totals)}\n")
    for process, rounds, what, thirds in scene.resources.trends():
        print(f"{process}, {rounds} rounds: {what} by thirds {thirds}")
    if totals["rounds"] < ROUNDS_MIN:
        print(f"Memory and descriptors are not judged in fewer than {ROUNDS_MIN} rounds.")
    assert not (growth := scene.resources.growth()), "\n".join(growth)


def main(minutes, seed):
    print(f"Soaking for {minutes} minutes, with the seed {seed}", flush=True)
    network.enter_namespace()
    network.build()
    folder = Path(tempfile.mkdtemp(prefix="gsgw-soak-"))
    try:
        with (contextlib.closing(Kernel(folder)) as kernel,
              contextlib.closing(Lab("dpdk", folder, lambda: kernel)) as lab):
            soak(Scene(lab, int(seed)), 60 * float(minutes))
    except Exception:
        traceback.print_exc()
        sys.exit(f"The soak failed, with the seed {seed}. The logs are in {folder}")
    shutil.rmtree(folder)
    print("The soak passed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
