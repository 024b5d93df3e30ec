"""A pair on sockets whose instances have a host each: a network namespace with two cables."""
import os
from pathlib import Path

from . import network
from .pair import Pair
from .process import Machine, eventually
from .redis import Redis

SIGNALLING, MANAGEMENT = 0, 1  # subnets
SHARED = network.address(100)


class Host(Machine):
    """Its cables are NAME0 for signalling and NAME1 for Redis and the heartbeat."""

    def __init__(self, lab, name, number):
        super().__init__(lab.folder, lab.processes)
        holder = lab.host.spawn("unshare", "--net", "sleep", "600")
        self.namespace = Path(f"/proc/{holder.pid}/ns/net")
        eventually(lambda: os.readlink(self.namespace) != os.readlink("/proc/self/ns/net"),
                   "the namespace")
        self.name, self.cable = name, f"{name}{SIGNALLING}"
        self.addresses = [network.address(number, subnet) for subnet in network.SUBNETS]
        self.ip("link set lo up")
        for subnet, address in enumerate(self.addresses):
            cable = f"{name}{subnet}"
            network.ip(f"link add {cable}-far type veth peer name {cable} netns {holder.pid}",
                       f"link set {cable}-far master net{subnet} up")
            lab.network.devices.append(f"{cable}-far")
            self.ip(*network.add_addresses(cable, [address]), f"link set {cable} up")
            network.await_forwarding(f"{cable}-far")
        lab.network.namespaces.append(self.namespace.open())

    def ip(self, *commands):
        network.feed(["nsenter", f"--net={self.namespace}", "ip", "-batch", "-"], commands)

    def launch(self, command, stem, env):
        return super().launch(["nsenter", f"--net={self.namespace}", *command], stem, env)

    def address_mover(self):
        """An `ha.program` that brings SHARED here, and takes it away."""
        return self.program(*(f"ip address {deed} {SHARED}/24 dev {self.cable}"
                              for deed in ("add", "delete")))

    def program(self, active, standby):
        """An `ha.program` that runs one of these lines of shell."""
        path = self.folder / f"move-{self.name}"
        path.write_text(f'#!/bin/sh\nif [ "$1" = active ]; then {active}; else {standby}; fi\n')
        path.chmod(0o755)
        return str(path)


class PairOnHosts(Pair):
    """Over TCP, for `nodes`. Each listens on SHARED, or with own addresses on its own."""

    def __init__(self, lab, nodes=("sgsn1", "vlr1"), **ha):
        self.hosts = {"a": Host(lab, "hosta", 3), "b": Host(lab, "hostb", 4)}
        config = lab.config(*nodes)
        self.peers = {node["name"]: network.address(200 + n)
                      for n, node in enumerate(config["nodes"])}
        for node in config["nodes"]:
            node["links"] = [{"remote": [self.peers[node["name"]]]}]
        network.ip(*(f"address replace {one}/32 dev net0" for one in self.peers.values()))
        redis = Redis(lab, host=network.address(network.HOST, MANAGEMENT))
        super().__init__(lab, config, redis, **ha)
        for name, other in "ab", "ba":
            own, host = self.configs[name], self.hosts[name]
            own["ha"]["heartbeat"] |= {"local": f"{host.addresses[MANAGEMENT]}:2906",
                                       "peer": f"{self.hosts[other].addresses[MANAGEMENT]}:2906"}
            if "mode" in ha:
                own["listen"][0]["addresses"] = [host.addresses[SIGNALLING]]
            else:
                own["listen"][0]["addresses"] = [SHARED]
                own["ha"]["program"] = host.address_mover()

    def start(self, name, **status):
        gateway = self.lab.start(self.configs[name], self.hosts[name])
        setattr(self, name, gateway)
        gateway.expect_status(**status)
        return gateway

    def dial(self, node, address=SHARED):
        network.ip("neighbour flush dev net0")  # the program announces nothing
        return self.lab.dial(node, [self.peers[node]], address)
