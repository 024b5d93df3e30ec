"""bench/compare at a small size. Its figures mean nothing here, so only their form is checked."""
import json
import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from lab import BUILD, ROOT, eventually

COMPARE = ROOT / "bench/compare"
SMALL = ["--quick", "--build", BUILD, "--subscribers", 5000, "--seconds", 0.3, "--links", 50]


def compare(lab, *flags, check=True):
    return lab.host.run(COMPARE, *SMALL, *flags, check=check, seconds=300)


def figures_of(lab, *parts):
    return json.loads(compare(lab, "--json", *(f"--only={part}" for part in parts)).stdout)


def rate(side):
    return side["messages_per_second"]


def test_a_quick_run_gives_the_main_ratios(lab):
    figures = json.loads(compare(lab, "--json", "--rounds", 2).stdout)
    ratios, sides = figures["ratios"], figures["throughput"]
    assert list(ratios) == ["memif", "memif_unbundled", "tcp", "latency", "replicated"]
    for name in "memif", "memif_unbundled", "tcp":
        side = sides[name]
        rates = [rate(run) for run in side["runs"]]
        assert len(rates) == 2 and min(rates) <= rate(side) <= max(rates)
        assert ratios[name] == rate(side) / rate(sides["osmostp"])
        assert side["void"] == [] and side["limit"] in ("server", "generator", "both", "neither")
        assert side["server_ns_per_message"] > 0 and side["resident_bytes_per_subscriber"] > 0
    for way in "messages_per_packet_in", "messages_per_packet_out":
        assert sides["memif_unbundled"][way] <= 1 < min(run[way] for run in sides["memif"]["runs"])
    assert figures["versions"]["osmostp"].startswith("OsmoSTP version 2.1")

    latency = figures["latency"]
    ours, theirs = (latency[side]["latency_us"]["p99"] for side in ("memif", "osmostp"))
    assert latency["rate"] == rate(sides["osmostp"]) / 2 and ratios["latency"] == theirs / ours
    copy = figures["replication"]
    rates = copy["messages_per_cpu_second"]
    assert ratios["replicated"] == rates["paired"] / rates["alone"]
    assert copy["sync_seconds"] > 0 and copy["redis_bytes_per_subscriber"] > 0


def test_scale_is_measured(lab):
    figures = figures_of(lab, "hundred_million", "two_workers", "many_links", "overload")
    ratios = figures["ratios"]
    for name in "hundred_million", "many_links":
        assert ratios[name] == rate(figures[name]["larger"]) / rate(figures[name]["reference"])
    assert figures["hundred_million"]["subscribers"]["larger"] == 50000
    one, two = (figures["two_workers"][side] for side in ("one", "two"))
    assert ratios["two_workers"] == rate(two) / rate(one) and 0 < two["feeder_share"] < 1
    overload = figures["overload"]
    assert ratios["overload"] == rate(overload["overloaded"]) / overload["capacity"]
    assert overload["resident_bytes_after"] > 0


def test_samples_are_sorted_into_stages_beside_the_floors(lab):
    stages = figures_of(lab, "stages")["stages"]
    spent = stages["ns_per_message"]
    assert sum(spent.values()) == pytest.approx(stages["run"]["server_ns_per_message"])
    assert spent["SCTP"] > spent["Anything else"]
    assert len(floors := stages["floors"]["ns_per_message"]) == 5 and min(floors.values()) > 0


def test_a_saved_run_is_printed_and_plotted_again(lab, tmp_path):
    saved, plot = tmp_path / "run.json", tmp_path / "latency.svg"
    table = compare(lab, "--only", "tcp", "--only", "idle-links", "--only", "latency_curves",
                    "--seconds", 0.1, "--save", saved).stdout
    assert "gsgw, TCP" in table and "OsmoSTP, TCP" in table and "idle link, with 50 up" in table
    assert "a message a packet" not in table and "A path is cut" not in table

    page = compare(lab, "--from", saved, "--markdown", "--plot", plot).stdout
    tcp = json.loads(saved.read_text())["throughput"]["tcp"]
    assert f"| gsgw, TCP | {rate(tcp):,.0f} |" in page and "](latency.svg)" in page
    assert "OsmoSTP, TCP: 99%" in "".join(ElementTree.parse(plot).getroot().itertext())


