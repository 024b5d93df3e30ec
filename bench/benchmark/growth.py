"""How CPU time and memory grow with the nodes, links, pools and rows of an import."""
import resource
import urllib.request
from collections.abc import Callable
from functools import partial

from . import gateway, machine, networks
from .part import Figures, Table
from .study import Study
from .workbench import Workbench

ROWS_PER_NODE = 250
NODES_MAX = 4000
MIB = 1 << 20


def _cost(gsgw: gateway.Gateway, action: Callable[[], object]) -> float:
    """CPU seconds of the gateway and of the programs that the action runs."""
    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return children.ru_utime + children.ru_stime + gsgw.process.cpu_nanoseconds() / 1e9

    before = used()
    action()
    return used() - before


def _scrape(address: str) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}/metrics") as answer:
        answer.read()


def _once(bench: Workbench, nodes: int) -> dict[str, float]:
    rows = ROWS_PER_NODE * nodes
    config = gateway.as_shipped(bench, networks.with_nodes(nodes), rows)
    sgsns, vlrs = ([node["name"] for node in config["nodes"] if node["role"] == role]
                   for role in ("sgsn", "vlr"))
    sheet = bench.path(".csv")
    sheet.write_text("".join(f"00101{row:010},{sgsns[row % len(sgsns)]},{vlrs[row % len(vlrs)]}\n"
                             for row in range(rows)))
    with gateway.serving(bench, config, rows) as gsgw:
        costs = {"start": gsgw.process.cpu_nanoseconds() / 1e9,
                 "resident_at_start": gsgw.process.resident_bytes()}
        ctl = partial(machine.run, *gsgw.gsgwctl)
        costs["--check"] = _cost(gsgw, partial(machine.run, bench.build / "gsgw", "--check",
                                               "--config", gsgw.config))
        for command in "status", "nodes", "links", "pools":
            costs[command] = _cost(gsgw, partial(ctl, command))
        costs["/metrics"] = _cost(gsgw, partial(_scrape, config["gateway"]["http"]))
        costs["reload"] = _cost(gsgw, partial(gsgw.reload, {
            "nodes": config["nodes"][::-1], "pools": config["pools"][::-1], "m3ua": {"t_r": "3s"}}))
        costs["import"] = _cost(gsgw, partial(ctl, "import", sheet))
        costs["export"] = _cost(gsgw, partial(ctl, "export", sheet))
        return costs | {"resident_at_end": gsgw.process.resident_bytes()}


def measure(study: Study) -> Figures:
    """The least of the rounds, since whatever else runs can only add to a cost."""
    sizes = []
    most = min(4 * study.effort.links, NODES_MAX)
    for nodes in max(most // 100, 5), max(most // 10, 5), most:
        runs = [_once(study.bench, nodes) for _ in range(study.effort.rounds)]
        sizes.append({"nodes": nodes,
                      "costs": {name: min(run[name] for run in runs) for name in runs[0]}})
    return {"sizes": sizes, "void": None}


def tables(figures: Figures) -> list[Table]:
    sizes, rows = figures["sizes"], []
    for name in sizes[0]["costs"]:
        costs = [size["costs"][name] for size in sizes]
        label, unit = ((f"{name.replace('_', ' ').capitalize()}, MiB", MIB) if "resident" in name
                       else (f"{name}, ms of CPU", 1e-3))
        rows.append([label, *(f"{cost / unit:,.1f}" for cost in costs),
                     f"{costs[-1] / costs[-2]:.1f}"])
    return [Table(("", *(f"{size['nodes']:,} nodes" for size in sizes), "Last step, times"), rows,
                  f"Each node has two links and {ROWS_PER_NODE} rows of the import.")]
