"""The kernel's SCTP, in the guest."""
import pytest

from lab import attach, bssap, entry, eventually, over, program
from lab.m3ua import Kind

pytestmark = over("sctp")


@pytest.mark.parametrize("command", ["test_io_sockets sctp", "test_io_service sctp",
                                     "io/test_kernel_sctp"])
def test_the_cases_in_c_pass(lab, command):
    name, *arguments = command.split()
    done = lab.guest.run(program(f"tests/unit/{name}"), *arguments, seconds=300)
    assert "PASSED" in done.stderr


def paths(gateway, link):
    return {path["address"]: path["state"] for path in gateway.link(link)["paths"]}


def expect_paths(gateway, link, states):
    eventually(lambda: paths(gateway, link) == states, f"the paths of {link} to be {states}")


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("dialled", [False, True], ids=["accepted", "dialled"])
def test_cutting_the_primary_path_loses_nothing(lab, dialled, ipv6):
    homes = [lab.address("vlr1", subnet, ipv6) for subnet in (0, 1)]
    config = lab.config("sgsn1", "vlr1", subnets=2, ipv6=ipv6)
    link = entry(config, "vlr1")["links"][0]
    link["sctp"] = {"path_max_retransmits": 2, "heartbeat_interval": "200ms"}
    if dialled:
        link["dial"] = {"transport": "sctp", "local": config["listen"][0]["addresses"]}
        listener = lab.listen("vlr1", local=homes)
    gateway = lab.start(config)
    vlr = (listener.accept() if dialled else lab.dial("vlr1", local=homes)).activate()
    sgsn, = lab.connect("sgsn1", local=[lab.address("sgsn1", 0, ipv6)])
    expect_paths(gateway, "vlr1/1", dict.fromkeys(homes, "active"))
    primary, = (path["address"] for path in gateway.link("vlr1/1")["paths"] if path["primary"])

    messages = bssap.numbered(300)
    sgsn.send_all(vlr, messages[:100])
    lab.network.cut(primary)
    sgsn.send_all(vlr, messages[100:])
    vlr.receive_all(messages)
    gateway.process.expect_log(f"the path to {primary} has failed")
    assert paths(gateway, "vlr1/1")[primary] == "inactive"

    lab.network.heal()
    expect_paths(gateway, "vlr1/1", dict.fromkeys(homes, "active"))
    gateway.process.expect_log(f"the path to {primary} is active")
    assert gateway.status()["counters"]["transport_connections_closed"] == 0


def test_a_peer_that_restarts_gets_a_fresh_link(lab):
    gateway = lab.start()
    old, = lab.connect("sgsn1", local_port=3001)
    vlr, = lab.connect("vlr1")
    lab.network.drop("sctp chunk abort exists")
    old.abort()
    new = lab.dial("sgsn1", local_port=3001)
    gateway.expect_link("sgsn1/1", state="asp-down")
    assert gateway.status()["counters"]["kernel_sctp_restarts"] == 1
    attach(new.activate(), vlr, bssap.subscriber())


def unacknowledged(lab):
    """What the gateway's kernel holds for its peers, in octets of its memory."""
    rows = lab.guest_gateway.run("cat", "/proc/net/sctp/assocs").stdout.splitlines()
    column = rows[0].split().index("TX_QUEUE")
    return sum(int(row.split()[column]) for row in rows[1:])


@pytest.mark.parametrize("beats", [0, 1], ids=["traffic alone", "and a BEAT-ACK"])
def test_what_a_dead_association_never_sent_reaches_its_successor(lab, beats):
    """M3UA's own messages are in doubt like any other, so the test must know of each."""
    config = lab.config("sgsn1", "vlr1")
    entry(config, "vlr1")["m3ua"] = {"t_r": "60s"}
    entry(config, "vlr1")["links"][0]["sctp"] = {"association_max_retransmits": 5}
    gateway = lab.start(config)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    for peer in sgsn, vlr:
        peer.sync()
    eventually(lambda: not unacknowledged(lab), "the last NTFY to be acknowledged")
    if beats:
        lab.network.drop(f"ip daddr {lab.address('vlr1')}")
        vlr.send_m3ua(Kind.BEAT)
        eventually(lambda: unacknowledged(lab), "the BEAT-ACK to be sent")
    lab.network.cut(lab.address("vlr1"))
    messages = bssap.numbered(300, subscribers=1)
    sgsn.send_all(vlr, messages)
    gateway.process.expect_log("the peer stopped answering")
    counters = gateway.status()["counters"]
    in_doubt = counters["transport_messages_in_doubt"] - beats
    assert 0 < in_doubt < len(messages) // 2

    lab.network.heal()
    successor, = lab.connect("vlr1")
    successor.receive_all(messages[in_doubt:])
    successor.expect_silence()
