"""The emulated nodes play the 1997 draft's procedures through the gateway."""
import json

import pytest

from lab import entry, program


def play(lab, config):
    gateway = lab.start(config)
    run = lab.host.run(program("gsgw-load"), "--config", gateway.path, "--scenario", "all",
                       "--json", check=False)
    assert run.returncode == 0, run.stderr
    return {scenario["name"]: scenario["result"] for scenario in json.loads(run.stdout)["scenarios"]
            if scenario["name"].startswith("draft-")}


@pytest.mark.hostile
@pytest.mark.parametrize("pool", [[], ["vlr4"]], ids=["alone", "pooled"])
def test_every_draft_scenario_passes(lab, pool):
    config = lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", "vlr3", "vlr4", pool=pool)
    for name in ("sgsn2", "vlr2", "vlr3", "vlr4"):
        entry(config, name)["dialect"] = "gsm0918-draft"
    results = play(lab, config)
    assert len(results) >= 30 and set(results.values()) == {"passed"}


def test_they_do_not_apply_without_draft_nodes(lab):
    assert set(play(lab, lab.config("sgsn1", "vlr1")).values()) == {"not-applicable"}
