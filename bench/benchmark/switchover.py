"""How long a switchover stops traffic, and whether any message suffers."""
import statistics
import time
from typing import Any

from . import gateway, generator, machine, networks
from .workbench import Workbench

SUBSCRIBERS, RATE = 100_000, 20_000
SWITCHOVERS = 6
AFTERMATH = 1  # seconds of traffic after each
REDIS_PORT = 16390


def _lay_wires() -> None:
    commands = ["link add pair-lan up type bridge"]
    for end in "pair-a", "pair-b", "pair-nodes":
        commands += [f"link add {end} type veth peer name {end}-lan", f"link set {end} up",
                     f"link set {end}-lan master pair-lan up"]
    machine.run("ip", "-batch", "-", feed="\n".join(commands) + "\n")


def _config(instance: str) -> networks.Config:
    config = networks.over_devices([f"net_af_packet0,iface=pair-{instance}"], sgsns=8, vlrs=4)
    return config | {"ha": {"instance": instance, "redis": f"redis://127.0.0.1:{REDIS_PORT}"}}


def _await(gsgw: gateway.Gateway, **fields: object) -> None:
    gsgw.process.wait_until(lambda: fields.items() <= gsgw.ask("status").items(), f"reach {fields}")


def measure(bench: Workbench) -> dict[str, Any]:
    """In an open loop, the longest latency is the longest that any message waited."""
    _lay_wires()
    redis = ["redis-server", "--bind", "127.0.0.1", "--port", REDIS_PORT, "--save", ""]
    with (bench.running("redis-server", bench.cores.generator, redis),
          gateway.serving(bench, _config("a"), SUBSCRIBERS) as active):
        _await(active, role="active")
        with (gateway.serving(bench, _config("b"), SUBSCRIBERS) as standby,
              generator.playing(bench, active.config, "--device=net_af_packet0,iface=pair-nodes",
                                "--real-peer", "--rate", RATE, "--subscribers", SUBSCRIBERS,
                                "--duration", 300, spins=False) as load):
            load.wait_until(lambda: active.messages() > 2 * SUBSCRIBERS + RATE, "start its load")
            frozen = []
            for turn in range(SWITCHOVERS):
                giver = (active, standby)[turn % 2]
                _await(giver, role="active", synced=True)
                frozen.append(giver.ask("switchover")["pause_ms"] / 1e3)
                time.sleep(AFTERMATH)
            result = generator.interrupt(load)
    return {"switchovers": SWITCHOVERS, "rate": RATE,
            "longest_wait_seconds": result["latency_us"]["max"] / 1e6,
            "frozen_seconds": {"median": statistics.median(frozen), "max": max(frozen)},
            **{fault: result[fault] for fault in ("lost", "duplicated", "reordered")},
            "void": result["void"], "run": result}
