"""The least that this machine takes to move a message, to checksum it and to look it up."""
import json
import re
import statistics

from . import machine
from .generator import Result
from .part import Figures
from .workbench import Workbench

CHUNK, SCTP_HEADER, LOWER_HEADERS = 104, 12, 34  # octets; a DATA chunk of the mix's middle size
FRAME_MAX = 1514
READINGS = 3  # of a second each
LABELS = {"testpmd": "testpmd over memif, in and out, with packets as full",
          "testpmd_unbundled": "The same with a message a packet",
          "crc32c": "CRC32c of those octets, in and out",
          "prefetched_miss": "One miss in the table, prefetched",
          "miss": "One miss in the table, not prefetched"}


def _testpmd_nanoseconds(bench: Workbench, frame: int) -> float:
    """For a frame that one testpmd returns to another, which makes them as fast as it can."""
    socket = bench.path(".memif")

    def command(core: int, role: str, mode: str) -> list[object]:
        return ["stdbuf", "--output=L", "dpdk-testpmd", "--no-huge", "-m", 256, "--no-pci",
                "--no-shconf", "--no-telemetry", "--lcores", f"0@{core},1@{core}",
                "--vdev", f"net_memif0,role={role},socket={socket}", "--", "--no-mlockall",
                "--total-num-mbufs", 4096, "--stats-period", 1, "--forward-mode", mode,
                "--txpkts", frame]

    cores, runtime = bench.cores, {"RUNTIME_DIRECTORY": str(bench.folder)}
    with bench.running("dpdk-testpmd", cores.server, command(cores.server, "server", "io"),
                       runtime) as server:
        def rates() -> list[int]:
            """The first second with traffic had it only in part."""
            return [int(rate) for rate in re.findall(r"Tx-pps: +([1-9]\d*) ", server.output())][1:]

        server.wait_until(lambda: "Tx-pps" in server.output(), "start")
        with bench.running("dpdk-testpmd", cores.generator,
                           command(cores.generator, "client", "flowgen"), runtime) as client:
            client.wait_until(lambda: len(rates()) >= READINGS, "get its frames back")
            return 1e9 / max(rates())


def measure(bench: Workbench, run: Result) -> Figures:
    """For packets as full as that run's, and a table as large as its gateway."""
    bundled = statistics.harmonic_mean([run[f"messages_per_packet_{way}"] for way in ("in", "out")])
    packet = min(SCTP_HEADER + round(CHUNK * bundled), FRAME_MAX - LOWER_HEADERS)
    least = json.loads(machine.run("taskset", "--cpu-list", str(bench.cores.server),
                                   bench.build / "gsgw-floors", str(run["resident_bytes"]),
                                   str(packet)))
    return {"messages_per_packet": bundled, "table_bytes": run["resident_bytes"],
            "ns_per_message": least | {
                "crc32c": 2 * least["crc32c"] / bundled,
                "testpmd": _testpmd_nanoseconds(bench, LOWER_HEADERS + packet) / bundled,
                "testpmd_unbundled": _testpmd_nanoseconds(bench,
                                                          LOWER_HEADERS + SCTP_HEADER + CHUNK)}}
