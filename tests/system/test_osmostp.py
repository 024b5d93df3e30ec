"""gsgw with OsmoSTP 2.1, which runs where the peers do: over DPDK, on the guest's SCTP."""
import contextlib
import signal

from lab import GATEWAY_POINT_CODE, NODES, attach, bssap, describe, entry, eventually, m3ua, over

IMSI = bssap.subscriber()
VLR = NODES["vlr1"]


def dotted(point_code):
    return f"{point_code >> 11}.{point_code >> 3 & 255}.{point_code & 7}"


def start_osmostp(lab, command, name, nodes, dials=False):
    """An SG for these nodes. For the gateway too, unless it `dials` it as an ASP."""
    own, protocol = lab.address(name), "tcp" if lab.transport == "tcp" else "sctp"
    peers = [("gsgw", lab.gateway_address(), NODES[name].point_code, GATEWAY_POINT_CODE, dials)]
    peers += [(node, lab.address(node), *[NODES[node].point_code] * 2, False) for node in nodes]
    lines = ["log stderr", " logging level set-all notice", "line vty", f" bind {own}",
             "cs7 instance 0", " network-indicator national",
             f" point-code {dotted(NODES[name].point_code)}"]
    for peer, address, _, _, as_asp in peers:
        ports = f"{m3ua.PORT} 0" if as_asp else f"0 {m3ua.PORT}"
        lines += [f" asp {peer} {ports} m3ua {protocol}", f"  remote-ip {address}",
                  f"  local-ip {own}", f"  role {'asp' if as_asp else 'sg'}",
                  f"  transport-role {'client' if as_asp else 'server'}"]
    for peer, _, context, point_code, _ in peers:
        lines += [f" as {peer} m3ua", f"  asp {peer}",
                  f"  routing-key {context} {dotted(point_code)}"]
    lines += [" route-table system"]
    lines += [f"  update route {dotted(code)} 7.255.7 linkset {peer}"
              for peer, *_, code, _ in peers]
    lines += [f" listen m3ua {m3ua.PORT} {protocol}", f"  local-ip {own}"]
    path = lab.folder / f"{name}.cfg"
    path.write_text("\n".join(lines) + "\n")
    return lab.peer_machine.spawn(*command, "-c", path)


def join(lab, node, stp):
    def dial():
        with contextlib.suppress(ConnectionRefusedError):
            return lab.dial(node, remote=lab.address(stp))

    return eventually(dial, f"{stp} to listen").activate()


def config_as_asp(lab, direct, stps, behind):
    config = lab.config(*direct, *stps)
    config["nodes"] += [describe(name, via=stps) for name in behind]
    for name in stps:
        entry(config, name).update(links=[lab.dialled_link(name)], m3ua={"role": "asp"})
    return config


def exchange(gateway, sgsn, vlr):
    for node in sgsn, vlr:
        gateway.expect_node(node.name, state="up")
    attach(sgsn, vlr, IMSI)
    gateway.expect_imsi(IMSI, state="associated")
    messages = bssap.numbered(300)
    for source, target in (sgsn, vlr), (vlr, sgsn):
        source.send_all(target, messages)
        target.receive_all(messages)
    assert gateway.drops() == {}


@over("tcp", "dpdk", "sctp")
def test_gsgw_as_an_asp_of_osmostp(lab, osmostp):
    nodes = ["sgsn1", "vlr1"]
    start_osmostp(lab, osmostp, "stp1", nodes)
    sgsn, vlr = (join(lab, name, "stp1") for name in nodes)
    gateway = lab.start(config_as_asp(lab, [], ["stp1"], [*nodes, "vlr2"]))
    exchange(gateway, sgsn, vlr)
    assert gateway.node("vlr2")["state"] == "down", "OsmoSTP has no route to it"
    vlr.abort()
    gateway.expect_node("vlr1", state="down")


@over("tcp", "dpdk")
def test_osmostp_as_an_asp_of_gsgw(lab, osmostp):
    config = lab.config("sgsn1", "stp1")
    config["nodes"].append(describe("vlr1", via=["stp1"]))
    gateway = lab.start(config)
    start_osmostp(lab, osmostp, "stp1", ["vlr1"], dials=True)
    exchange(gateway, *lab.connect("sgsn1"), join(lab, "vlr1", "stp1"))


@over("tcp", "dpdk")
def test_one_of_two_osmostps_dies_under_load(lab, osmostp):
    stps = ["stp1", "stp2"]
    doomed, _ = (start_osmostp(lab, osmostp, name, ["vlr1"]) for name in stps)
    by_doomed, by_survivor = (join(lab, "vlr1", name) for name in stps)
    gateway = lab.start(config_as_asp(lab, ["sgsn1"], stps, ["vlr1"]))
    sgsn, = lab.connect("sgsn1")
    gateway.expect_node("vlr1", state="up")
    probes = bssap.numbered(20)
    for vlr in by_doomed, by_survivor:
        eventually(lambda: sgsn.send_all(VLR, probes) or vlr.drain(), "both routes")

    capture, sent = lab.capture(), bssap.numbered(2000, start=1000)
    sgsn.send_all(VLR, sent[:800])
    early = [by_doomed.receive().data]
    doomed.send_signal(signal.SIGKILL)
    sgsn.send_all(VLR, sent[800:-200])
    gateway.expect_link("stp1/1", state="disconnected")
    sgsn.send_all(VLR, sent[-200:])
    late = []
    eventually(lambda: late.extend(by_survivor.drain()) or set(sent[-200:]) <= set(late),
               "what was sent after the changeover")
    arrived = [data for data in early + by_doomed.drain() + late if data not in probes]

    lost = set(sent) - set(arrived)
    assert bssap.by_subscriber(arrived) == bssap.by_subscriber(m for m in sent if m not in lost)
    # What the STP had taken died with it. The gateway must own up to everything else.
    taken = capture.payload_to(lab.address("stp1"))
    drops = gateway.drops()
    assert sum(message not in taken for message in lost) <= drops.pop("in_doubt", 0)
    assert drops == {}
