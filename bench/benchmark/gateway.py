"""The gsgw under measurement."""
import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import machine
from .networks import Config
from .workbench import Process, Workbench


@dataclass(frozen=True)
class Gateway:
    process: Process
    config: Path
    gsgwctl: tuple[str | Path, ...]

    def ask(self, command: str) -> Any:
        self.process.check_alive()
        return json.loads(machine.run(*self.gsgwctl, command))

    def messages(self) -> int:
        return int(self.ask("status")["messages"])


@contextlib.contextmanager
def serving(bench: Workbench, config: Config, subscribers: int,
            core: int | None = None) -> Iterator[Gateway]:
    """All its threads share one core, the server's by default, unless `config` pins workers."""
    socket = bench.path(".sock")
    settings = config["gateway"] | {"control_socket": str(socket), "max_subscribers": subscribers}
    path = bench.write(config | {"gateway": settings})
    command = [bench.build / "gsgw", "--config", path]
    with bench.running("gsgw", bench.cores.server if core is None else core, command) as gsgw:
        gsgw.wait_until(lambda: " is ready" in gsgw.log(), "become ready")
        yield Gateway(gsgw, path, (bench.build / "gsgwctl", "--socket", socket, "--json"))
