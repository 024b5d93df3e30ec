"""The memory that a link holds on the DPDK path, once it is up and has carried some traffic."""
from . import gateway, generator, networks
from .part import Figures, Table, facts
from .study import Study
from .workbench import Workbench

SUBSCRIBERS = 20000
FEWEST = 2


def _resident_bytes(bench: Workbench, links: int) -> tuple[int, str | None]:
    """Also returns why the run is void, if it is."""
    config = networks.with_links(bench.path(".memif"), links)
    with (gateway.serving(bench, config, SUBSCRIBERS) as gsgw,
          generator.playing(bench, gsgw.config, "--subscribers", SUBSCRIBERS, "--rate", 1,
                            "--duration", 300, spins=False) as load):
        load.wait_until(lambda: gsgw.messages() >= 2 * SUBSCRIBERS, "attach")
        active = sum(link["state"] == "asp-active" for link in gsgw.ask("links")["links"])
        resident = gsgw.process.resident_bytes()
        void = generator.interrupt(load)["void"]
    return resident, void or (f"only {active} of {links} links were up" if active < links else None)


def measure(study: Study) -> Figures:
    """Against a gateway that has only two links, so that what is set aside at start counts too."""
    bench, links = study.bench, study.effort.links
    base, base_void = _resident_bytes(bench, FEWEST)
    resident, void = _resident_bytes(bench, links)
    return {"links": links, "resident_bytes_per_link": (resident - base) / (links - FEWEST),
            "resident_bytes": resident, "resident_bytes_with_two_links": base,
            "void": base_void or void}


def tables(figures: Figures) -> list[Table]:
    return facts((f"Resident memory of an idle link, with {figures['links']:,} up",
                  f"{figures['resident_bytes_per_link'] / 1024:.1f} KiB"))
