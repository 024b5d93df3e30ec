"""drain, evacuate, rebalance and forget, as the operator meets them."""
import subprocess

import pytest

from lab import POOL_NUMBER, attach, bssap, eventually, obey_reset

IMSIS = [bssap.subscriber(serial, hash_value=100) for serial in range(4)]


@pytest.fixture
def gateway(lab):
    return lab.start(lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", "vlr3", pool=["vlr1", "vlr2"]))


def answering(gateway, answer, *words):
    return subprocess.run(gateway.ctl_command(*words), input=answer, capture_output=True, text=True,
                          timeout=30)


def states(gateway):
    return [member["state"] for member in gateway.ctl("pools")["pools"][0]["members"]]


def test_the_last_member_is_drained_only_by_force(lab, gateway):
    sgsn, _, _ = lab.connect("sgsn1", "vlr1", "vlr2")
    gateway.ctl("drain", "vlr1")
    assert "--force" in gateway.gsgwctl("drain", "vlr2", check=False).stderr
    assert states(gateway) == ["draining", "serving"]
    assert "draining" in gateway.gsgwctl("pools").stdout
    gateway.ctl("drain", "vlr2", "--force")
    sgsn.send(POOL_NUMBER, bssap.update(IMSIS[0], sgsn.number))
    sgsn.receive(bssap.reject(IMSIS[0], 17))
    gateway.ctl("undrain", "vlr1")
    assert states(gateway) == ["serving", "draining"]
    assert "user 0 runs drain vlr1" in gateway.log


def test_an_evacuation_says_its_cost_and_asks(lab, gateway):
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    attach(sgsn, vlr1, IMSIS[0], to=POOL_NUMBER)
    attach(sgsn, vlr2, bssap.subscriber(hash_value=900), to=POOL_NUMBER)
    assert gateway.ctl("evacuate", "vlr1", "--dry-run", "--interval", "1.5m") == {
        "node": "vlr1", "state": "idle", "remaining": 1, "pool_associations": 2, "sgsns": 2,
        "sgsns_done": 0, "interval_seconds": 90, "automatic": False, "spreads": False}
    assert gateway.ctl("evacuate", "vlr1", "--dry-run", "--interval=1min")["interval_seconds"] == 60
    for answer in "", "n\n":
        refused = answering(gateway, answer, "evacuate", "vlr1")
        assert refused.returncode == 1 and "All 2 subscribers" in refused.stderr
    assert states(gateway) == ["serving", "serving"]

    assert answering(gateway, "y\n", "evacuate", "vlr1", "--interval", "1h").returncode == 0
    sgsn.receive(bssap.reset(vlr=POOL_NUMBER))
    assert gateway.ctl("evacuate", "vlr1", "--dry-run")["sgsns_done"] == 1
    assert gateway.ctl("evacuate", "vlr1", "--abort")["state"] == "idle"
    assert states(gateway) == ["draining", "serving"]


@pytest.mark.threads
def test_an_evacuation_goes_on_without_gsgwctl_and_is_followed_to_its_end(lab, gateway):
    sgsn1, sgsn2, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    attach(sgsn2, vlr1, IMSIS[0], to=POOL_NUMBER)
    words = "evacuate", "vlr1", "--yes", "--follow", "--interval", "1s"
    watcher = lab.host.spawn(*gateway.ctl_command(*words))
    watcher.expect_log("1 remaining")
    watcher.kill()
    for sgsn in sgsn1, sgsn2:
        obey_reset(sgsn, POOL_NUMBER)
    watcher = lab.host.spawn(*gateway.ctl_command(*words))
    watcher.expect_log("1 remaining, 2 of 2 SGSNs reset")
    attach(sgsn2, vlr2, IMSIS[0], to=POOL_NUMBER, moves=True)
    eventually(lambda: watcher.returncode is not None, "gsgwctl sees the end")
    assert watcher.returncode == 0 and "done" in watcher.stdout


def test_a_rebalance_ends_when_its_subscribers_are_home(lab, gateway):
    sgsn, vlr2 = lab.connect("sgsn1", "vlr2")
    for imsi in IMSIS:
        attach(sgsn, vlr2, imsi, to=POOL_NUMBER)
    (vlr1,) = lab.connect("vlr1")
    assert gateway.ctl("rebalance", "metro", "--dry-run")["remaining"] == 4
    gateway.ctl("rebalance", "metro", "--yes")
    gateway.ctl("rebalance", "metro", "--abort")
    attach(sgsn, vlr2, IMSIS[0], to=POOL_NUMBER)
    assert gateway.ctl("rebalance", "metro", "--yes", "--rate", "1000")["state"] == "running"
    for imsi in IMSIS:
        attach(sgsn, vlr1, imsi, to=POOL_NUMBER, moves=True)
    eventually(lambda: not gateway.ctl("pools")["pools"][0]["rebalancing"], "it ends by itself")


def test_a_forgotten_subscriber_goes_by_its_hash(lab, gateway):
    sgsn, vlr2 = lab.connect("sgsn1", "vlr2")
    attach(sgsn, vlr2, IMSIS[0], to=POOL_NUMBER)
    (vlr1,) = lab.connect("vlr1")
    assert [gateway.ctl("forget", IMSIS[0])["forgotten"] for _ in range(2)] == [True, False]
    gateway.expect_status(associations=0, subscribers=0)
    attach(sgsn, vlr1, IMSIS[0], to=POOL_NUMBER)
    assert IMSIS[0] not in gateway.log


@pytest.mark.hostile
def test_mistakes_are_explained(gateway):
    for words, named in [
        (["drain", "vrl1"], "did you mean 'vlr1'"), (["drain", "vlr3"], "not a member"),
        (["evacuate", "sgsn1", "--yes"], "not a member"), (["evacuate", "vlr1"], "--force"),
        (["rebalance", "metor"], "did you mean 'metro'"), (["drain", "vlr1", "--abort"], "--abort"),
        (["rebalance", "metro", "--share", "101"], "1 to 100"), (["forget", "12"], "digits"),
        (["evacuate", "vlr1", "--interval", "soon"], "500ms"),
    ]:
        done = gateway.gsgwctl(*words, check=False)
        assert done.returncode > 0 and named in done.stderr, words
