"""The full emulation's own speed and memory: a busy hour through the gateway, over memif."""
from typing import Any

from . import gateway, generator, networks
from .throughput import Effort
from .workbench import Workbench


def measure(bench: Workbench, effort: Effort) -> dict[str, Any]:
    config = networks.over_memif(bench.path(".memif"))
    with gateway.serving(bench, config, effort.subscribers) as gsgw:
        run = generator.measure(bench, gsgw.process, gsgw.config, "--profile", "busy-hour",
                                "--subscribers", effort.subscribers, "--warm-up", effort.warm_up,
                                "--duration", effort.seconds)
    kept = "messages_per_second", "peak_resident_bytes", "generator_busy", "audit", "void"
    return {"mobiles": effort.subscribers} | {name: run[name] for name in kept}
