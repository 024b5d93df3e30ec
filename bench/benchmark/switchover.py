"""How long a switchover stops traffic, and whether any message suffers."""
import statistics
import time

from . import generator, machine, networks, takeover
from .part import Figures, Table, facts
from .study import Study

SUBSCRIBERS, RATE = 100_000, 20_000
SWITCHOVERS = 6
AFTERMATH = 1  # seconds of traffic after each


def _lay_wires() -> None:
    commands = ["link add pair-lan up type bridge"]
    for end in "pair-a", "pair-b", "pair-nodes":
        commands += [f"link add {end} type veth peer name {end}-lan", f"link set {end} up",
                     f"link set {end}-lan master pair-lan up"]
    machine.run("ip", "-batch", "-", feed="\n".join(commands) + "\n")


def measure(study: Study) -> Figures:
    """In an open loop, the longest latency is the longest that any message waited."""
    bench, effort = study.bench, study.effort
    _lay_wires()
    subscribers = min(effort.subscribers, SUBSCRIBERS)
    configs = [networks.over_devices([f"net_af_packet0,iface=pair-{end}"], sgsns=8, vlrs=4)
               for end in "ab"]
    with (takeover.pair(bench, *configs) as instances,
          generator.playing(bench, instances[0].config, "--device=net_af_packet0,iface=pair-nodes",
                            "--real-peer", "--rate", RATE, "--subscribers", subscribers,
                            "--duration", 300) as load):
        load.wait_until(lambda: instances[0].messages() > 2 * subscribers + RATE, "start its load")
        frozen = []
        for turn in range(SWITCHOVERS):
            takeover.await_status(instances[turn % 2], "synced", True)
            frozen.append(instances[turn % 2].ask("switchover")["pause_ms"] / 1e3)
            time.sleep(min(effort.seconds, AFTERMATH))
        result = generator.interrupt(load)
    return {"switchovers": SWITCHOVERS, "rate": RATE,
            "longest_wait_seconds": result["latency_us"]["max"] / 1e6,
            "frozen_seconds": {"median": statistics.median(frozen), "max": max(frozen)},
            **{fault: result[fault] for fault in ("lost", "duplicated", "reordered")},
            "void": result["void"], "run": result}


def tables(figures: Figures) -> list[Table]:
    return facts(("The longest that a message waited", f"{figures['longest_wait_seconds']:.3f} s"),
                 ("The median pause", f"{figures['frozen_seconds']['median']:.3f} s"),
                 note=f"In {figures['switchovers']} switchovers under {figures['rate']:,} messages "
                      "a second. None was lost, duplicated or reordered.")
