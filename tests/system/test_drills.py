"""Pools under failure and maintenance, with gsgw-load's emulated nodes as the judge."""
import copy
import re

import pytest

from lab import POOL_NUMBER, bssap, entry, over, write_config
from lab.load import finish, on_memif, start_load, with_pools
from lab.relay import Relay

RELAY_PORT = 2906
SAME_IDENTITY = "--conduct", "tmsi=never"  # so that no page is overtaken, and none waits for T5


def drill(lab, path, name, *flags, subscribers=1000, status=0):
    """The rows of the report, by name."""
    load = start_load(lab, path, "--scenario", name, "--json", *flags, subscribers=subscribers)
    return {row["name"].removeprefix("drill-"): row for row in finish(load, status)["scenarios"]}


def one_pool(lab, **keys):
    config = lab.config(pool=["vlr1", "vlr2"], max_subscribers=300000)
    config["pools"][0] |= {"reset_interval": "0s", **keys}
    return config


def pools_of_both(lab, sgsn_policy="standard", **keys):
    """A pool of four VLRs with these keys, a pool of three SGSNs, and one SGSN outside it."""
    config = lab.config(*(f"{role}{n}" for role in ("sgsn", "vlr") for n in range(1, 5)),
                        pool=["vlr1", "vlr2", "vlr3", "vlr4"], max_subscribers=300000)
    config["pools"][0] |= keys
    config["pools"].append({"name": "core", "number": "9990020010012", "reset_policy": sgsn_policy,
                            "members": ["sgsn1", "sgsn2", "sgsn3"]})
    return config


def promising(lab, gateway, **keys):
    """The path of a file that tells the judge other things of the first pool than are true."""
    config = copy.deepcopy(gateway.config)
    config["pools"][0] |= keys
    return write_config(config, lab.folder / "promised.yaml")


def relayed(lab, config, tamper):
    """The path of a file that sends the nodes to a relay in front of the gateway."""
    lab.opened.append(Relay(lab.gateway_address(), RELAY_PORT, tamper))
    config["listen"][0]["port"] = RELAY_PORT
    return write_config(config, lab.folder / "relayed.yaml")


def failure(lab, path, name, *flags):
    row, = drill(lab, path, name, *flags, status=1).values()
    assert row["result"] == "failed"
    return row["reason"], row["figures"]


def members(gateway):
    return {member["node"]: member for member in gateway.ctl("pools")["pools"][0]["members"]}


def assert_at_rest(gateway):
    assert {(member["draining"], member["evacuation"], member["resets_owed"])
            for member in members(gateway).values()} == {(False, "idle", 0)}
    assert not gateway.ctl("pools")["pools"][0]["rebalancing"]


def test_every_drill_passes_and_leaves_the_pool_in_service(lab):
    config = with_pools(lab)
    config["m3ua"] = {"t_r": "200ms"}
    config["pools"][0] |= {"evacuate_after": "1s", "silent_after": "500ms"}
    config["pools"].append({"name": "rural", "number": "999001002", "reset_policy": "absorb",
                            "members": [{"node": "vlr4"}]})
    entry(config, "vlr3")["overload"] = {"update_rate": 2000}
    gateway = lab.start(config)
    rows = drill(lab, gateway.path, "drills")
    assert rows.pop("member-vlr-resets-spread")["result"] == "not-applicable"
    assert len(rows) == 16 and {row["result"] for row in rows.values()} == {"passed"}
    assert rows["member-vlr-resets-absorb"]["figures"]["stranded_until_they_moved"] > 0
    assert rows["vlr-dies-and-returns"]["figures"]["served_by_others"] > 0
    assert rows["storm-on-slow-vlr"]["figures"]["timed_out"] > 0
    assert rows["storm-on-protected-vlr"]["figures"]["rejected"] > 0
    assert_at_rest(gateway)


def test_under_spread_the_drills_pass_with_older_sgsns(lab):
    config = with_pools(lab)
    for pool in config["pools"]:
        pool["reset_policy"] = "spread"
    gateway = lab.start(config)
    rows = {name: drill(lab, gateway.path, f"drill-{name}")[name]
            for name in ("member-vlr-resets-spread", "member-sgsn-resets", "evacuation")}
    assert {row["result"] for row in rows.values()} == {"passed"}
    assert rows["evacuation"]["figures"]["pages_rejected"] > 0
    assert_at_rest(gateway)


