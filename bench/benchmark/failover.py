"""How long traffic waits when the primary path of a multihomed DPDK association is cut."""
import json
import time
from pathlib import Path
from typing import Any

from . import gateway, generator, machine, networks
from .part import Figures, Table, facts
from .study import Study

PATHS = range(2)
SUBSCRIBERS, RATE = 500, 5000
AFTERMATH = 1  # seconds of traffic once the gateway has noticed the cut


def _lay_wires() -> None:
    """af_packet sees frames before a device's own hooks do, so the cut needs a bridge between."""
    if (ipv6 := Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")).exists():
        ipv6.write_text("1")
    commands = []
    for path in PATHS:
        commands += [f"link add lan{path} up type bridge"]
        for end in f"gateway{path}", f"nodes{path}":
            commands += [f"link add {end} type veth peer name {end}-lan", f"link set {end} up",
                         f"link set {end}-lan master lan{path} up"]
    machine.run("ip", "-batch", "-", feed="\n".join(commands) + "\n")


def _devices(end: str) -> list[str]:
    return [f"net_af_packet{path},iface={end}{path}" for path in PATHS]


def _cut(address: str) -> None:
    machine.run("nft", "-f", "-", feed=f"""
        table bridge cut {{
            chain wire {{
                type filter hook forward priority 0
                ip saddr {address} counter drop
                ip daddr {address} counter drop
            }}
        }}""")


def _mend() -> int:
    """Returns how many packets the cut has dropped."""
    listed = json.loads(machine.run("nft", "--json", "list", "table", "bridge", "cut"))["nftables"]
    machine.run("nft", "delete", "table", "bridge", "cut")
    steps = [step for entry in listed if "rule" in entry for step in entry["rule"]["expr"]]
    return sum(step["counter"]["packets"] for step in steps if "counter" in step)


def measure(study: Study) -> Figures:
    """In an open loop, the longest latency is the time from the cut until traffic has resumed."""
    bench = study.bench
    _lay_wires()
    config = networks.over_devices(_devices("gateway"), sgsns=1, vlrs=1)
    devices = [f"--device={device}" for device in _devices("nodes")]
    with (gateway.serving(bench, config, SUBSCRIBERS) as gsgw,
          generator.playing(bench, gsgw.config, *devices, "--real-peer", "--rate", RATE,
                            "--subscribers", SUBSCRIBERS, "--duration", 300) as load):
        def paths() -> list[dict[str, Any]]:
            return list(gsgw.ask("links")["links"][0]["paths"])

        def active_paths() -> int:
            return sum(path["state"] == "active" for path in paths())

        load.wait_until(lambda: gsgw.messages() > 3 * SUBSCRIBERS, "start its load")
        load.wait_until(lambda: active_paths() == len(PATHS), "get both paths confirmed")
        _cut(next(path["address"] for path in paths() if path["primary"]))
        load.wait_until(lambda: active_paths() < len(PATHS), "have its path seen to fail")
        time.sleep(AFTERMATH)
        result = generator.interrupt(load)
    return {"resumed_after_seconds": result["latency_us"]["max"] / 1e6, "lost": result["lost"],
            "packets_dropped": _mend(), "void": result["void"], "run": result}


def tables(figures: Figures) -> list[Table]:
    return facts(("Traffic of a multihomed association resumes, with nothing lost, after",
                  f"{figures['resumed_after_seconds']:.3f} s"))
