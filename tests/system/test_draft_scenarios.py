"""The emulated nodes play the 1997 draft's procedures through the gateway."""
import pytest

from lab import entry, over
from lab.load import finish, on_memif, start_load


def play(lab, config, route="global-title"):
    gateway = lab.start(on_memif(lab, config) if lab.transport == "dpdk" else config)
    report = finish(start_load(lab, gateway.path, "--scenario", "scripted", "--json",
                               "--route", route))
    return {scenario["name"]: scenario["result"] for scenario in report["scenarios"]
            if scenario["name"].startswith("draft-")}


@over("tcp", "dpdk")
@pytest.mark.hostile
@pytest.mark.parametrize("pool, route", [([], "point-code"), (["vlr4"], "global-title")],
                         ids=["transferred", "pooled"])
def test_every_draft_scenario_passes(lab, pool, route):
    config = lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", "vlr3", "vlr4", pool=pool)
    for name in ("sgsn2", "vlr2", "vlr3", "vlr4"):
        entry(config, name)["dialect"] = "gsm0918-draft"
    results = play(lab, config, route)
    assert len(results) >= 30 and set(results.values()) == {"passed"}


def test_they_do_not_apply_without_draft_nodes(lab):
    assert set(play(lab, lab.config("sgsn1", "vlr1")).values()) == {"not-applicable"}
