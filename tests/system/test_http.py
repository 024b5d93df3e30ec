"""/metrics, /healthz and /readyz, against promtool and Prometheus, and clients that misbehave."""
import contextlib
import json
import re
import socket
import subprocess

import pytest

from lab import (PATIENCE, POOL_NUMBER, ROOT, attach, bssap, entry, eventually, over, program, web,
                 write_config)

AWKWARD = 'a"b\\c <i>é'
IMSI = bssap.subscriber()


def start(lab, **keys):
    return lab.start(lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"],
                                http=web.free_address(), **keys))


def dial(gateway):
    host, port = web.address_of(gateway).split(":")
    return socket.create_connection((host, int(port)), PATIENCE)


def read_to_end(client):
    with contextlib.suppress(ConnectionResetError):
        return client.makefile("rb").read()
    return b""


@pytest.mark.threads
@over("tcp", "dpdk")
def test_metrics_count_what_crossed_and_promtool_accepts_them(lab):
    gateway = start(lab, workers=3)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    attach(sgsn, vlr, IMSI)
    messages = [bssap.page(bssap.subscriber(n), POOL_NUMBER) for n in range(500)]
    vlr.send_all(sgsn, messages)
    sgsn.receive_all(messages)
    sgsn.send("99999", bssap.update(IMSI, sgsn.number))
    gateway.expect_drops(no_translation=1)
    eventually(lambda: web.Metrics(gateway)("gsgw_link_messages_sent_total", link="sgsn1/1") == 501
               and web.Metrics(gateway)("gsgw_message_latency_seconds_count") == 502, "the counts")

    metrics = web.Metrics(gateway)
    assert metrics("gsgw_node_messages_sent_total", node="sgsn1", role="sgsn") == 501
    assert metrics("gsgw_messages_received_total", type="PAGING-REQUEST") == 500
    assert metrics("gsgw_messages_received_total", type="LOCATION-UPDATE-ACCEPT") == 1
    assert metrics("gsgw_messages_dropped_total", reason="no_translation") == 1
    assert [metrics("gsgw_node_up", node=name) for name in ("vlr1", "vlr2")] == [1, 0]
    assert [metrics("gsgw_link_active", link=name) for name in ("vlr1/1", "vlr2/1")] == [1, 0]
    assert metrics("gsgw_pool_member_associations", pool="metro", node="vlr1") == 1
    assert metrics("gsgw_active") == metrics("gsgw_associations") == metrics("gsgw_healthy") == 1
    assert metrics("gsgw_transport_connections_opened_total") == 2
    assert metrics("gsgw_message_latency_seconds_bucket", le="10") == 502
    assert 0 < metrics("gsgw_message_latency_seconds_sum") < 502 * PATIENCE
    names = {name for name, _, _ in metrics.samples}
    assert {f"gsgw_{name}_total" for name in gateway.status()["counters"]} <= names
    checked = subprocess.run(["promtool", "check", "metrics"], input=metrics.text, text=True,
                             capture_output=True)
    assert checked.returncode == 0, checked.stderr
    assert IMSI not in metrics.text + web.get(gateway, "/status.json") + web.get(gateway, "/")
    assert web.get(gateway, "/healthz") == web.get(gateway, "/readyz") == "ok\n"


def test_the_manual_lists_the_metrics(lab):
    gateway = start(lab)
    served = set(re.findall(r"# TYPE (\w+)", web.get(gateway, "/metrics")))
    served -= {f"gsgw_{name}_total" for name in gateway.status()["counters"]}
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert served == set(re.findall(r"`((?:gsgw|process)_(?!ha_)[a-z_]+)`", manual))


def test_the_alert_rules_pass_their_tests(lab):
    folder = ROOT / "deploy/prometheus"
    lab.host.run("promtool", "test", "rules", folder / "alerts_test.yaml")
    tested = set(re.findall(r"alertname: (\w+)", (folder / "alerts_test.yaml").read_text()))
    assert tested == set(re.findall(r"alert: (\w+)", (folder / "alerts.yaml").read_text()))


