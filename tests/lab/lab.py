"""What one test has: its gateways, peers, programs and faults, over one transport."""
import contextlib
import functools
import itertools

from . import channel, m3ua, network
from .capture import Capture
from .gateway import Gateway
from .guest import GATEWAY_NAMESPACE, Guest
from .peer import GATEWAY_POINT_CODE, NODES, Peer
from .process import PATIENCE, Machine

POOL_NUMBER = "99900100100"
LOG_LINES = 60
serials = itertools.count()


class Listener:
    def __init__(self, lab, node, listener):
        self.lab, self.node, self.listener = lab, node, listener

    def accept(self, seconds=PATIENCE):
        return self.lab.adopt(self.node, self.listener.accept(seconds))

    def close(self):
        self.listener.close()


class Lab:
    """Methods that take `transport` default to the lab's; naming another mixes transports."""

    def __init__(self, transport, folder, boot_guest):
        self.transport, self.folder, self.boot_guest = transport, folder, boot_guest
        self.processes, self.gateways, self.opened = [], [], []
        self.host, self.network = Machine(folder, self.processes), network.Network()
        self.ansi = False

    # Where things run

    @functools.cached_property
    def guest(self):
        """Where the SCTP peers are."""
        self.boot_guest()
        return Guest(self.folder, self.processes)

    @functools.cached_property
    def guest_gateway(self):
        """The guest's other namespace, where a gateway on the kernel's SCTP runs."""
        self.boot_guest()
        return Guest(self.folder, self.processes, GATEWAY_NAMESPACE)

    @property
    def gateway_machine(self):
        return self.guest_gateway if self.transport == "sctp" else self.host

    @property
    def peer_machine(self):
        return self.host if self.transport == "tcp" else self.guest

    def _on_loopback(self, transport):
        return (transport or self.transport) == "tcp" and self.transport != "sctp"

    def address(self, who, subnet=0, ipv6=False, transport=None):
        """A peer's address, by its name or the address's last part."""
        plan = network.loopback_address if self._on_loopback(transport) else network.address
        return plan(NODES[who].host if who in NODES else who, subnet, ipv6)

    def gateway_address(self, subnet=0, ipv6=False, transport=None):
        host = network.GUEST_GATEWAY if self.transport == "sctp" else network.DPDK_GATEWAY
        return self.address(host, subnet, ipv6, transport)

    # Configurations

    def config(self, *names, pool=(), subnets=1, ipv6=False, **gateway):
        """A gateway that listens for these nodes and STPs. Other keywords go under `gateway`."""
        def addresses(address, *who):
            return [address(*who, subnet, ipv6) for subnet in range(subnets)]

        own = addresses(self.gateway_address)
        sockets = "/run" if self.transport == "sctp" else self.folder
        config = {
            "gateway": {"point_code": GATEWAY_POINT_CODE, "network_indicator": 2, "workers": 2,
                        "max_subscribers": 100000,
                        "control_socket": f"{sockets}/{next(serials)}.sock", **gateway},
            "listen": [{"transport": self.transport, "addresses": own, "port": m3ua.PORT}],
            "nodes": [],
        }
        if self.transport == "dpdk":
            config["dpdk"] = {"ports": [{"device": f"net_af_packet{subnet},iface=sig{subnet}",
                                         "addresses": [network.with_prefix(own[subnet])]}
                                        for subnet in range(subnets)]}
        for name in names or ("sgsn1", "sgsn2", "vlr1", "vlr2"):
            links = {"routing_context": NODES[name].point_code,
                     "links": [{"remote": addresses(self.address, name)}]}
            section = "link_sets" if NODES[name].role == "stp" else "nodes"
            config.setdefault(section, []).append(describe(name, **links))
        if pool:
            config["pools"] = [{"name": "metro", "number": POOL_NUMBER,
                                "members": [{"node": name} for name in pool]}]
        return config

    def dialled_link(self, who, transport=None, **dial):
        """An entry of `links` by which the gateway dials that peer."""
        return {"remote": [self.address(who, transport=transport)],
                "dial": {"transport": transport or self.transport,
                         "local": [self.gateway_address(transport=transport)],
                         "backoff_min": "50ms", "backoff_max": "200ms", **dial}}

    def start(self, config=None, machine=None, env=None):
        """Starts a gateway and waits until it serves."""
        config = config or self.config()
        self.ansi = config["gateway"].get("variant") == "ansi"
        path = self.folder / f"gateway{next(serials)}.yaml"
        self.gateways.append(Gateway(machine or self.gateway_machine, config, path, env))
        return self.gateways[-1]

    # Peers

    def _sockets(self, transport):
        protocol = "tcp" if (transport or self.transport) == "tcp" else "sctp"
        return channel if self._on_loopback(transport) else self.guest, protocol

    def adopt(self, node, link):
        self.opened.append(Peer(node, link, self.ansi))
        return self.opened[-1]

    def dial(self, name, local=None, remote=None, port=m3ua.PORT, transport=None, seconds=PATIENCE,
             **options):
        """A Peer that is connected and has said nothing. `local` lists its addresses.

        Options: local_port, streams, receive_buffer. Raises OSError if it is refused.
        """
        sockets, protocol = self._sockets(transport)
        local = local or [self.address(name, transport=transport)]
        remote = remote or self.gateway_address(ipv6=":" in local[0], transport=transport)
        return self.adopt(NODES[name],
                          sockets.dial(protocol, local, remote, port, seconds, **options))

    def connect(self, *names, **options):
        """A list of active ASPs."""
        return [self.dial(name, **options).activate() for name in names]

    def listen(self, name, local=None, port=m3ua.PORT, transport=None, **options):
        sockets, protocol = self._sockets(transport)
        local = local or [self.address(name, transport=transport)]
        self.opened.append(
            Listener(self, NODES[name], sockets.Listener(protocol, local, port, **options)))
        return self.opened[-1]

    def capture(self, device=None):
        device = device or ("lo" if self.transport == "tcp" else "net0")
        self.opened.append(Capture(device, self.folder / f"{device}-{next(serials)}.pcap"))
        return self.opened[-1]

    # The end of a test

    def logs(self):
        """(title, text) for every program that wrote to stderr."""
        return [(f"{process.stem}.err", "\n".join(process.stderr.splitlines()[-LOG_LINES:]))
                for process in self.processes if process.stderr]

    def close(self):
        """Takes every step, last listed first, whichever of them fail."""
        with contextlib.ExitStack() as steps:
            steps.callback(self.network.close)
            for process in self.processes:
                steps.callback(process.kill)
            for gateway in self.gateways:
                steps.callback(gateway.stop)
            for thing in self.opened:
                steps.callback(thing.close)
            steps.callback(self.network.heal)


def describe(name, **keys):
    """The entry of `nodes` or `link_sets` for one of NODES, with these keys besides."""
    node = NODES[name]
    identity = {} if node.role == "stp" else {"role": node.role, "number": node.number}
    return {"name": name, **identity, "point_code": node.point_code, **keys}


def entry(config, name):
    """The node or link set of that name, to edit."""
    return {item["name"]: item for item in config["nodes"] + config.get("link_sets", [])}[name]
