"""Callgrind's command line, and what its dump says of each instruction."""
import collections
import re
from dataclasses import dataclass
from pathlib import Path

from .machine import Failure

# The caches are fixed, since callgrind would otherwise copy the host's: octets, ways, line.
CACHES = {"I1": (32 << 10, 8, 64), "D1": (32 << 10, 8, 64), "LL": (8 << 20, 16, 64)}

# Each of our counts is a sum of callgrind's events.
EVENTS = {"instructions": ("Ir",), "mispredicted_branches": ("Bcm", "Bim"),
          "first_level_misses": ("I1mr", "D1mr", "D1mw"),
          "last_level_misses": ("ILmr", "DLmr", "DLmw")}

Counts = collections.Counter[str]


@dataclass(frozen=True)
class Dump:
    label: str
    totals: Counts  # callgrind's own
    objects: dict[str, dict[int, Counts]]  # by the file of a program or library, and the address


def command(output: Path) -> list[str]:
    """The program says when to simulate and when to count. Its first dump goes to `output`.1."""
    return ["valgrind", "--command-line-only=yes", "--tool=callgrind", "--quiet", "--vgdb=no",
            "--fair-sched=yes", "--instr-atstart=no", "--collect-atstart=no", "--cache-sim=yes",
            "--branch-sim=yes", "--dump-instr=yes", "--dump-line=no", "--skip-plt=no",
            "--compress-strings=no", "--compress-pos=no", f"--callgrind-out-file={output}",
            *(f"--{name}={','.join(map(str, shape))}" for name, shape in CACHES.items())]


def read(path: Path) -> Dump:
    text = path.read_text(errors="replace")

    def header(name: str) -> str:
        if not (found := re.search(rf"^{name}: (.*)$", text, re.MULTILINE)):
            raise Failure(f"callgrind's dump has no line '{name}:'")
        return found[1]

    def counts(numbers: list[str]) -> Counts:
        """Zeros at the end of a line are left out."""
        seen = dict(zip(events, map(int, numbers)))
        return Counts({name: sum(seen.get(event, 0) for event in summed)
                       for name, summed in EVENTS.items()})

    events = header("events").split()
    objects: dict[str, dict[int, Counts]] = {}
    addresses: dict[int, Counts] = {}
    # The line after `calls=` repeats the cost of all that was called.
    for line in re.sub(r"^calls=.*\n.*\n", "", text, flags=re.MULTILINE).splitlines():
        if line.startswith("ob="):
            addresses = objects.setdefault(line.removeprefix("ob="), {})
        elif line.startswith("0x"):
            address, *numbers = line.split()
            addresses.setdefault(int(address, 16), Counts()).update(counts(numbers))
    return Dump(header("desc: Trigger"), counts(header("totals").split()), objects)
