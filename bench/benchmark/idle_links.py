"""The memory that a link holds on the DPDK path, once it is up and has carried some traffic."""
from typing import Any

from . import gateway, generator, networks
from .workbench import Workbench

SUBSCRIBERS = 20000
FEWEST = 2


def _resident_bytes(bench: Workbench, links: int) -> tuple[int, str | None]:
    """Also returns why the run is void, if it is."""
    vlrs = min(networks.VLRS, links // 2)
    config = networks.over_memif(bench.path(".memif"), links - vlrs, vlrs)
    with (gateway.serving(bench, config, SUBSCRIBERS) as gsgw,
          generator.playing(bench, gsgw.config, "--subscribers", SUBSCRIBERS, "--rate", 1,
                            "--duration", 300, spins=False) as load):
        load.wait_until(lambda: gsgw.messages() >= 2 * SUBSCRIBERS, "attach")
        active = sum(link["state"] == "asp-active" for link in gsgw.ask("links")["links"])
        resident = gsgw.process.resident_bytes()
        void = generator.interrupt(load)["void"]
    return resident, void or (f"only {active} of {links} links were up" if active < links else None)


def measure(bench: Workbench, links: int) -> dict[str, Any]:
    """Against a gateway that has only two links, so that what is set aside at start counts too."""
    base, base_void = _resident_bytes(bench, FEWEST)
    resident, void = _resident_bytes(bench, links)
    return {"links": links, "resident_bytes_per_link": (resident - base) / (links - FEWEST),
            "resident_bytes": resident, "resident_bytes_with_two_links": base,
            "void": base_void or void}
