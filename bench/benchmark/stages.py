"""Where the shipped binary's cycles go, by sampling it under the reference load over memif."""
import collections
import re
import signal
from collections.abc import Iterable
from pathlib import Path

from . import floors, machine
from .generator import Result
from .machine import Failure
from .part import Figures, Table, number
from .study import Attached, Study
from .workbench import PATIENCE

FREQUENCY = 2999  # samples a second; not a multiple of any timer's
KERNEL, OTHER = "The kernel", "Anything else"

# The first that matches a source file or a mapping. Small helpers, such as the cursor, match none,
# and so count for the function into which they were inlined.
STAGES = {
    "Device: DPDK and memif": r"librte_|dataplane/io/dpdk/queue",
    "Ethernet and IP": r"dataplane/net/",
    "CRC32c": r"dataplane/base/crc32c",
    "SCTP": r"dataplane/sctp/",
    "Transport: links and events": r"dataplane/io/(?!clock)",
    "Decoding M3UA, SCCP and BSSAP+": r"gateway/codec/",
    "Screening, routing and rewriting": r"gateway/(link|topology|dialect)/",
    "Subscriber table": r"gateway/subscriber/table",
    "Procedures and pools": r"gateway/(subscriber|peers)/",
    "History and metrics": r"gateway/(explain|daemon/explain|daemon/monitor)/",
    "The worker's loop": r"gateway/daemon/|liburcu",
    "Queues, buffers and timers": r"dataplane/base/\w+\.c",
    "The C library: copies and the clock": r"/libc\.so|\[vdso\]",
    KERNEL: r"\[kernel\]",
}


def stage_of(frames: Iterable[str]) -> str:
    """`frames` are file names, the innermost first."""
    return next((stage for frame in frames for stage, pattern in STAGES.items()
                 if re.search(pattern, frame)), OTHER)


def inlined_files(program: Path, offsets: Iterable[int]) -> dict[int, list[str]]:
    """For each offset in the program, the source files of its frames, the innermost first."""
    listing = machine.run("addr2line", "--addresses", "--inlines", "--exe", program,
                          feed="".join(f"{offset:x}\n" for offset in offsets))
    entries = (entry.splitlines() for entry in re.split(r"^0x", listing, flags=re.MULTILINE)[1:])
    return {int(offset, 16): files for offset, *files in entries}


def _sample(study: Study, subject: Attached) -> tuple[Result, collections.Counter[int]]:
    """A run, and how often each address was seen during its measured part."""
    bench = study.bench
    data = bench.path(".perf")
    command = ["perf", "record", "--event", "cpu-clock", "--freq", FREQUENCY, "--clockid",
               "monotonic", "--no-buildid", "--no-buildid-cache", "--no-bpf-event", "--output",
               data, "--pid", subject.gsgw.process.handle.pid]
    with bench.running("perf", bench.cores.generator, command) as perf:
        perf.wait_until(lambda: data.exists() and data.stat().st_size > 0, "start")
        run = subject.measure(study.effort)
        perf.check_alive()
        perf.handle.send_signal(signal.SIGINT)
        perf.handle.wait(PATIENCE)
    if run["void"]:
        raise Failure(run["void"])
    start = run["started_at_ns"] / 1e9
    samples = re.findall(r"([\d.]+):\s+([0-9a-f]+)",
                         machine.run("perf", "script", "--input", data, "--fields", "time,ip"))
    return run, collections.Counter(int(address, 16) for time, address in samples
                                    if start <= float(time) <= start + run["seconds"])


def _frames(pid: int, program: Path, addresses: Iterable[int]) -> dict[int, list[str]]:
    """For an address in the program, the files of its inlined frames; else the mapping's name."""
    maps = [(int(start, 16), int(end, 16), name) for start, end, name in re.findall(
        r"^(\w+)-(\w+)(?: \S+){4} *(.*)$", machine.read(f"/proc/{pid}/maps"), re.MULTILINE)]
    frames = {address: [next((name for start, end, name in maps if start <= address < end),
                             "[kernel]")] for address in addresses}
    base = next(start for start, _, name in maps if name == str(program))
    own = [address - base for address in frames if frames[address] == [str(program)]]
    return frames | {base + offset: files for offset, files in inlined_files(program, own).items()}


def measure(study: Study) -> Figures:
    subject = study.reference()
    run, seen = _sample(study, subject)
    frames = _frames(subject.gsgw.process.handle.pid, (study.bench.build / "gsgw").resolve(), seen)
    samples = dict.fromkeys([*STAGES, OTHER], 0)
    for address, count in seen.items():
        samples[stage_of(frames[address])] += count
    if 2 * samples[OTHER] >= seen.total():
        raise Failure(f"{samples[OTHER]} of {seen.total()} samples fit no stage; is gsgw stripped?")
    return {"samples": seen.total(), "megahertz": machine.megahertz(), "run": run, "void": None,
            "ns_per_message": {stage: run["server_ns_per_message"] * count / seen.total()
                               for stage, count in samples.items()},
            "floors": floors.measure(study.bench, run)}


def tables(figures: Figures) -> list[Table]:
    def cost(nanoseconds: float) -> list[str]:
        megahertz = figures["megahertz"]
        return [number(megahertz and nanoseconds * megahertz / 1000), f"{nanoseconds:.1f}"]

    run, least = figures["run"], figures["floors"]
    whole = run["server_ns_per_message"]
    stages = [[stage, *cost(spent), f"{spent / whole:.0%}"]
              for stage, spent in (figures["ns_per_message"] | {"In all": whole}).items()]
    return [Table(["Stage", "Cycles a message", "Nanoseconds", "Share"], stages,
                  f"From {figures['samples']:,} samples of one run over memif, whose limit was: "
                  f"{run['limit']}. Polling while the gateway waits is included."),
            Table(["Floor", "Cycles a message", "Nanoseconds"],
                  [[label, *cost(least["ns_per_message"][key])]
                   for key, label in floors.LABELS.items()],
                  f"A packet held {least['messages_per_packet']:.1f} messages on average, and the "
                  f"table has {least['table_bytes'] / 2**20:,.0f} MiB.")]
