"""The full emulation's own speed and memory: a busy hour through the gateway, over memif."""
from . import gateway, generator, networks
from .part import Figures, Table, facts
from .study import Study


def measure(study: Study) -> Figures:
    bench, effort = study.bench, study.effort
    config = networks.over_memif(bench.path(".memif"))
    with gateway.serving(bench, config, effort.subscribers) as gsgw:
        run = generator.measure(bench, gsgw.process, gsgw.config, "--profile", "busy-hour",
                                "--subscribers", effort.subscribers, "--warm-up", effort.warm_up,
                                "--duration", effort.seconds)
    kept = "messages_per_second", "peak_resident_bytes", "generator_busy", "audit", "void"
    return {"mobiles": effort.subscribers} | {name: run[name] for name in kept}


def tables(figures: Figures) -> list[Table]:
    return facts(("Mobiles", f"{figures['mobiles']:,}"),
                 ("Messages a second", f"{figures['messages_per_second']:,.0f}"),
                 ("Peak resident memory", f"{figures['peak_resident_bytes'] / 2**30:.2f} GiB"),
                 note="Of gsgw-load itself, playing a busy hour on one core.")