@over("tcp", "dpdk")
def test_all_scenarios_pass_in_one_run_at_default_settings(lab):
    config = lab.config(pool=["vlr1", "vlr2"])
    gateway = lab.start(on_memif(lab, config) if lab.transport == "dpdk" else config)
    rows = finish(start_load(lab, gateway.path, "--scenario", "all", "--json"))["scenarios"]
    passed = {row["name"] for row in rows if row["result"] == "passed"}
    assert {"drill-evacuation", "drill-vlr-restarts-under-calls", "update-surplus-accept"} <= passed
    assert all(row["result"] == "not-applicable" for row in rows if row["name"] not in passed)


@over("dpdk")
def test_a_vlr_dies_and_returns_over_memif(lab):
    gateway = lab.start(on_memif(lab, one_pool(lab) | {"m3ua": {"t_r": "200ms"}}))
    row, = drill(lab, gateway.path, "drill-vlr-dies-and-returns").values()
    assert row["result"] == "passed" and row["figures"]["served_by_others"] > 0


def test_a_vlr_with_100000_mobiles_is_evacuated_while_paging_goes_on(lab):
    gateway = lab.start(one_pool(lab))
    row, = drill(lab, gateway.path, "drill-evacuation", *SAME_IDENTITY, subscribers=200000).values()
    figures = row["figures"]
    assert figures["held"] == 100000 and figures["remaining"] == 0
    assert figures["reachable"] == 200000 and figures["pages_over_gs"] == figures["calls"] > 100000
    assert figures["calls_missed"] == figures["updates_after_restart"] == 0
    assert members(gateway)["vlr1"]["hints"] == 0


@pytest.mark.parametrize("name", ["vlr-restarts-under-calls", "sgsn-restarts-under-calls",
                                  "vlr-dies-for-good"])
def test_the_other_members_miss_no_page_and_its_own_mobiles_return(lab, name):
    gateway = lab.start(pools_of_both(lab, evacuate_after="500ms"))
    figures = drill(lab, gateway.path, f"drill-{name}")[name]["figures"]
    assert figures["calls_to_others"] > 500 and figures["pages_missed_by_others"] == 0
    assert figures["returned"] == figures["held"] > 200 and figures["reachable"] == 1000


@pytest.mark.parametrize("role", ["vlr", "sgsn"])
def test_a_spread_costs_the_other_members_pages(lab, role):
    policy = {"reset_policy" if role == "vlr" else "sgsn_policy": "spread"}
    gateway = lab.start(pools_of_both(lab, **policy))
    reason, figures = failure(lab, gateway.path, f"drill-{role}-restarts-under-calls")
    assert "calls to the other members' mobiles missed their page over Gs" in reason
    assert figures["pages_missed_by_others"] > 0 and figures["returned"] == figures["held"]


@pytest.mark.parametrize("name, keys, flags", [
    ("vlr-restarts-under-calls", {}, ["--conduct", "unreliable-vlr=ignore"]),
    ("vlr-dies-for-good", {"evacuate_after": "0s"}, [])])
def test_mobiles_that_do_not_return_fail_the_drill(lab, name, keys, flags):
    gateway = lab.start(pools_of_both(lab, **keys))
    reason, figures = failure(lab, gateway.path, f"drill-{name}", *flags)
    assert "only 0 of vlr1's 250 mobiles have returned" in reason
    assert figures["pages_missed_by_others"] == 0


def test_an_evacuation_before_its_time_fails_the_drill(lab):
    gateway = lab.start(pools_of_both(lab, evacuate_after="100ms"))
    path = promising(lab, gateway, evacuate_after="60s")
    assert "but evacuate_after is 60 s" in failure(lab, path, "drill-vlr-dies-for-good")[0]


def test_one_older_sgsn_makes_an_evacuation_miss_pages(lab):
    gateway = lab.start(pools_of_both(lab))
    reason, figures = failure(lab, gateway.path, "drill-evacuation", *SAME_IDENTITY,
                              "--conduct", "sgsn4:at-vlr-reset=end")
    assert "missed their page over Gs" in reason
    assert 0 < figures["pages_rejected"] <= figures["pages_missed"] < figures["calls"] / 2


