"""deploy/demo, run from another folder as a newcomer would. It always uses build/."""
import contextlib
import os
import re
import shlex
import signal
from pathlib import Path

import pytest

from lab import ROOT, eventually, web

DEMO = ROOT / "deploy/demo"
BUILD_SECONDS = 600
COMMAND_LINE = re.compile(r"[^\0]*/(gsgw|gsgw-load)\0--config\0(/tmp/gsgw-demo\.\w+)/")


def running():
    """(program, folder) for each demo's program in our network namespace, which no other has."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            line = (process / "cmdline").read_text(errors="replace")
            named = COMMAND_LINE.match(line)
            if named and (process / "ns/net").samefile("/proc/self/ns/net"):
                found.append((named[1], Path(named[2])))
    return sorted(found)


def start(lab, *command):
    """Returns the demo and its folder, once its generator runs."""
    def generator_runs():
        assert demo.returncode is None, demo.stderr
        return dict(running()).get("gsgw-load")

    demo = lab.host.spawn(*command)
    return demo, eventually(generator_runs, "the generator", BUILD_SECONDS)


def expect_report(lab, command, *lines):
    demo, folder = start(lab, *command)
    assert demo.wait(BUILD_SECONDS) == 0, demo.stderr
    for line in lines:
        assert re.search(f"(?im)^{line}", demo.stdout), demo.stdout
    assert running() == [] and not folder.exists()


def test_it_reports_a_faultless_run_and_a_harmless_restart_even_on_one_core(lab):
    expect_report(lab, ["taskset", "-c", min(os.sched_getaffinity(0)), DEMO],
                  r"messages a second: [1-9]", r"latency: p50", r"lost: 0$", r"state\W+associated$",
                  r" +calls_to_others: [1-9]", r" +pages_missed_by_others: 0$",
                  r" +held: 5000\n +returned: 5000$", r"1 passed, 0 failed",
                  r"vlr1 .* 255000 +0 .*(\nvlr\d .* 255000 +250000 .*){3}")


def test_the_failover_keeps_every_subscriber(lab):
    expect_report(lab, [DEMO, "--failover"], r"traffic flows after: \d+ ms",
                  r"subscribers kept: 100000 of 100000$", r"lost: 0$")


def test_what_it_keeps_can_be_explored_and_stopped_as_it_says(lab):
    news, advice = lab.host.run(DEMO, "--keep", seconds=BUILD_SECONDS).stdout.split("To explore:")
    *looks, stop = (shlex.split(line) for line in advice.splitlines() if line.startswith("    "))
    folder = Path(stop[-1]).parent
    try:
        assert running() == [("gsgw", folder), ("gsgw-load", folder)]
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
    assert running() == [] and not folder.exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_cleans_up_when_interrupted(lab, number):
    demo, folder = start(lab, "env", "--default-signal", DEMO)
    assert demo.stop(number) == 128 + number
    assert running() == [] and not folder.exists()
