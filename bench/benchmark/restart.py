"""How long a gateway without Redis takes to come back with its table, from the disk."""
import os
import time
from pathlib import Path

from . import gateway, networks
from .part import Figures, Table, facts
from .study import WINDOW, Study, attached

MESSAGES_EACH = 10  # so that the files have the length at which traffic keeps them
SECONDS_AT_A_TIME = 2


def _uncache(files: list[Path]) -> None:
    for path in files:
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _read(files: list[Path]) -> float:
    _uncache(files)
    began = time.monotonic()
    for path in files:
        path.read_bytes()
    return time.monotonic() - began


def measure(study: Study) -> Figures:
    """The time includes the start of the process and of DPDK, and all threads share one core."""
    bench, subscribers = study.bench, study.effort.subscribers
    directory = bench.path(".state")
    config = networks.over_memif(bench.path(".memif"))
    config["gateway"]["state_directory"] = str(directory)
    with attached(bench, config, subscribers) as subject:
        messages, void = 0, None
        while messages < MESSAGES_EACH * subscribers and not void:
            run = subject.play("--no-attach", "--window", WINDOW, "--duration",
                               min(study.effort.seconds, SECONDS_AT_A_TIME))
            messages, void = messages + run["messages"], run["void"]
    files = list(directory.glob("table.*"))
    octets, reading = sum(path.stat().st_size for path in files), _read(files)
    _uncache(files)
    began = time.monotonic()
    with gateway.serving(bench, config, subscribers) as gsgw:
        seconds = time.monotonic() - began
        loaded = gsgw.ask("status")["subscribers"]
    if loaded != subscribers:
        void = void or f"{loaded} subscribers were loaded, not {subscribers}"
    return {"subscribers": subscribers, "serves_after_seconds": seconds,
            "reading_seconds": reading, "bytes_per_subscriber": octets / subscribers, "void": void}


def tables(figures: Figures) -> list[Table]:
    return facts((f"It serves with {figures['subscribers']:,} subscribers after",
                  f"{figures['serves_after_seconds']:.2f} s"),
                 ("Reading the files alone takes", f"{figures['reading_seconds']:.2f} s"),
                 ("Octets on disk for each subscriber", f"{figures['bytes_per_subscriber']:.1f}"))
