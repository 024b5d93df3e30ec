"""gsgw-load against a lab's gateway."""
import json

from .process import PATIENCE, program


def on_memif(lab, config):
    """Moves the gateway of a `dpdk` lab's configuration from af_packet to memif."""
    for subnet, port in enumerate(config["dpdk"]["ports"]):
        port["device"] = f"net_memif{subnet},role=server,id={subnet},socket={lab.folder}/memif"
    return config


def with_pools(lab):
    """Of each role, two lone nodes and a pool of two whose resets are spread without delay."""
    config = lab.config(*(f"{role}{n}" for role in ("sgsn", "vlr") for n in range(1, 5)),
                        pool=["vlr1", "vlr2"])
    config["pools"].append({"name": "core", "number": "9990020010012",
                            "members": [{"node": "sgsn3"}, {"node": "sgsn4"}]})
    for pool in config["pools"]:
        pool["reset_interval"] = "0s"
    return config


def start_load(lab, path, *flags, subscribers=2000, duration=0.3):
    """Over `sctp` it runs in the guest, where the gateway is beyond loopback; else on the host."""
    in_guest = lab.transport == "sctp"
    machine, consent = (lab.guest, ["--real-peer", "--rate", 5000]) if in_guest else (lab.host, [])
    return machine.spawn(program("gsgw-load"), "--config", path, "--subscribers", subscribers,
                         "--duration", duration, "--timeout", PATIENCE,
                         "--connect-timeout", PATIENCE, *consent, *flags)


def finish(load, status=0):
    """Waits for the end, and returns the JSON object if --json was given."""
    assert load.wait(9 * PATIENCE) == status, load.stderr
    load.expect_no_sanitizer_report()
    return json.loads(load.stdout) if "--json" in load.command else None


def faults(result):
    """The kinds that have a count."""
    kinds = "lost", "duplicated", "reordered", "altered", "misrouted"
    return {kind: result[kind] for kind in kinds if result[kind]}