@pytest.mark.hostile
def test_a_reset_passed_on_from_the_emptied_member_fails_the_drill(lab):
    """A relay repeats the evacuation's reset to the SGSN when the member is acknowledged."""
    resets = []

    def pass_on(relay, node, message):
        if bssap.reset(vlr=POOL_NUMBER) in message:
            resets.append((node, message))
        elif bssap.reset_ack(sgsn=entry(config, "sgsn1")["number"]) in message:
            sgsn, reset = resets[0]
            sgsn.sendall(reset)
        node.sendall(message)

    gateway = lab.start(lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"]))
    config = copy.deepcopy(gateway.config)
    reason, figures = failure(lab, relayed(lab, config, pass_on), "drill-evacuation",
                              *SAME_IDENTITY, "--rate", 1000)
    assert "though it was empty" in reason and figures["updates_after_restart"] > 0


def with_old_lac(update, wanted):
    """None unless it is an update with an Old LAI. `wanted` maps the new and the old LAC."""
    found = re.search(rb"(?s)\x18\x08\x00\xf1\x10(..).{6}\x04\x05\x00\xf1\x10(..)", update)
    if not found:
        return None
    lac = wanted(*(int.from_bytes(octets, "big") for octets in found.groups()))
    return update[:found.start(2)] + lac.to_bytes(2, "big") + update[found.end(2):]


@pytest.mark.hostile
@pytest.mark.parametrize("wanted, faulty", [
    (lambda new, old: old, False),
    (lambda new, old: (new - 1 ^ 1) + 1 if old == 4000 else old, True),
    (lambda new, old: 4000, True)], ids=["as-it-is", "a-move-without-it", "a-stay-with-it"])
def test_only_a_move_has_the_pools_non_broadcast_lai(lab, wanted, faulty):
    """The mobiles change location area twice: they stay the first time, and move the second."""
    updates, spoilt = [], []

    def tamper(relay, node, message):
        changed = with_old_lac(message, wanted)
        updates.extend([message] if changed else [])
        if changed and changed != message and not spoilt:
            spoilt.append(message := changed)
        node.sendall(message)

    config = copy.deepcopy(lab.start(one_pool(lab, non_broadcast_lai="001-01-4000")).config)
    row, = drill(lab, relayed(lab, config, tamper), "drill-rebalance", subscribers=20,
                 status=int(faulty)).values()
    assert ("altered: LOCATION-UPDATE-REQUEST" in row.get("reason", "")) == faulty
    assert sum(with_old_lac(update, lambda *_: 4000) == update for update in updates) >= 10


def test_a_sick_vlr_is_taken_out_probed_and_put_back(lab):
    gateway = lab.start(pools_of_both(lab, silent_after="300ms"))
    figures = drill(lab, gateway.path, "drill-sick-vlr")["sick-vlr"]["figures"]
    assert figures["rejected_until_out"] >= 3 and figures["accepted_afterwards"] == 40
    assert 0 < figures["probes"] < figures["updates_while_out"] / 2


def test_a_sick_vlr_that_stays_in_service_fails_the_drill(lab):
    gateway = lab.start(pools_of_both(lab, silent_after="0s"))
    reason, _ = failure(lab, gateway.path, "drill-sick-vlr", "--timeout", 1)
    assert "still waiting for the sick VLR to be taken out" in reason


def test_a_reset_under_a_members_own_number_is_no_fault(lab):
    gateway = lab.start(one_pool(lab))
    finish(start_load(lab, gateway.path, "--route", "point-code", duration=0))
    assert members(gateway)["vlr1"]["under_own_number"] > 0
    row, = drill(lab, gateway.path, "drill-member-vlr-resets-standard").values()
    assert row["result"] == "passed" and members(gateway)["vlr1"]["under_own_number"] == 0


def test_a_drill_with_nobody_at_its_vlr_does_not_pass(lab):
    gateway = lab.start(one_pool(lab))
    gateway.ctl("drain", "vlr1", "--force")
    row, = drill(lab, gateway.path, "drill-vlr-restarts-under-calls").values()
    assert row["result"] == "not-applicable" and "only 0 of the mobiles" in row["reason"]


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
    """The gateway absorbs, but the judge was promised that the reset would be passed on."""
    gateway = lab.start(one_pool(lab, reset_policy="absorb"))
    path = promising(lab, gateway, reset_policy="standard")
    reason, _ = failure(lab, path, "drill-member-vlr-resets-standard", "--timeout", 2)
    assert "resets that are due" in reason


@pytest.mark.hostile
def test_the_judge_sees_a_healthy_member_that_was_reset(lab):
    gateway = lab.start(one_pool(lab, reset_policy="spread"))
    path = promising(lab, gateway, reset_policy="standard")
    reason, _ = failure(lab, path, "drill-member-vlr-resets-standard", "--timeout", 2, "--rate", 1)
    assert "vlr2 got a reset, though none was due to it" in reason
