"""docs/limits.md says what the code's constants say. And the limits that no other file tests."""
import contextlib
import os
import re
import socket

import pytest

from lab import PATIENCE, ROOT, web

UNITS = {"": 1, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "s": 10**9,
         "days": 24 * 3600 * 1000}  # times are in nanoseconds, but that of a trace in milliseconds
FIGURE = re.compile(r"(?<![\w-])(\d[\d,]*)(?: (KiB|MiB|GiB|s|days)\b)?")


def definitions():
    found = {}
    for folder in "dataplane", "gateway":
        for source in (ROOT / folder).rglob("*.[ch]"):
            for name, text in re.findall(r"(?m)^#define (\w+) +(.*?) *(?:/\*.*)?$",
                                         source.read_text()):
                found.setdefault(name, set()).add(text)
    return found


def value_of(name, defined):
    assert len(defined.get(name, ())) == 1, f"{name} must have one definition"
    text = re.sub(r"\(\w+_t\)|\(nanos\)|(?<=\d)U?L*\b", "", *defined[name]).replace("/", "//")
    return eval(re.sub(r"[A-Z]\w+", lambda inner: str(value_of(inner[0], defined)), text))


def test_each_figure_of_the_table_is_its_constants():
    page, defined = (ROOT / "docs/limits.md").read_text(), definitions()
    table = page.split("\n## The table\n")[1].split("\n## ")[0]
    rows = [line.split(" | ") for line in table.splitlines() if re.match(r"\| [^*]", line)][1:]
    assert len(rows) > 30
    for what, limit, _, constants in rows:
        stated = [int(digits.replace(",", "")) * UNITS[unit]
                  for digits, unit in FIGURE.findall(limit)]
        assert stated == [value_of(name, defined)
                          for name in re.findall(r"`(\w+)`", constants)] != [], what


@pytest.mark.hostile
def test_http_serves_the_most_clients_and_names_each_limit(lab):
    gateway = lab.start(lab.config(http=web.free_address()))
    request = b"GET /healthz HTTP/1.0\r\nA: %b\r\n\r\n"
    with contextlib.ExitStack() as stack:
        def dial():
            address = web.address_of(gateway).split(":")
            return stack.enter_context(socket.create_connection(address, PATIENCE))

        for client in [dial() for _ in range(32)][::-1]:
            client.sendall(request % (b"a" * 24_000))
            assert client.makefile("rb").read().endswith(b"ok\n")
        client = dial()
        client.sendall((request % (b"a" * 40_000))[:32 << 10])
        assert b" 431 " in client.recv(100)
        for _ in range(33):
            dial()
        gateway.process.expect_log("an HTTP client is cut off at the limit of 32 clients")


def test_a_huge_or_endless_import_is_refused_with_the_limit(lab):
    gateway, path = lab.start(), lab.folder / "sparse.csv"
    path.write_text("imsi,vlr\n")
    for size, cause in (8 << 30, "the limit of 8 GiB"), ((8 << 30) - 1, "not text"):
        os.truncate(path, size)
        assert cause in gateway.gsgwctl("import", path, check=False).stderr
    path.unlink()
    endless = lab.host.run("sh", "-c", 'ulimit -v 100000; yes | "$@"', "-",
                           *gateway.ctl_command("import", "-"), check=False)
    assert endless.returncode == 1 and "fills the memory" in endless.stderr


def test_a_trace_may_be_timed_for_a_week_and_no_longer(lab):
    gateway = lab.start()
    refused = gateway.gsgwctl("trace", "--node", "vlr1", "--for", "604801s", check=False)
    assert refused.returncode != 0 and "604800" in refused.stderr
