"""gsgw-load's scenarios through a real gateway, and the documents that name them."""
import copy
import pathlib
import re

import pytest

from lab import describe, entry, over, program, write_config
from lab.capture import FAULTY, tshark
from lab.load import finish, on_memif, start_load
from lab.relay import Relay

ROOT = pathlib.Path(__file__).parents[2]
RELAY_PORT = 2906
TYPES = {
    "PAGING-REQUEST": 1, "PAGING-REJECT": 2, "DOWNLINK-TUNNEL-REQUEST": 7,
    "UPLINK-TUNNEL-REQUEST": 8, "LOCATION-UPDATE-REQUEST": 9, "LOCATION-UPDATE-ACCEPT": 10,
    "LOCATION-UPDATE-REJECT": 11, "TMSI-REALLOCATION-COMPLETE": 12, "ALERT-REQUEST": 13,
    "ALERT-ACK": 14, "ALERT-REJECT": 15, "MS-ACTIVITY-INDICATION": 16,
    "GPRS-DETACH-INDICATION": 17, "GPRS-DETACH-ACK": 18, "IMSI-DETACH-INDICATION": 19,
    "IMSI-DETACH-ACK": 20, "RESET-INDICATION": 21, "RESET-ACK": 22, "MS-INFORMATION-REQUEST": 23,
    "MS-INFORMATION-RESPONSE": 24, "MM-INFORMATION-REQUEST": 26, "MOBILE-STATUS": 29,
    "MS-UNREACHABLE": 31}
# tshark knows no IE that came after release 6: neither a reject's LAI nor an NRI container.
LATER_IE = "bssap_plus.msg_type == 11 || (bssap_plus.msg_type == 9 && bssap_plus[-4:2] == 1f:02)"
TROUBLE = ("_ws.malformed || bssap.mandatory_ie || bssap.conditional_ie"
           f" || (bssap.extraneous_data && !({LATER_IE}))")


def plain(lab):
    return lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", workers=2)


def only_a_pool(lab):
    return lab.config("sgsn1", "vlr1", "vlr2", "vlr3", pool=["vlr1", "vlr2", "vlr3"])


def mixed_in_reverse(lab):
    config = lab.config("vlr3", "vlr2", "stp1", "sgsn2", "sgsn1", pool=["vlr2", "vlr1"], workers=3)
    config["nodes"].insert(0, describe("vlr1", via=["stp1"]))
    entry(config, "stp1")["m3ua"] = {"role": "asp"}
    config["pools"][0]["number"] = entry(config, "vlr1")["number"]
    return config


def start_gateway(lab, config):
    return lab.start(on_memif(lab, config) if lab.transport == "dpdk" else config)


def play(lab, path, name, *flags, status=0):
    load = start_load(lab, path, "--scenario", name, *flags)
    report = finish(load, status)
    return {row["name"]: row["result"] for row in report["scenarios"]} if report else load


def listed(lab):
    load = lab.host.spawn(program("gsgw-load"), "--list-scenarios")
    finish(load)
    return [line.split()[0] for line in load.stdout.splitlines()]


def scripts():
    """The text of each scenario, by its name."""
    text = "".join(path.read_text() for path in (ROOT / "bench/scenario/scripts").iterdir())
    return dict(re.findall(r"^scenario (\S+)(.*?)(?=^scenario |\Z)", text, re.M | re.S))


def lacks_nodes_for(network, script):
    if network is only_a_pool:
        return any(word in script for word in ("sgsn2", "vlr2", "lone-vlr"))
    return network is mixed_in_reverse and "vlr2" in script and "lone-vlr" in script


def is_standard(name):
    return not name.startswith("draft")


@over("tcp", "dpdk")
@pytest.mark.hostile
@pytest.mark.parametrize("network", [plain, only_a_pool, mixed_in_reverse])
def test_all_pass_twice_and_send_every_type(lab, network):
    gateway = start_gateway(lab, network(lab))
    capture = lab.folder / "all.pcap"
    for _ in range(2):
        results = play(lab, gateway.path, "scripted", "--json", "--pcap", capture)
        assert {name: result for name, result in results.items() if is_standard(name)} == {
            name: "not-applicable" if lacks_nodes_for(network, script) else "passed"
            for name, script in scripts().items() if is_standard(name)}
    assert set(listed(lab)) >= set(results) > {"attach-combined"}
    sent = tshark(capture, "sctp.dstport == 2905", "bssap_plus.msg_type")
    assert {int(kind) for kind, in sent if kind} >= set(TYPES.values())


def test_all_pass_by_point_code(lab):
    results = play(lab, lab.start(plain(lab)).path, "scripted", "--json", "--route", "point-code")
    assert {result for name, result in results.items() if is_standard(name)} == {"passed"}


def is_subsequence(some, every):
    rest = iter(every)
    return all(item in rest for item in some)


