"""bench/compare at a small size. Its figures mean nothing here, so only their form is checked."""
import json
import os
import signal
from pathlib import Path

from lab import BUILD, ROOT, eventually

COMPARE = ROOT / "bench/compare"
SMALL = ["--quick", "--build", BUILD, "--subscribers", 5000, "--seconds", 0.3, "--links", 50]


def compare(lab, *flags, check=True):
    return lab.host.run(COMPARE, *SMALL, *flags, check=check, seconds=300)


def test_every_figure_is_measured(lab):
    figures = json.loads(compare(lab, "--json", "--rounds", 2).stdout)
    sides = figures["throughput"]
    for name in "memif", "tcp":
        side = sides[name]
        rates = [run["messages_per_second"] for run in side["runs"]]
        assert len(rates) == 2 and min(rates) <= side["messages_per_second"] <= max(rates)
        assert figures["ratios"][name] == (side["messages_per_second"]
                                           / sides["osmostp"]["messages_per_second"])
        assert side["void"] == [] and side["limit"] in ("server", "generator", "both", "neither")
        assert side["server_ns_per_message"] > 0 and side["resident_bytes_per_subscriber"] > 0
    assert figures["versions"]["osmostp"].startswith("OsmoSTP version 2.1")
    copy = figures["replication"]
    rates = copy["messages_per_cpu_second"]
    assert figures["ratios"]["replicated"] == rates["paired"] / rates["alone"]
    assert copy["sync_seconds"] > 0 and copy["redis_bytes_per_subscriber"] > 0
    assert figures["failover"]["lost"] == 0 and figures["failover"]["packets_dropped"] > 0
    assert figures["failover"]["resumed_after_seconds"] > 0
    assert figures["idle_links"]["links"] == 50 and figures["idle_links"]["void"] is None


def test_the_table_has_the_parts_that_were_asked_for(lab):
    table = compare(lab, "--only", "tcp", "--only", "idle-links").stdout
    assert "gsgw, TCP" in table and "OsmoSTP, TCP" in table and "Idle links:" in table
    assert "gsgw, DPDK memif" not in table and "Path cut" not in table


def test_a_takeover_is_measured(lab):
    kill = json.loads(compare(lab, "--json", "--only", "takeover").stdout)["takeover"]
    assert kill["void"] is None and 0 < kill["serves_after_seconds"] < kill["flows_after_seconds"]
    assert kill["updates_lacked"] < kill["updates_accepted"]


def test_switchovers_are_measured(lab):
    moves = json.loads(compare(lab, "--json", "--only", "switchover").stdout)["switchover"]
    assert moves["void"] is None and moves["lost"] == moves["duplicated"] == moves["reordered"] == 0
    assert moves["longest_wait_seconds"] > 0 and moves["frozen_seconds"]["median"] > 0


def test_pauses_are_measured_for_each_operation(lab):
    pauses = json.loads(compare(lab, "--json", "--only", "pauses").stdout)["pauses"]
    assert list(pauses["longest_turn_us"]) == ["none", "export", "drain", "reset"]
    for name, elapsed in pauses["longest_turn_us"].items():
        assert 0 < pauses["longest_work_us"][name] <= elapsed
    assert pauses["void"] is None


def test_history_and_metrics_are_measured_on_against_off(lab):
    cost = json.loads(compare(lab, "--json", "--only", "observation").stdout)["observation"]
    on, off = (cost[side]["messages_per_second"] for side in ("on", "off"))
    assert cost["void"] is None and cost["share_of_rate"] == 1 - on / off


def test_the_full_emulation_is_measured(lab):
    full = json.loads(compare(lab, "--json", "--only", "emulation").stdout)["emulation"]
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
