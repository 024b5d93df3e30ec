"""deploy/demo, run from another folder as a newcomer would. It always uses build/."""
import os
import re
import shlex
import signal
from pathlib import Path

import pytest

from lab import ROOT, eventually, web

DEMO = ROOT / "deploy/demo"
BUILD_SECONDS = 600


def demo_folders():
    return set(Path("/tmp").glob("gsgw-demo.*"))


def users_of(folder):
    """The names of the programs whose command lines mention it."""
    names = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = path.read_text(errors="replace").split("\0")
        except OSError:
            continue
        if f"{folder}/gsgw.yaml" in words:
            names.append(Path(words[0]).name)
    return sorted(names)


def test_it_reports_a_faultless_run_even_on_one_core(lab):
    before, core = demo_folders(), min(os.sched_getaffinity(0))
    report = lab.host.run("taskset", "-c", core, DEMO, seconds=BUILD_SECONDS).stdout
    for line in r"messages a second: [1-9]", r"latency: p50", r"lost: 0$", r"state\W+associated$":
        assert re.search(f"(?im)^{line}", report), report
    assert demo_folders() <= before


def test_the_failover_keeps_every_subscriber(lab):
    before = demo_folders()
    report = lab.host.run(DEMO, "--failover", seconds=BUILD_SECONDS).stdout
    for line in r"traffic flows after: \d+ ms", r"subscribers kept: 100000 of 100000$", r"lost: 0$":
        assert re.search(f"(?im)^{line}", report), report
    assert demo_folders() <= before


def test_what_it_keeps_can_be_explored_and_stopped_as_it_says(lab):
    news, advice = lab.host.run(DEMO, "--keep", seconds=BUILD_SECONDS).stdout.split("To explore:")
    *looks, stop = (shlex.split(line) for line in advice.splitlines() if line.startswith("    "))
    folder = Path(stop[-1]).parent
    try:
        assert users_of(folder) == ["gsgw", "gsgw-load"]
        assert "<title>gsgw" in web.request(news.split("http://")[1].split("/")[0], "/")[1]
        assert looks and all(lab.host.run(*look).stdout for look in looks if "trace" not in look)
        assert "LOCATION-UPDATE-ACCEPT" in lab.host.run(*looks[-3]).stdout
        trace = lab.host.spawn(*looks[-1][:-2])
        eventually(lambda: "imsi=" in trace.stdout, "a message of the sample subscriber", 120)

        ctl, history = looks[-3][:3], looks[-3]
        assert "table_filling" not in lab.host.run(*ctl, "alarms").stdout
        vlr = re.search(r"(?m)^vlr: +(\w+)", lab.host.run(*history).stdout)[1]
        lab.host.run(*ctl, "drain", vlr)
        moved = re.compile(rf"to (\w+): {vlr} is draining\n(.*\n)*.*ACCEPT +\1 .* sent to")
        eventually(lambda: moved.search(lab.host.run(*history).stdout), "another VLR's accept", 120)
    finally:
        lab.host.run(*stop, seconds=60)
    assert users_of(folder) == [] and not folder.exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_cleans_up_when_interrupted(lab, number):
    before = demo_folders()
    demo = lab.host.spawn("env", "--default-signal", DEMO)
    folder, = eventually(lambda: demo_folders() - before, "the demo's folder", BUILD_SECONDS)
    eventually(lambda: "gsgw-load" in users_of(folder), "the generator")
    assert demo.stop(number) == 128 + number
    assert users_of(folder) == [] and not folder.exists()