def test_prometheus_scrapes_it_and_every_query_of_the_dashboard_has_data(lab):
    config = lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1"], http=web.free_address())
    entry(config, "vlr2")["name"] = AWKWARD
    gateway = lab.start(config)
    prometheus = web.Prometheus(lab, gateway)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    sgsn.send("99999", bssap.update(IMSI, sgsn.number))
    dashboard = json.loads((ROOT / "deploy/grafana/gsgw.json").read_text())
    queries = {target["expr"].replace("$instance", web.address_of(gateway))
               .replace("$__rate_interval", "1m")
               for panel in dashboard["panels"] for target in panel["targets"]}
    assert len(queries) > 10

    def all_answered():
        attach(sgsn, vlr, IMSI, to=POOL_NUMBER)
        queries.difference_update([query for query in queries if prometheus.values(query)])
        return not queries

    try:
        eventually(all_answered, "data", 3 * PATIENCE)
    finally:
        assert queries == set()
    assert AWKWARD in prometheus.ask("label/node/values")
    eventually(lambda: prometheus.values("gsgw_associations") == [1], "a scrape after the accept")
    eventually(lambda: {"alertname": "GsgwNodeDown", "node": AWKWARD}.items() <= {
        item for alert in prometheus.ask("alerts")["alerts"] for item in alert["labels"].items()},
        "a rule to notice the node that is down")


@pytest.mark.hostile
def test_bad_requests_are_refused(lab):
    gateway = start(lab)
    address = web.address_of(gateway)
    assert web.request(address, "/../etc/passwd")[0] == 404
    assert web.request(address, "/metrics", "POST")[0] == 405
    assert web.request(address, "/healthz?a=b", "HEAD") == (200, "")
    for octets in (b"GET /" + b"a" * 100_000 + b" HTTP/1.1\r\n\r\n",
                   b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 20_000 + b"\r\n",
                   b"PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9999999999\r\n\r\n",
                   bytes(range(256)) * 10):
        with dial(gateway) as client:
            with contextlib.suppress(ConnectionError):
                client.sendall(octets)
            assert b" 200 " not in read_to_end(client)
    assert web.get(gateway, "/healthz")


@pytest.mark.hostile
def test_silent_and_slow_clients_are_cut_off_and_block_nobody(lab):
    gateway = start(lab)
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(dial(gateway)) for _ in range(200)]
        slow = stack.enter_context(dial(gateway))
        slow.sendall(b"GET / HTTP/1.1\r\nA: ")
        assert web.Metrics(gateway)("gsgw_active") == 1
        attach(*lab.connect("sgsn1", "vlr1"), IMSI)

        def drip_is_refused():
            try:
                slow.sendall(b"a")
            except ConnectionError:
                return True

        eventually(drip_is_refused, "the slow client to be cut off")
        assert [read_to_end(client) for client in silent] == [b""] * len(silent)


@pytest.mark.hostile
def test_a_crowd_of_clients_shares_an_answer(lab):
    gateway = start(lab)
    with contextlib.ExitStack() as stack:
        gateway.process.pause()
        crowd = [stack.enter_context(dial(gateway)) for _ in range(20)]
        for client in crowd:
            client.sendall(b"GET /status.json HTTP/1.0\r\n\r\n")
        gateway.process.resume()
        answers = [json.loads(read_to_end(client).split(b"\r\n\r\n")[1]) for client in crowd]
    assert len({answer["seconds"] for answer in answers}) < 10


def test_a_port_that_is_taken_is_named(lab):
    address = web.address_of(start(lab))
    path = write_config(lab.config(http=address), lab.folder / "second.yaml")
    second = lab.host.run(program("gsgw"), "--config", path, check=False)
    assert second.returncode == 1
    assert f"HTTP on 127.0.0.1 port {address.split(':')[1]}: Address already" in second.stderr
    assert "gateway.http" in second.stderr
