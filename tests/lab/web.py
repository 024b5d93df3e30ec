"""A gateway's HTTP side: plain requests, a real Prometheus, and a real browser."""
import base64
import contextlib
import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import urllib.parse

import yaml

from .network import ports
from .process import PATIENCE, ROOT, eventually

SAMPLE = re.compile(r"(\w+)(?:\{(.*)\})? (\S+)")
LABEL = re.compile(r'(\w+)="((?:\\.|[^"\\])*)"')


def free_address():
    return f"127.0.0.1:{next(ports)}"


def address_of(gateway):
    return gateway.config["gateway"]["http"]


def request(address, path, method="GET"):
    """The status and the body."""
    with contextlib.closing(http.client.HTTPConnection(address, timeout=PATIENCE)) as connection:
        connection.request(method, path)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def get(gateway, path):
    status, body = request(address_of(gateway), path)
    assert status == 200, body
    return body


class Metrics:
    """One scrape."""

    def __init__(self, gateway):
        self.text = get(gateway, "/metrics")
        lines = [SAMPLE.fullmatch(line) for line in self.text.splitlines() if line[0] != "#"]
        self.samples = [(line[1], {name: json.loads(f'"{value}"')
                                   for name, value in LABEL.findall(line[2] or "")}, float(line[3]))
                        for line in lines]

    def __call__(self, name, **labels):
        """The value of the one sample that matches."""
        value, = [value for found, has, value in self.samples
                  if found == name and labels.items() <= has.items()]
        return value


class Prometheus:
    """It scrapes the gateways each second, and evaluates the project's rules."""

    def __init__(self, lab, *gateways):
        self.address = free_address()
        path = lab.folder / "prometheus.yaml"
        path.write_text(yaml.dump({
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [str(ROOT / "deploy/prometheus/alerts.yaml")],
            "scrape_configs": [{"job_name": "gsgw", "static_configs": [
                {"targets": [address_of(gateway) for gateway in gateways]}]}]}))
        lab.host.spawn("prometheus", f"--config.file={path}",
                       f"--web.listen-address={self.address}",
                       f"--storage.tsdb.path={lab.folder}/tsdb",
                       "--scrape.discovery-reload-interval=100ms").expect_log("Server is ready")

    def ask(self, what, **parameters):
        status, body = request(self.address, f"/api/v1/{what}?{urllib.parse.urlencode(parameters)}")
        assert status == 200, body
        return json.loads(body)["data"]

    def values(self, query):
        """Those that are numbers."""
        found = self.ask("query", query=query)["result"]
        return [float(row["value"][1]) for row in found if row["value"][1] != "NaN"]


class Page:
    """A tab of headless Chromium, driven by its DevTools protocol on descriptors 3 and 4."""

    def __init__(self, lab, url, width=1280, height=900):
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 "--disable-dev-shm-usage", "--disable-lcd-text", "--remote-debugging-pipe",
                 f"--user-data-dir={lab.folder}/chromium", *["--no-sandbox"] * (os.geteuid() == 0)]
        assert shutil.which("chromium"), "chromium is not on PATH: run tests/run"
        self.pipe, theirs = socket.socketpair()
        self.pipe.settimeout(3 * PATIENCE)
        with theirs, open(lab.folder / "chromium.log", "w") as log:
            self.browser = subprocess.Popen(
                ["sh", "-c", 'exec chromium "$@" 3<&0 4<&0 </dev/null', "sh", *flags],
                stdin=theirs, stdout=log, stderr=log, start_new_session=True)
        lab.opened.append(self)
        self.unread, self.serial, self.session, self.events = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in "Runtime", "Log", "Network":
            self.call(f"{domain}.enable")
        self.resize(width, height)
        self.call("Page.navigate", url=url)

    def call(self, method, **parameters):
        self.serial += 1
        message = {"id": self.serial, "method": method, "params": parameters, **self.session}
        self.pipe.sendall(json.dumps(message).encode() + b"\0")
        while True:
            while b"\0" not in self.unread:
                more = self.pipe.recv(1 << 20)
                assert more, "Chromium has ended: see chromium.log"
                self.unread += more
            text, self.unread = self.unread.split(b"\0", 1)
            reply = json.loads(text)
            if reply.get("id") == self.serial:
                assert "result" in reply, reply
                return reply["result"]
            self.events.append(reply)

    def resize(self, width, height):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=False)

    def evaluate(self, script):
        result = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def text(self, selector):
        return self.evaluate(f"document.querySelector({json.dumps(selector)})?.innerText ?? ''")

    def expect_text(self, selector, text):
        eventually(lambda: text in self.text(selector), f"{text!r} in {selector}", 3 * PATIENCE)

    def rows(self, section):
        return self.evaluate(f"[...document.querySelectorAll('#{section} tbody tr')]"
                             ".map(row => [...row.cells].map(cell => cell.textContent))")

    def requested(self):
        return {event["params"]["request"]["url"] for event in self.events
                if event["method"] == "Network.requestWillBeSent"}

    def complaints(self):
        return [event for event in self.events
                if event["method"] in ("Runtime.exceptionThrown", "Log.entryAdded")]

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    def close(self):
        os.killpg(self.browser.pid, signal.SIGKILL)
        self.browser.wait()
        self.pipe.close()