@pytest.mark.parametrize("ipv6", [False, True])
def test_tshark_agrees_with_every_ladder(lab, ipv6):
    gateway = lab.start(lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", ipv6=ipv6))
    capture = lab.folder / "all.pcap"
    consent = ["--real-peer", "--rate", 5000] if ipv6 else []  # the lab's own, but not ::1
    ladders = play(lab, gateway.path, "scripted", "--pcap", capture, *consent).stdout.split("\n\n")
    assert not tshark(capture, f"({FAULTY}) && !_ws.malformed || !bssap_plus", "frame.number")
    frames = tshark(capture, "bssap_plus", "sctp.dstport", "bssap_plus.msg_type", "e212.imsi",
                    "sctp.checksum.status")
    assert {status for *_, status in frames} == {"1"}
    legs = [[(int(kind), imsi) for port, kind, imsi, _ in frames if (port == "2905") == inward]
            for inward in (True, False)]
    assert legs[0] == legs[1]

    on_purpose = {("21", "")}  # a reset has no IMSI to tell its scenario by
    for ladder in ladders:
        if not (heading := re.search(r"IMSI (\d{15})", ladder)):
            continue
        drawn = [TYPES[name] for name in re.findall(r"[<>][-| ]* ([A-Z-]+)", ladder)
                 if name in TYPES and "faulty" not in ladder]
        assert is_subsequence(drawn, [kind for kind, imsi in legs[0] if imsi in (heading[1], "")])
        if ladder.startswith("error-"):
            on_purpose |= {(str(kind), imsi) for kind, imsi in legs[0] if imsi == heading[1]}
    marked = tshark(capture, TROUBLE, "bssap_plus.msg_type", "e212.imsi")
    unexplained = [row for row in marked if tuple(row) not in on_purpose]
    assert unexplained == [["23", ""]] * 2  # the request whose IEs are out of order, on both legs


SPOILS = {
    "lost": (lambda relay, node, message: None, "nothing within"),
    "duplicated": (lambda relay, node, message: node.sendall(message * 2), "LOCATION-UPDATE-ACC"),
    "altered": (lambda relay, node, message: node.sendall(
        message.replace(bytes.fromhex("0e05f4"), bytes.fromhex("0e05f5"))), "LOCATION-UPDATE-ACC"),
    "misrouted": (lambda relay, node, message: next(
        other for other in relay.nodes if other is not node).sendall(message), "a misrouted"),
}


@pytest.mark.hostile
@pytest.mark.parametrize("kind", SPOILS)
def test_a_broken_relay_fails_the_scenario(lab, kind):
    spoil, complaint = SPOILS[kind]

    def tamper(relay, node, message):
        if bytes.fromhex("0a 01 08 09 10 10") in message:
            spoil(relay, node, message)
        else:
            node.sendall(message)

    config = copy.deepcopy(lab.start(plain(lab)).config)
    lab.opened.append(Relay(lab.gateway_address(), RELAY_PORT, tamper))
    config["listen"][0]["port"] = RELAY_PORT
    path = write_config(config, lab.folder / "relayed.yaml")
    load = start_load(lab, path, "--scenario", "attach-combined", "--json", "--timeout", 3)
    assert [row["result"] for row in finish(load, status=1)["scenarios"]] == ["failed"]
    assert "expected: " in load.stderr and f"came:     {complaint}" in load.stderr


def test_an_unknown_name_lists_the_valid_ones(lab):
    path = write_config(plain(lab), lab.folder / "unused.yaml")
    complaint = play(lab, path, "attach-combind", status=2).stderr
    assert "did you mean 'attach-combined'" in complaint
    assert set(complaint.split()) >= {"all", *listed(lab)}


def test_a_capture_that_cannot_be_written_is_named(lab):
    path = lab.start(plain(lab)).path
    for capture in lab.folder / "absent" / "x.pcap", "/dev/full":
        complaint = play(lab, path, "paging", "--pcap", capture, status=1).stderr
        assert f"cannot write the capture {capture}" in complaint


def test_a_peer_beyond_loopback_needs_consent(lab):
    config = plain(lab)
    config["listen"][0]["addresses"] = ["192.0.2.1"]
    path = write_config(config, lab.folder / "real.yaml")
    assert "--real-peer" in play(lab, path, "all", status=2).stderr


def test_the_table_of_clauses_names_only_what_exists(lab):
    names = listed(lab)
    assert len(set(names)) == len(names)
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.[cp]*")
                    if path.suffix in (".c", ".py"))
    rows = [line.split("|")[1:-1] for line in (ROOT / "docs/clauses.md").read_text().splitlines()
            if line.startswith("| ") and not line.startswith("| Clause")]
    cited = set()
    for clause, rule, code, checks, reading in rows:
        files, checks = re.findall("`(.+?)`", code), re.findall("`(.+?)`", checks)
        assert files and checks, clause
        for file in files:
            assert (ROOT / "bench/emulation" / file).exists() or (ROOT / file).exists(), file
        for check in checks:
            assert check in names or f"TEST({check})" in tests or f"def {check}(" in tests, check
        cited |= set(checks)
        if clause.strip().startswith("29.018"):
            assert not re.search(r"[Mm]emory|\bSGs\b", rule + reading), clause
    assert set(scripts()) <= cited
