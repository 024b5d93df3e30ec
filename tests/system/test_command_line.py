"""Every program's --help and --version, mistyped words, and the shell's completion."""
import os
import re
import shlex
import subprocess

import pytest

from lab import ROOT, program

PROGRAMS = ["gsgw", "gsgwctl", "gsgw-load"]
VERSION = re.search(r"(?m)^  version: '(.*)'", (ROOT / "meson.build").read_text())[1]
SCRIPTS = sorted(str(path.relative_to(ROOT))
                 for folder in ("bench", "deploy", "tests")
                 for path in (ROOT / folder).rglob("*")
                 if path.is_file() and os.access(path, os.X_OK)
                 and ROOT / "deploy/debian" not in path.parents)
ODD_NAME = "vlr $(touch ran) \"é\" `touch ran`"


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, errors="surrogateescape",
                          timeout=20)


@pytest.mark.parametrize("name", PROGRAMS + SCRIPTS)
def test_help_and_version(name):
    path = program(name) if name in PROGRAMS else ROOT / name
    helped, version = run(path, "--help"), run(path, "--version")
    assert (helped.returncode, helped.stderr) == (0, "") and "usage:" in helped.stdout.lower()
    assert (version.returncode, version.stdout) == \
        (0, f"{name if name in PROGRAMS else 'gsgw'} {VERSION}\n")


def test_each_command_has_its_own_help_and_is_in_the_manual():
    ctl, manual = program("gsgwctl"), (ROOT / "docs/gsgwctl.md").read_text()
    commands = re.findall(r"(?m)^  ([a-z]+)", run(ctl, "--help").stdout)
    assert {"status", "evacuate"} <= set(commands)
    for command in commands:
        assert run(ctl, command, "--help").stdout.startswith(f"Usage: gsgwctl {command} ")
        assert f"`{command}" in manual
    evacuate = run(ctl, "help", "evacuate").stdout
    assert "--interval TIME" in evacuate and "--share" not in evacuate


@pytest.mark.hostile
@pytest.mark.parametrize("line, advice", [
    ("gsgwctl statsu", "did you mean 'status'?"),
    ("gsgwctl evacaute --help", "did you mean 'evacuate'?"),
    ("gsgwctl status --jsno", "did you mean --json?"),
    ("gsgwctl evacuate vlr1 --intreval=2s", "did you mean --interval?"),
    ("gsgwctl evacuate vlr1 --interval soon", "takes a time such as"),
    ("gsgwctl status --socket", "--socket needs a value"),
    ("gsgwctl status --json=no", "--json takes no value"),
    ("gsgwctl status --force", "status does not take --force"),
    ("gsgwctl -x status", "no option -x"),
    ("gsgw --confg x", "did you mean --config?"),
    ("gsgw-load --subscriber=5", "did you mean --subscribers?"),
])
def test_a_mistyped_word_gets_the_nearest(line, advice):
    name, *words = line.split()
    done = run(program(name), *words)
    assert done.returncode == 2 and advice in done.stderr


@pytest.mark.hostile
@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.parametrize("word", [b"--\x1b[2J\xc2\x9b\x9b\xe2\x80\xae", b"\x1b]0;x\x07", b"-\x1b"])
def test_what_was_typed_stays_text(name, word):
    done = run(program(name), word)
    assert done.returncode == 2 and done.stderr.replace("\n", "").isprintable()


@pytest.mark.hostile
def test_a_mistyped_name_gets_the_nearest(lab):
    gateway = lab.start(lab.config(pool=["vlr1", "vlr2"]))
    for command, typed, meant in [("drain", "vrl2", "vlr2"), ("block", "sgsn2/", "sgsn2/1"),
                                  ("rebalance", "Metor", "metro")]:
        done = gateway.gsgwctl(command, typed, "--yes", check=False)
        assert done.returncode == 1 and f"did you mean '{meant}'?" in done.stderr
    refusal = gateway.gsgwctl("drain", "\x1b[2J\u202e", check=False).stderr
    assert refusal.removesuffix("\n").isprintable() and "\x1b" not in gateway.log


def completions(lab, *words):
    """What bash would offer for the last word, with its quoting undone."""
    script = '. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _gsgw; echo "${COMPREPLY[*]}"'
    offered = lab.host.run("bash", "-c", script, ROOT / "deploy/completion/gsgwctl",
                           program(words[0]), *words[1:], env={"LC_ALL": "C.UTF-8"})
    assert offered.stderr == ""
    return shlex.split(offered.stdout)


@pytest.mark.parametrize("line, offered", [
    ("gsgwctl --json un", "unblock undrain"),
    ("gsgwctl evacuate vlr1 --f", "--follow --force"),
    ("gsgwctl status --f", ""),
    ("gsgwctl --socket /absent drain v", ""),
    ("gsgw --c", "--config --check"),
    ("gsgw-load --tra", "--transport"),
    ("gsgw-load --transport = t", "tcp"),
])
def test_commands_and_options_are_completed(lab, line, offered):
    assert completions(lab, *line.split()) == offered.split()


@pytest.mark.parametrize("name", PROGRAMS)
def test_completion_knows_every_option_of_the_help(lab, name):
    listed = re.findall(r"(?m)^ +(?:-., )?(--[a-z-]+)", run(program(name), "--help").stdout)
    assert "--version" in listed and completions(lab, name, "--") == listed


@pytest.mark.hostile
def test_names_are_completed_from_the_gateway_and_never_run(lab):
    config = lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1"])
    config["nodes"][2]["name"] = ODD_NAME
    ctl = ["gsgwctl", "--socket", lab.start(config).socket]
    assert completions(lab, *ctl, "drain", "v") == ["vlr1", ODD_NAME]
    assert completions(lab, *ctl, "block", "s") == ["sgsn1/1"]
    assert completions(lab, *ctl, "rebalance", "--rate", "5", "") == ["metro"]
    assert not (lab.folder / "ran").exists()
