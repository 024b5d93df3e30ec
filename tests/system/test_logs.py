"""The log: its forms, the audit trail, the rate limit, and a reader that stops."""
import contextlib
import json
import os
import re
import socket
import subprocess
import threading

import pytest

from lab import PATIENCE, attach, bssap, eventually, over, program, write_config
from lab.sccp import Address, Unitdata

IMSI = bssap.subscriber(7)
MASKED = IMSI[:5] + "*" * 10
USER = os.getuid()


def ask(path, command, *arguments, **options):
    """As any client of the control socket might."""
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(PATIENCE)
        client.connect(path)
        client.sendall(json.dumps({"version": 1, "command": command, "arguments": arguments,
                                   "options": options}).encode() + b"\n")
        return json.loads(client.makefile().readline())


def audit(gateway, last):
    gateway.process.expect_log(last)
    return re.findall(rf"info: user {USER} (.*)", gateway.log)


def test_what_acts_or_reveals_is_logged_once_and_the_rest_is_not(lab):
    gateway = lab.start(lab.config(pool=["vlr1", "vlr2"]))
    for words in (["status"], ["alarms"], ["imsi", IMSI], ["export", os.devnull], ["drain", "vlr9"],
                  ["evacuate", "vlr1", "--dry-run", "--force"], ["drain", "vlr1", "--force"],
                  ["imsi", IMSI + "x"], ["block", "vlr1/1"]):
        gateway.gsgwctl(*words, check=False)
    assert [line.split(":")[0] for line in audit(gateway, "runs block")] == [
        f"runs imsi {MASKED}", "runs export", "runs drain vlr9", "was refused drain",
        "runs drain vlr1 force", f"runs imsi {MASKED}x", "was refused imsi", "runs block vlr1/1"]
    assert IMSI not in gateway.log


@pytest.mark.hostile
def test_an_imsi_is_masked_where_none_is_expected(lab):
    gateway = lab.start(lab.config("sgsn1", "vlr1"))
    sgsn, = lab.connect("sgsn1")
    for called in (Address(IMSI, plan=6), Address(IMSI, plan=7), Address(IMSI, indicator=1),
                   Address("999888777666555")):
        sgsn.send_sccp(Unitdata(called, Address(sgsn.number), b"x"))
    gateway.process.expect_log("999888777666555")
    ask(gateway.socket, "block", IMSI)
    ask(gateway.socket, "trace", imsi=int("1" + IMSI[1:]))
    ask(gateway.socket, "drain", "vlr4917200001")
    assert {f"runs block {MASKED}", "runs drain vlr4917200001"} <= set(audit(gateway, "runs drain"))
    assert gateway.log.count(f"number ({MASKED},") == 3 and IMSI[1:] not in gateway.log


@pytest.mark.hostile
def test_a_client_can_neither_hide_a_command_nor_forge_a_line(lab):
    gateway = lab.start(lab.config() | {"log": {"level": "info", "mask_imsis": False}})
    ask(gateway.socket, "export", "5", continued=True)
    for _ in range(200):
        ask(gateway.socket, "imsi", IMSI, continued=True, dry_run=True)
    ask(gateway.socket, "drain", "a\nforged\x1b[2J\x9b\u202e")
    lines = audit(gateway, "refused drain")
    assert lines[:201] == ["runs export continued"] + [f"runs imsi {IMSI} continued dry_run"] * 200
    assert lines[201] == r"runs drain a\x0aforged\x1b[2J\xc2\x9b\xe2\x80\xae"


@pytest.mark.hostile
@over("dpdk")
def test_every_line_is_json_and_dpdks_too(lab):
    config = lab.config("sgsn1", "vlr1") | {"log": {"format": "json"}}
    config["dpdk"]["eal"] = ["--no-huge", "--no-pci", "--no-shconf", "-m", "128", "--log-level",
                             "lib.eal:debug"]
    gateway = lab.start(config)
    name = 'a"b\\c\né'
    ask(gateway.socket, "drain", name)
    ask(gateway.socket, "drain", "é" * 500)  # which is cut in the middle of a character
    gateway.stop()
    lines = [json.loads(line) for line in gateway.log.splitlines()]
    assert any(line["message"].startswith("library: EAL: ") for line in lines)
    first = next(line for line in lines if "user" in line)
    assert first | {"time": ""} == {"time": "", "level": "info", "user": USER, "command": "drain",
                                    "message": f'user {USER} runs drain a"b\\c\\x0aé'}


def test_a_flood_is_limited_and_every_line_is_accounted_for(lab):
    gateway = lab.start(lab.config("sgsn1", "vlr1", workers=1))
    sgsn, = lab.connect("sgsn1")
    sgsn.send_all("99999", bssap.numbered(1000))
    gateway.expect_drops(no_translation=1000)

    def left_out():
        return sum(map(int, re.findall(r"(\d+) more (?:like this )?were not logged", gateway.log)))

    eventually(lambda: left_out() + gateway.log.count("99999") == 1000, "1000 lines or counts")
    assert gateway.status()["counters"]["log_lines_suppressed"] == left_out() > 800


@pytest.mark.threads
def test_a_log_that_nobody_reads_stalls_nothing_and_keeps_the_audit_trail(lab):
    config = lab.config("sgsn1", "vlr1") | {"log": {"level": "error"}}
    path = config["gateway"]["control_socket"]
    command = [program("gsgw"), "--config", write_config(config, lab.folder / "gsgw.yaml")]
    with subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command], stderr=subprocess.PIPE,
                          text=True, pipesize=4096) as gsgw:
        try:
            def serves():
                with contextlib.suppress(OSError):
                    return ask(path, "status")

            eventually(serves, "the gateway")
            for _ in range(300):
                ask(path, "imsi", IMSI)
            attach(*lab.connect("sgsn1", "vlr1"), IMSI)
            assert ask(path, "imsi", IMSI)["result"]["state"] == "associated"
            lines = []
            reader = threading.Thread(target=lambda: lines.extend(gsgw.stderr))
            reader.start()
            eventually(lambda: len(lines) >= 301, "the lines that waited")
            gsgw.terminate()
            assert gsgw.wait(PATIENCE) == 0
            reader.join()
        finally:
            gsgw.kill()
    assert [line.split(" ", 1)[1] for line in lines] == [
        f"info: user {USER} runs imsi {MASKED}\n"] * 301
