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

FIRST_HTTP_PORT = 20000


@dataclass(frozen=True)
class Gateway:
    process: Process
    config: Path
    gsgwctl: tuple[str | Path, ...]

    def ask(self, command: str) -> Any:
        self.process.check_alive()
        return json.loads(machine.run(*self.gsgwctl, command))

    def reload(self, sections: Config) -> None:
        self.config.write_text(json.dumps(json.loads(self.config.read_text()) | sections, indent=1))
        self.ask("reload")

    def messages(self) -> int:
        return int(self.ask("status")["messages"])


def as_shipped(bench: Workbench, config: Config, subscribers: int) -> Config:
    """The defaults, with room to spare in the table and, unless `config` says otherwise, HTTP."""
    settings = {"control_socket": str(bench.path(".sock")), "max_subscribers": subscribers * 3 // 2,
                "http": f"127.0.0.1:{FIRST_HTTP_PORT + next(bench.serials)}"}
    return config | {"gateway": settings | config["gateway"]}


@contextlib.contextmanager
def serving(bench: Workbench, config: Config, subscribers: int,
            core: int | None = None) -> Iterator[Gateway]:
    """All its threads share one core, the server's by default, unless `config` pins workers."""
    config = as_shipped(bench, config, subscribers)
    path, socket = bench.write(config), config["gateway"]["control_socket"]
    command = [bench.build / "gsgw", "--config", path]
    with bench.running("gsgw", bench.cores.server if core is None else core, command) as gsgw:
        gsgw.wait_until(lambda: " is ready" in gsgw.log(), "become ready")
        yield Gateway(gsgw, path, (bench.build / "gsgwctl", "--socket", socket, "--json"))
