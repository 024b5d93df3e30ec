"""gsgwctl trace: live lines and captures."""
import json
import signal
import stat
import subprocess

import pytest

from lab import POOL_NUMBER, attach, bssap, describe, entry, eventually, over_all, write_config
from lab.capture import FAULTY, tshark
from lab.m3ua import Kind

LOW, HIGH = bssap.subscriber(hash_value=100), bssap.subscriber(hash_value=900)


def start(lab):
    return lab.start(lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"]))


def trace(gateway, *words):
    process = gateway.machine.spawn(*gateway.ctl_command("trace", *words))
    process.expect_log("tracing")
    return process


def lines_of(process):
    """Ends a trace that prints JSON."""
    assert process.stop(signal.SIGINT) == 0
    process.expect_no_sanitizer_report()
    return [json.loads(line) for line in process.stdout.splitlines()]


@over_all
def test_wireshark_opens_a_capture_with_no_options(lab):
    gateway = start(lab)
    path = lab.folder / "trace.pcap"
    path.write_text("an older file that anyone may read " * 999)
    tracing = trace(gateway, "--node", "sgsn1", "--pcap", path)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach(sgsn, vlr, LOW, to=POOL_NUMBER)
    assert tracing.stop(signal.SIGINT) == 0

    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    summary = subprocess.run(["tshark", "-r", path], capture_output=True, text=True).stdout
    assert "ASPAC_ACK" in summary and summary.count("LOCATION-UPDATE-") == 4, summary
    own, at_sgsn, at_vlr = lab.gateway_address(), lab.address("sgsn1"), lab.address("vlr1")
    assert tshark(path, "bssap_plus", "ip.src", "ip.dst", "sccp.called.digits") == [
        [at_sgsn, own, POOL_NUMBER], [own, at_vlr, vlr.number],
        [at_vlr, own, sgsn.number], [own, at_sgsn, sgsn.number]]
    assert tshark(path, FAULTY, "frame.number") == []


@pytest.mark.threads
def test_a_subscribers_messages_are_shown_as_they_came_and_as_they_left(lab):
    gateway = start(lab)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    objects, words = trace(gateway, "--imsi", LOW, "--json"), trace(gateway, "--imsi", LOW)
    attach(sgsn, vlr2, HIGH, to=POOL_NUMBER)
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    vlr1.send("99988877766", bssap.page(LOW, vlr1.number))
    eventually(lambda: "reason=no_translation" in words.stdout, "a line while it runs")

    *messages, drop, end = lines_of(objects)
    assert [(line["direction"], line["from"], line["to"], line["type"]) for line in messages] == [
        ("in", "sgsn1", "metro", "LOCATION-UPDATE-REQUEST"),
        ("out", "sgsn1", "vlr1", "LOCATION-UPDATE-REQUEST"),
        ("in", "vlr1", "sgsn1", "LOCATION-UPDATE-ACCEPT"),
        ("out", "metro", "sgsn1", "LOCATION-UPDATE-ACCEPT"),
        ("in", "vlr1", None, "PAGING-REQUEST")]
    assert bssap.update(LOW, sgsn.number).hex() in messages[0]["m3ua"]
    assert {sgsn.number, "001-01-1-1-1"} <= set(messages[0]["fields"].values())
    assert (drop["outcome"], drop["reason"]) == ("dropped", "no_translation")
    assert end == {"end": "interrupted", "messages": 5, "lost_in_all": 0}
    gateway.process.expect_log("runs trace")
    assert LOW not in gateway.log

    for peer in sgsn, vlr1, vlr2:
        peer.abort()
    gateway.stop()
    assert words.wait() == 0 and "the gateway is stopping" in words.stderr


@pytest.mark.threads
def test_a_trace_and_a_history_last_through_a_reload(lab):
    gateway = lab.start(lab.config("sgsn2", "sgsn1", "vlr1"))
    gone, sgsn, vlr = lab.connect("sgsn2", "sgsn1", "vlr1")
    tracing = trace(gateway, "--imsi", LOW, "--node", "vlr1", "--json")
    attach(gone, vlr, LOW)
    gateway.config["nodes"].remove(entry(gateway.config, "sgsn2"))
    write_config(gateway.config, gateway.path)
    gateway.ctl("reload")
    attach(sgsn, vlr, LOW)
    assert [line["link"] for line in lines_of(tracing)[:-1]] == [
        f"{name}/1" for far in ("sgsn2", "sgsn1") for name in (far, "vlr1", "vlr1", far)]
    assert [event["from"] for event in gateway.ctl("history", LOW)["events"]] == [
        "(removed)", "vlr1", "sgsn1", "vlr1"]


def test_a_node_behind_an_stp_is_told_from_its_neighbour(lab):
    config = lab.config("sgsn1", "stp1")
    config["nodes"] += [describe(name, via=["stp1"]) for name in ("vlr1", "vlr2")]
    gateway = lab.start(config)
    tracing = trace(gateway, "--node", "vlr2", "--json")
    sgsn, stp = lab.connect("sgsn1", "stp1")
    for node in config["nodes"][1:]:
        sgsn.send(node["number"], bssap.update(LOW, sgsn.number))
        stp.receive()
    lines = lines_of(tracing)[:-1]
    assert [line["to"] for line in lines if line["imsi"]] == ["vlr2", "vlr2"]
    assert [line["link"][:4] for line in lines if line["type"] == "ASPAC"] == ["stp1"]


@pytest.mark.hostile
def test_what_a_peer_sends_stays_text(lab):
    gateway = start(lab)
    tracing = trace(gateway, "--node", "sgsn1")
    sgsn = lab.dial("sgsn1")
    sgsn.ask(Kind.ASPUP, info=b"\x1b[2J\x9b\xff\nforged")
    sgsn.activate()
    update = bssap.update(LOW, sgsn.number)
    sgsn.send_all(POOL_NUMBER, [update[:length] for length in range(len(update))])
    sgsn.send_sccp(b"\x09\x00\xff\xff\xff")
    sgsn.send_sccp(bytes(40000))
    sgsn.send_m3ua(Kind.DATA, routing_context=sgsn.routing_context)
    sgsn.sync()
    assert tracing.stop(signal.SIGINT) == 0
    tracing.expect_no_sanitizer_report()
    assert "=?[2J???forged" in tracing.stdout and "fault=" in tracing.stdout
    assert all(line.isascii() and line.isprintable() for line in tracing.stdout.splitlines())


@pytest.mark.threads
def test_a_slow_reader_loses_lines_and_is_told_how_many_while_traffic_goes_on(lab):
    gateway = lab.start(lab.config("sgsn1", "vlr1", workers=1))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    tracing = trace(gateway, "--node", "vlr1", "--json")
    tracing.pause()
    messages = bssap.numbered(4000, padding=150)
    vlr.send_all(sgsn, messages)
    sgsn.receive_all(messages)
    tracing.resume()
    *lines, end = lines_of(tracing)
    assert 0 < end["lost_in_all"] == sum(line.get("lost", 0) for line in lines)
    assert sum("m3ua" in line for line in lines) + end["lost_in_all"] == 2 * len(messages)


@pytest.mark.threads
def test_there_are_four_places_and_a_dead_readers_comes_free(lab):
    gateway = start(lab)
    running = [trace(gateway, "--node", "metro") for _ in range(4)]

    def brief():
        return gateway.gsgwctl("trace", "--imsi", LOW, "--for", "20ms", check=False)

    assert "4 traces are running" in brief().stderr
    running[1].kill()
    eventually(lambda: "its time is up" in brief().stderr, "a free place")
    gateway.kill()
    assert running[0].wait() == 1 and "went away" in running[0].stderr


@pytest.mark.hostile
@pytest.mark.threads
def test_a_trace_that_nobody_reads_gives_up_its_place(lab):
    gateway = lab.start(lab.config("sgsn1", "vlr1"))
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    quiet = [trace(gateway, "--imsi", "999990000000001", "--json") for _ in range(3)]
    stuck = trace(gateway, "--node", "vlr1")
    stuck.pause()
    vlr.send_all(sgsn, bssap.numbered(1000, padding=150))
    eventually(lambda: gateway.gsgwctl("trace", "--imsi", LOW, "--for", "20ms",
                                       check=False).returncode == 0, "a free place")
    stuck.resume()
    assert stuck.wait() == 1 and "was not being read" in stuck.stderr
    assert [lines_of(process)[-1]["end"] for process in quiet] == ["interrupted"] * 3


@pytest.mark.hostile
def test_mistakes_are_named_and_spare_an_older_capture(lab):
    gateway = start(lab)
    older = lab.folder / "older.pcap"
    older.write_text("older")
    for words, complaint in (
            (["--pcap", older], "needs --imsi IMSI, --node NODE"),
            (["--pcap", older, "--node", "vrl1"], "did you mean 'vlr1'?"),
            (["--imsi", "123"], "not an IMSI"),
            (["--imsi", LOW, "--for", "soon"], "a time such as"),
            (["--imsi", LOW, "--pcap", lab.folder / "no" / "file"], "cannot write the capture"),
            (["--imsi", LOW, "--pcap", "/dev/full"], "No space left")):
        refused = gateway.gsgwctl("trace", *words, check=False)
        assert refused.returncode and complaint in refused.stderr
    assert older.read_text() == "older"
