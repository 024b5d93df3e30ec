"""Starting DPDK: what it leaves behind, and what the operator is told when it cannot."""
import os
import sys
from pathlib import Path

import pytest

from lab import entry, network, program, write_config
from lab.dpdk import exchange, transport  # noqa: F401

NO_PRIVILEGES = "setpriv", "--bounding-set=-all", "--inh-caps=-all"


def with_port(lab, **keys):
    config = lab.config()
    config["dpdk"]["ports"][0].update(keys)
    return config


def expect_refusal(lab, config, *phrases, prefix=()):
    path = write_config(config, lab.folder / "refused.yaml")
    process = lab.host.run(*prefix, program("gsgw"), "--config", path, check=False)
    assert process.returncode in (1, 2)
    assert all(phrase in process.stderr for phrase in phrases), process.stderr


@pytest.mark.hostile
@pytest.mark.parametrize("keys, phrases", [
    ({"device": "net_af_packet0,iface=absent"}, ["no interface absent", "ip link"]),
    ({"device": "net_af_xdp0,iface=absent"}, ["no interface absent", "ip link"]),
    ({"device": "net_af_packet0"}, ["names no interface", "iface=NAME"]),
    ({"device": "net_af_packet0,iface=sig0,qpairs=1", "queues": 2}, ["1 queues", "`queues`"]),
    ({"device": "ffff:ff:1f.7"}, ["no PCI device ffff:ff:1f.7", "dpdk-devbind.py"]),
    ({"device": "net_imaginary0"}, ["cannot open net_imaginary0", "a virtual device"]),
    ({"device": "net_memif0,bsize=0"}, ["Invalid buffer size", "check its arguments"]),
    ({"device": "net_memif0,role=server,socket=/absent/s,socket-abstract=no"}, ["make it"]),
    ({"device": "net_memif0,socket=" + "s" * 110}, ["a shorter one"]),
    ({"mtu": 9000}, ["MTU of 1500", "`mtu`"]),
    ({"addresses": ["192.0.2.1/24", "192.0.2.254/24"]}, ["kernel has 192.0.2.254 on net0"]),
    ({"addresses": ["192.0.2.3/24"]}, ["192.0.2.1", "port"]),
])
def test_a_port_that_cannot_serve_is_explained(lab, keys, phrases):
    expect_refusal(lab, with_port(lab, **keys), *phrases)


def test_an_interface_that_is_down_is_explained(lab):
    network.ip(f"link set {lab.network.veth('asleep')} down")
    expect_refusal(lab, with_port(lab, device="net_af_packet0,iface=asleep"), "set asleep up")


@pytest.mark.parametrize("device, phrase", [("net_af_packet0,iface=sig0", "already serves"),
                                            ("net_memif0,role=server", "it is in use")])
def test_a_busy_port_is_explained(lab, device, phrase):
    lab.start(with_port(lab, device=device))
    expect_refusal(lab, with_port(lab, device=device), phrase, "stop")


SQUAT_AND_RUN = """import os, socket, struct, sys
SOL_PACKET, PACKET_FANOUT, ETH_P_ALL = 263, 18, 3
squatter = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
squatter.bind(("sig1", ETH_P_ALL))
group = (os.getpid() ^ socket.if_nametoindex("sig0")) & 0xffff
squatter.setsockopt(SOL_PACKET, PACKET_FANOUT, struct.pack("I", group))
squatter.set_inheritable(True)
os.execv(sys.argv[1], sys.argv[1:])
"""


@pytest.mark.hostile
def test_af_packet_opens_though_its_fanout_group_is_taken(lab):
    path = write_config(with_port(lab, queues=2), lab.folder / "gsgw.yaml")
    process = lab.host.spawn(sys.executable, "-c", SQUAT_AND_RUN, program("gsgw"), "--config", path)
    process.expect_log("is ready")
    exchange(*lab.connect("sgsn1", "vlr1"))
    assert process.stop() == 0
    process.expect_no_sanitizer_report()


def test_a_dialled_link_with_no_route_is_explained(lab):
    config = lab.config()
    entry(config, "vlr1")["links"] = [lab.dialled_link("vlr1") | {"remote": ["203.0.113.9"]}]
    expect_refusal(lab, config, "203.0.113.9", "next_hop")


def test_af_packet_needs_a_privilege_and_memif_none(lab):
    expect_refusal(lab, lab.config(), "CAP_NET_RAW", prefix=NO_PRIVILEGES)
    path = write_config(with_port(lab, device="net_memif0,role=server"), lab.folder / "memif.yaml")
    process = lab.host.spawn(*NO_PRIVILEGES, program("gsgw"), "--config", path)
    process.expect_log("ready")
    assert process.stop() == 0


def test_the_eal_takes_the_given_arguments(lab):
    config = with_port(lab, device="net_memif0,role=server")
    config["dpdk"]["eal"] = ["--no-such-option"]
    expect_refusal(lab, config, "cannot start DPDK", "dpdk.eal")
    config["dpdk"]["eal"] = ["--no-huge", "--no-shconf", "--no-telemetry", "-m", "2"]
    expect_refusal(lab, config, "dpdk.eal")
    config["dpdk"]["eal"][-1:] = ["64", "--log-level=lib.eal:info"]
    assert "EAL: " in lab.start(config).log


def test_the_default_start_is_quiet_and_leaves_no_trace(lab):
    runtime = lab.folder / "runtime"
    runtime.mkdir()
    gateway = lab.start(env={"RUNTIME_DIRECTORY": str(runtime)})
    assert "EAL" not in gateway.log and not gateway.process.stdout
    assert not list(runtime.iterdir())
    ours = os.sched_getaffinity(0)
    threads = Path(f"/proc/{gateway.process.pid}/task").iterdir()
    assert all(os.sched_getaffinity(int(thread.name)) == ours for thread in threads
               if (thread / "comm").read_text().startswith("gsgw"))
