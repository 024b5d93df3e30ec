"""Pools under failure and maintenance, with gsgw-load's emulated nodes as the judge."""
import copy

import pytest

from lab import entry, over, write_config
from lab.load import finish, on_memif, start_load, with_pools


def drill(lab, path, name, subscribers=1000, status=0):
    """The rows of the report, by name."""
    load = start_load(lab, path, "--scenario", name, "--json", subscribers=subscribers)
    return {row["name"].removeprefix("drill-"): row for row in finish(load, status)["scenarios"]}


def one_pool(lab, **keys):
    config = lab.config(pool=["vlr1", "vlr2"], max_subscribers=300000)
    config["pools"][0] |= {"reset_interval": "0s", **keys}
    return config


def members(gateway):
    return {member["node"]: member for member in gateway.ctl("pools")["pools"][0]["members"]}


def test_every_drill_passes_and_leaves_the_pool_in_service(lab):
    config = with_pools(lab)
    config["m3ua"] = {"t_r": "200ms"}
    config["pools"].append({"name": "rural", "number": "999001002", "reset_policy": "absorb",
                            "members": [{"node": "vlr4"}]})
    entry(config, "vlr3")["overload"] = {"update_rate": 2000}
    gateway = lab.start(config)
    rows = drill(lab, gateway.path, "drills")
    assert len(rows) == 12 and {row["result"] for row in rows.values()} == {"passed"}
    assert rows["member-vlr-resets-absorb"]["figures"]["stranded_until_they_moved"] > 0
    assert rows["vlr-dies-and-returns"]["figures"]["served_by_others"] > 0
    assert rows["storm-on-slow-vlr"]["figures"]["timed_out"] > 0
    assert rows["storm-on-protected-vlr"]["figures"]["rejected"] > 0
    assert {(member["draining"], member["evacuation"], member["resets_owed"])
            for member in members(gateway).values()} == {(False, "idle", 0)}
    assert not gateway.ctl("pools")["pools"][0]["rebalancing"]


@over("tcp", "dpdk")
def test_all_scenarios_pass_in_one_run_at_default_settings(lab):
    config = lab.config(pool=["vlr1", "vlr2"])
    gateway = lab.start(on_memif(lab, config) if lab.transport == "dpdk" else config)
    rows = finish(start_load(lab, gateway.path, "--scenario", "all", "--json"))["scenarios"]
    passed = {row["name"] for row in rows if row["result"] == "passed"}
    assert {"drill-evacuation", "update-surplus-accept"} <= passed
    assert all(row["result"] == "not-applicable" for row in rows if row["name"] not in passed)


@over("dpdk")
def test_a_vlr_dies_and_returns_over_memif(lab):
    gateway = lab.start(on_memif(lab, one_pool(lab) | {"m3ua": {"t_r": "200ms"}}))
    row, = drill(lab, gateway.path, "drill-vlr-dies-and-returns").values()
    assert row["result"] == "passed" and row["figures"]["served_by_others"] > 0


def test_a_vlr_with_100000_mobiles_is_evacuated_while_paging_goes_on(lab, record_property):
    gateway = lab.start(one_pool(lab))
    figures = drill(lab, gateway.path, "drill-evacuation", 200000)["evacuation"]["figures"]
    assert figures["held"] == 100000 and figures["remaining"] == 0
    assert figures["reachable"] == 200000 and figures["calls"] > 100000
    assert members(gateway)["vlr1"]["hints"] == 0
    for name in "calls", "pages_over_gs", "pages_rejected", "calls_missed":
        record_property(name, figures[name])
    print(figures)


def test_an_operators_own_drain_and_an_absent_socket_are_respected(lab):
    gateway = lab.start(one_pool(lab))
    gateway.ctl("drain", "vlr2", "--force")
    row = drill(lab, gateway.path, "drill-evacuation")["evacuation"]
    assert row["result"] == "not-applicable" and members(gateway)["vlr2"]["draining"]

    config = copy.deepcopy(gateway.config)
    config["gateway"]["control_socket"] = str(lab.folder / "absent.sock")
    row = drill(lab, write_config(config, lab.folder / "far.yaml"), "drill-rebalance")["rebalance"]
    assert row["result"] == "not-applicable" and "absent.sock" in row["reason"]


@pytest.mark.hostile
def test_the_judge_sees_an_sgsn_that_was_not_told_of_a_restart(lab):
    """The gateway absorbs, but the judge was promised a spread."""
    config = copy.deepcopy(lab.start(one_pool(lab, reset_policy="absorb")).config)
    config["pools"][0]["reset_policy"] = "spread"
    load = start_load(lab, write_config(config, lab.folder / "promised.yaml"), "--json",
                      "--scenario", "drill-member-vlr-resets-spread", "--timeout", 3)
    row, = finish(load, status=1)["scenarios"]
    assert row["result"] == "failed" and "resets that are due" in row["reason"]