def test_a_void_part_shows_no_figure_and_fails(lab, tmp_path):
    saved = tmp_path / "run.json"
    figures = figures_of(lab, "failover")
    cut = figures["failover"]
    assert cut["lost"] == 0 and cut["packets_dropped"] > 0 and cut["resumed_after_seconds"] > 0
    saved.write_text(json.dumps(figures | {"failover": cut | {"void": "one was lost"}}))
    shown = compare(lab, "--from", saved, check=False)
    assert shown.returncode == 1 and "void: failover: one was lost" in shown.stderr
    assert "A path is cut" not in shown.stdout

    saved.write_text("[]")
    assert "is not what --json writes" in compare(lab, "--from", saved, check=False).stderr


def test_pauses_are_measured_for_each_operation(lab):
    pauses = figures_of(lab, "pauses")["pauses"]
    assert list(pauses["longest_turn_us"]) == ["none", "export", "drain", "reset"]
    for name, elapsed in pauses["longest_turn_us"].items():
        assert 0 < pauses["longest_work_us"][name] <= elapsed
    assert pauses["void"] is None


def test_a_takeover_is_measured_with_every_message_right(lab):
    takeover = figures_of(lab, "takeover")["takeover"]
    assert takeover["void"] is None and takeover["updates_accepted"] > 0
    assert 0 < takeover["serves_after_seconds"] <= takeover["flows_after_seconds"]


def test_a_restart_is_measured_with_every_subscriber_loaded(lab):
    restart = figures_of(lab, "restart")["restart"]
    assert restart["void"] is None and restart["bytes_per_subscriber"] >= 16
    assert restart["serves_after_seconds"] > 0


def test_history_and_metrics_are_measured_on_against_off(lab):
    cost = figures_of(lab, "observation")["observation"]
    on, off = (cost[side]["messages_per_second"] for side in ("on", "off"))
    assert cost["void"] is None and cost["share_of_rate"] == 1 - on / off


def test_traffic_of_another_tool_is_carried_and_measured(lab):
    figures = figures_of(lab, "other_traffic")["other_traffic"]
    assert figures["void"] is None
    assert figures["other"]["messages_per_second"] > 0
    assert figures["other"]["server_ns_per_message"] > 0


def test_growth_is_measured_at_three_sizes(lab):
    sizes = figures_of(lab, "growth")["growth"]["sizes"]
    assert [size["nodes"] for size in sizes] == [5, 20, 200]
    assert min(sizes[-1]["costs"].values()) > 0


def test_the_full_emulation_is_measured(lab):
    full = figures_of(lab, "emulation")["emulation"]
    assert full["void"] is None and full["audit"]["reached"] == full["mobiles"] == 5000
    assert full["messages_per_second"] > 0 and full["peak_resident_bytes"] > 0


def test_ctrl_c_leaves_no_program_and_no_file(lab):
    running = lab.host.spawn(COMPARE, *SMALL, "--only", "memif", "--seconds", 600)
    running.expect_log("Round 1 of 1: memif")

    def both_sides():
        pids = Path(f"/proc/{running.pid}/task/{running.pid}/children").read_text().split()
        return len(pids) == 2 and [Path("/proc", pid) for pid in pids]

    children = eventually(both_sides, "the gateway and the generator")
    folder = (children[0] / "cwd").resolve()
    assert running.stop(signal.SIGINT) == 130
    assert not any(path.exists() for path in [*children, folder])


def test_one_core_is_refused_before_anything_starts(lab):
    core = min(os.sched_getaffinity(0))
    refused = lab.host.run("taskset", "--cpu-list", core, COMPARE, *SMALL, check=False)
    assert refused.returncode == 1 and "need a core each" in refused.stderr


def test_a_run_that_would_not_fit_in_memory_is_refused(lab):
    refused = compare(lab, "--subscribers", 4_000_000_000, check=False)
    assert refused.returncode == 1 and "GiB is available" in refused.stderr
