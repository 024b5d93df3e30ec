"""Who may use the control socket, its unruly clients, and gsgwctl without a gateway."""
import contextlib
import json
import os
import socket
import stat
import threading

import pytest

from lab import attach, bssap, eventually, program, write_config
from lab.process import PATIENCE

STATUS = b'{"version": 1, "command": "status"}\n'


def connect(lab, gateway):
    client = socket.socket(socket.AF_UNIX)
    lab.opened.append(client)
    client.settimeout(PATIENCE)
    client.connect(gateway.socket)
    return client


def complaint(lab, path):
    done = lab.host.run(program("gsgwctl"), "--socket", path, "status", check=False)
    assert done.returncode == 1 and str(path) in done.stderr
    return done.stderr


@pytest.mark.parametrize("umask", ["000", "027"])
def test_it_is_for_owner_and_group_from_its_first_instant(lab, umask):
    path = lab.folder / "new/control.sock"
    config = write_config(lab.config(control_socket=str(path)), lab.folder / "gsgw.yaml")
    calls = lab.folder / "calls"
    gateway = lab.host.spawn("sh", "-c", f'umask {umask}; exec "$@"', "-", "strace", "-D", "-o",
                             calls, "-e", "trace=bind,/chmod", program("gsgw"), "--config", config)
    gateway.expect_log("is ready")
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert stat.S_IMODE(path.parent.stat().st_mode) == 0o750
    eventually(lambda: str(path) in calls.read_text(), "strace to show the bind")
    assert "chmod" not in calls.read_text(), "so it was born with that mode"


@pytest.mark.hostile
def test_silent_and_slow_clients_are_cut_off_and_block_nobody(lab):
    gateway = lab.start()
    silent = [connect(lab, gateway) for _ in range(100)]
    slow = connect(lab, gateway)
    assert gateway.status()["role"] == "active"
    attach(*lab.connect("sgsn1", "vlr1"), bssap.subscriber())

    def is_cut_off():
        try:
            return not slow.send(b" ")
        except ConnectionError:
            return True

    eventually(is_cut_off, "the end of a client that sends for ever")
    told = [json.loads(client.makefile().read())["error"] for client in silent]
    assert "the limit of 32 clients" in told[0] and "the limit of 5 s" in told[-1]


def test_the_most_clients_are_all_served(lab):
    gateway = lab.start()
    for client in [connect(lab, gateway) for _ in range(32)][::-1]:
        client.sendall(STATUS)
        assert "result" in json.loads(client.makefile().readline())


@pytest.mark.hostile
def test_a_client_that_never_reads_blocks_nobody(lab):
    config = lab.config("sgsn1")
    config["nodes"] += [{"name": f"vlr-{n:050}", "role": "vlr", "number": f"999{n:08}",
                         "point_code": 1000 + n,
                         "links": [{"remote": [lab.address("vlr1")], "remote_port": 10000 + n}]}
                        for n in range(2000)]
    gateway = lab.start(config)
    deaf = connect(lab, gateway)
    deaf.sendall(STATUS.replace(b"status", b"links"))
    assert deaf.recv(1) == b"{"
    assert gateway.status()["role"] == "active"

    def is_cut_off():
        with contextlib.suppress(ConnectionError):
            return deaf.send(b"") < 0
        return True

    eventually(is_cut_off, "the end of a client that does not read")
    assert not deaf.makefile("rb").read().endswith(b"\n"), "the answer was meant not to fit"


@pytest.mark.hostile
def test_an_oversized_request_is_refused_with_its_limit(lab):
    gateway = lab.start()
    for size, field in (65536, "result"), (65537, "error"):
        client = connect(lab, gateway)
        client.sendall(STATUS.rjust(size + 1))
        assert field in json.loads(client.makefile().readline())
    client = connect(lab, gateway)
    with pytest.raises(ConnectionError):
        client.sendall(b"[" * (16 << 20))
    assert "at most 65536 octets" in json.loads(client.recv(1000))["error"]
    assert gateway.status()["role"] == "active"


def test_gsgwctl_names_the_socket_and_the_likely_cause(lab):
    gateway = lab.start()
    assert "start gsgw" in complaint(lab, lab.folder / "absent")
    assert "not a socket" in complaint(lab, gateway.path)
    gateway.kill()
    assert "has died" in complaint(lab, gateway.socket)


def test_gsgwctl_says_who_may_use_the_socket(lab):
    gateway = lab.start()
    os.chmod(gateway.socket, 0o060)
    done = lab.host.run("setpriv", "--bounding-set=-all", "--inh-caps=-all",
                        *gateway.ctl_command("status"), check=False)
    assert done.returncode == 1 and gateway.socket in done.stderr and "group" in done.stderr


@pytest.mark.hostile
@pytest.mark.parametrize("answer, status, shown", [
    ({"result": {"na\x1b[2Jme": "a\x9b\u202e\x07b", "inner": {"\x1bc": 1}}}, 0, "na?[2Jme"),
    ({"result": {"rows": [{"\x1bc": "one\ntwo"}]}}, 0, "one?two"),
    ({"error": "no\x1b]0;title\x07"}, 1, "no?]0;title?"),
    ("HTTP/1.1 400", 1, "no gateway's answer"),
])
def test_an_answer_stays_text_on_the_terminal(lab, answer, status, shown):
    def serve():
        with server.accept()[0] as client:
            client.recv(1000)
            client.sendall(json.dumps(answer).encode() + b"\n")

    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(lab.folder / "other.sock"))
        server.listen()
        threading.Thread(target=serve, daemon=True).start()
        done = lab.host.run(program("gsgwctl"), "--socket", lab.folder / "other.sock", "status",
                            check=False)
    printed = done.stdout + done.stderr
    assert done.returncode == status and shown in printed
    assert printed.replace("\n", "").isprintable()
