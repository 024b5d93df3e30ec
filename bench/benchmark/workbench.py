"""Programs pinned to a core, and the folder that holds their files."""
import contextlib
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from . import machine
from .machine import Cores, Failure

PATIENCE = 60  # seconds; only something broken waits this long
INTERRUPTS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """By swapping the handlers, since a child would inherit a signal mask."""
    caught: list[int] = []
    handlers = {number: signal.signal(number, lambda which, _: caught.append(which))
                for number in INTERRUPTS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        raise KeyboardInterrupt


class Process:
    def __init__(self, name: str, handle: subprocess.Popen[bytes], stem: Path) -> None:
        self.name, self.handle, self.stem = name, handle, stem

    def output(self) -> str:
        return self.stem.with_suffix(".out").read_text(errors="replace")

    def log(self) -> str:
        return self.stem.with_suffix(".err").read_text(errors="replace")

    def failure(self, what: str) -> Failure:
        return Failure("\n  ".join([f"{self.name} {what}", *self.log().splitlines()[-10:]]))

    def check_alive(self) -> None:
        if (status := self.handle.poll()) is not None:
            raise self.failure(f"ended with status {status}")

    def wait_until(self, condition: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.check_alive()
            if time.monotonic() > deadline:
                raise self.failure(f"did not {what} within {PATIENCE} s")
            time.sleep(0.02)

    def cpu_nanoseconds(self) -> int:
        """Of all its threads, in user space and in the kernel."""
        process_clock = ~self.handle.pid << 3 | 2  # what clock_getcpuclockid gives on Linux
        return time.clock_gettime_ns(process_clock)

    def resident_bytes(self) -> int:
        return machine.octets(f"/proc/{self.handle.pid}/status", "VmRSS")


class Workbench:
    def __init__(self, folder: Path, build: Path, cores: Cores) -> None:
        self.folder, self.build, self.cores = folder, build, cores
        self.serials = itertools.count()

    def path(self, suffix: str) -> Path:
        """A name that has not been used."""
        return self.folder / f"{next(self.serials)}{suffix}"

    def write(self, config: object) -> Path:
        path = self.path(".yaml")
        path.write_text(json.dumps(config, indent=1))  # JSON is YAML
        return path

    @contextlib.contextmanager
    def running(self, name: str, core: int, command: Sequence[object],
                environment: dict[str, str] | None = None) -> Iterator[Process]:
        """The program is killed on leaving, and also if the benchmark itself is killed."""
        stem = self.path("")
        words = ["setpriv", "--pdeathsig", "KILL", "taskset", "--cpu-list", core, *command]
        with contextlib.ExitStack() as on_leaving:
            out, err = (on_leaving.enter_context(open(stem.with_suffix(suffix), "w"))
                        for suffix in (".out", ".err"))
            with _interrupts_deferred():
                handle = subprocess.Popen(
                    list(map(str, words)), cwd=self.folder, env=os.environ | (environment or {}),
                    stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True)
                on_leaving.callback(handle.wait)
                on_leaving.callback(handle.kill)
            yield Process(name, handle, stem)
