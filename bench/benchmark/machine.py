"""The machine: what it is, whether it will do, and a network namespace on it."""
import ctypes
import os
import platform
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

CLONE_NEWUSER, CLONE_NEWNET = 0x10000000, 0x40000000
GIB = 1 << 30


class Failure(Exception):
    """Something that ends the benchmark, in words for its user."""


@dataclass(frozen=True)
class Cores:
    server: int
    generator: int


def read(path: str) -> str:
    """Empty if this kernel has no such file."""
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def field(path: str, name: str) -> str:
    """The value on the first `name: value` line."""
    found = re.search(rf"^{re.escape(name)}\s*:\s*(.*)$", read(path), re.MULTILINE)
    return found[1] if found else ""


def octets(path: str, name: str) -> int:
    return int(field(path, name).removesuffix("kB") or 0) * 1024


def choose_cores() -> Cores:
    """The last two, since core 0 takes most interrupts, avoiding two threads of one core."""
    def siblings(core: int) -> str:
        return read(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list")

    server, *others = sorted(os.sched_getaffinity(0), reverse=True)
    if not others:
        raise Failure("the gateway and the generator need a core each, and only one is available")
    apart = [core for core in others if siblings(core) != siblings(server)]
    return Cores(server, (apart or others)[0])


def check_memory(records: int, part: str) -> None:
    """Allows 64 bytes for each subscriber in each program, and 1 GiB for the rest."""
    needed, available = GIB + 64 * records, octets("/proc/meminfo", "MemAvailable")
    if (limit := read("/sys/fs/cgroup/memory.max").strip()).isdigit():
        available = min(available, int(limit))
    if available < needed:
        raise Failure(f"{part} needs {needed / GIB:.1f} GiB of memory, and {available / GIB:.1f} "
                      f"GiB is available; free some, lower --subscribers, or --skip {part}")


def dpdk_version() -> str | None:
    """Of the development files, which a machine that was only given the programs lacks."""
    try:
        return "DPDK " + run("pkg-config", "--modversion", "libdpdk").strip()
    except Failure:
        return None


def megahertz() -> float | None:
    """The clock that the kernel reports. Virtual machines seldom have a counter of cycles."""
    text = field("/proc/cpuinfo", "cpu MHz")
    return float(text) if text else None


def describe(cores: Cores) -> dict[str, object]:
    return {"cpu": field("/proc/cpuinfo", "model name") or platform.machine(),
            "megahertz": megahertz(), "kernel": platform.release(),
            "server_core": cores.server, "generator_core": cores.generator}


def run(*command: str | Path, feed: str = "") -> str:
    """Runs a short command, and returns its output."""
    try:
        done = subprocess.run(command, input=feed, text=True, capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(f"cannot run {command[0]}: {error}") from None
    if done.returncode:
        raise Failure(f"{Path(command[0]).name} failed: {done.stderr.strip()}")
    return done.stdout


def enter_namespace() -> None:
    """Whatever is made or sent from here on stays inside, and ends with the last process."""
    uid, gid = os.geteuid(), os.getegid()
    flags = CLONE_NEWNET if uid == 0 else CLONE_NEWNET | CLONE_NEWUSER
    if ctypes.CDLL(None, use_errno=True).unshare(flags) != 0:
        raise Failure(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}; "
                      "run as root, or allow unprivileged user namespaces")
    if uid != 0:
        as_root = {"setgroups": "deny", "uid_map": f"0 {uid} 1", "gid_map": f"0 {gid} 1"}
        for name, text in as_root.items():
            Path("/proc/self", name).write_text(text)
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    run("ip", "link", "set", "lo", "up")
