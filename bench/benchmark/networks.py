"""The networks that are measured, as gsgw configurations. Anything not set here is a default."""
import ipaddress
from collections.abc import Sequence
from pathlib import Path
from typing import Any

Config = dict[str, Any]

SGSNS, VLRS = 32, 8
PORT = 2905
LOOPBACK = ipaddress.IPv4Network("127.0.0.0/16")
SUBNETS = ipaddress.IPv4Network("198.18.0.0/16"), ipaddress.IPv4Network("198.19.0.0/16")  # RFC 2544


def _network(transport: str, subnets: Sequence[ipaddress.IPv4Network], sgsns: int,
             vlrs: int, port: int = PORT) -> Config:
    nodes = []
    for index in range(sgsns + vlrs):
        role, ordinal = ("sgsn", index + 1) if index < sgsns else ("vlr", index - sgsns + 1)
        nodes.append({"name": f"{role}{ordinal}", "role": role,
                      "number": f"99900{2 if role == 'sgsn' else 1}{ordinal:05}",
                      "point_code": 101 + index, "routing_context": 101 + index,
                      "links": [{"remote": [str(subnet[11 + index]) for subnet in subnets]}]})
    members = [{"node": node["name"]} for node in nodes[sgsns:]]
    return {"gateway": {"point_code": 1, "network_indicator": 2, "workers": 1},
            "listen": [{"transport": transport, "port": port,
                        "addresses": [str(subnet[1]) for subnet in subnets]}],
            "nodes": nodes,
            "pools": [{"name": "metro", "number": "99900100100", "members": members}]}


def over_tcp(port: int = PORT) -> Config:
    return _network("tcp", [LOOPBACK], SGSNS, VLRS, port)


def without_pool() -> Config:
    """For a plain STP, which rewrites nothing. Subscribers still spread over all the VLRs."""
    return {key: value for key, value in over_tcp().items() if key != "pools"}


def over_devices(devices: Sequence[str], sgsns: int, vlrs: int) -> Config:
    """Each DPDK device has a subnet, and each association a path on every one."""
    subnets = SUBNETS[:len(devices)]
    ports = [{"device": device, "addresses": [f"{subnet[1]}/{subnet.prefixlen}"]}
             for device, subnet in zip(devices, subnets)]
    return _network("dpdk", subnets, sgsns, vlrs) | {"dpdk": {"ports": ports}}


def over_memif(socket: Path, sgsns: int = SGSNS, vlrs: int = VLRS) -> Config:
    return over_devices([f"net_memif0,role=server,socket={socket}"], sgsns, vlrs)


def with_links(socket: Path, links: int) -> Config:
    """Over memif. The pool keeps its size, and the rest are SGSNs."""
    vlrs = min(VLRS, links // 2)
    return over_memif(socket, links - vlrs, vlrs)


def with_nodes(count: int) -> Config:
    """The reference network's shares of SGSNs, VLRs and pools, with two links to each node."""
    vlrs = count * VLRS // (SGSNS + VLRS)
    config = _network("tcp", [LOOPBACK], count - vlrs, vlrs)
    for node in config["nodes"]:
        node["links"] = [node["links"][0] | {"remote_port": port} for port in (3001, 3002)]
    members = config["pools"][0]["members"]
    return config | {"pools": [{"name": f"pool{first}", "number": f"999003{first:05}",
                                "members": members[first:first + VLRS]}
                               for first in range(0, vlrs, VLRS)]}
