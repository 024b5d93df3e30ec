"""An install from a git URL by the manual's steps, used after the source has gone."""
import os
import re
import shutil

import pytest

from lab import ROOT, manual
from lab.clean_root import ENVIRONMENT, WHEN_IDLE, run

# Steps that write to /usr/local and /etc change only folders of the test's own.
PRIVATE_SYSTEM = """
mount --bind local /usr/local
mount -t overlay -o lowerdir=/etc,upperdir=etc,workdir=work overlay /etc
mount -t tmpfs run /run
ip link set lo up
export PATH=/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin
sudo() { "$@"; }
"""
# The steps are under test here. The optimised build, with its warnings, is the system tests'.
UNOPTIMISED = {"CFLAGS": "-O0 -g0 -fno-lto -w"}


class System:
    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / "local"
        for name in "local", "etc", "work":
            (folder / name).mkdir(parents=True)

    def run(self, script, env=ENVIRONMENT, prefix=()):
        return run(*prefix, "unshare", "--mount", "--net", "--pid", "--fork", "--kill-child",
                   "--mount-proc", "bash", "-ec", PRIVATE_SYSTEM + script, cwd=self.folder,
                   env=env).stdout


def publish(origin):
    """A repository of the files as they are now: the project may be a release, with no .git."""
    shutil.copytree(ROOT, origin, symlinks=True, ignore=lambda folder, names: {
        ".git", ".cache", *(["build"] if folder == str(ROOT) else [])})
    run("sh", "-ec", "git init -q; git add -A; git -c user.name=t -c user.email=t commit -qm t",
        cwd=origin)
    return f"file://{origin}"


@pytest.fixture(scope="module")
def system(workspace):
    system = System(workspace / "from-source")
    steps = manual.commands("docs/install.md", "From source")
    system.run(steps.replace("URL", publish(workspace / "origin")), os.environ | UNOPTIMISED,
               [WHEN_IDLE])
    shutil.rmtree(system.folder / "gsgw")
    shutil.rmtree(workspace / "origin")
    return system


def test_the_quick_start_works_as_written(system):
    (system.folder / "gsgw.yaml").write_text(manual.fenced("docs/quick-start.md", "yaml")[0])
    start = manual.commands("docs/quick-start.md", "Run it")
    look = manual.commands("docs/quick-start.md", "Look inside")
    printed = system.run(start + look)
    assert re.search(r"(?m)^lost: 0$", printed), printed
    assert re.search(r"(?m)^associations: +[1-9]", printed), printed


def test_a_program_finds_libgsgw_by_pkg_config(system):
    (system.folder / "example.c").write_text(manual.fenced("docs/libgsgw.md", "c")[0])
    build = manual.commands("docs/install.md", "libgsgw")
    assert system.run(f"{build}./example") == "ALERT-REQUEST for 999700123456784\n"


def test_the_unit_has_its_programs_user_and_man_pages(system):
    assert system.run("id gsgw >/dev/null; systemd-analyze verify gsgw.service 2>&1") == ""


@pytest.mark.parametrize("folder, place", [
    ("include/gsgw", "include/gsgw"), ("docs", "share/doc/gsgw/docs"),
    *((f"deploy/{name}", f"share/gsgw/{name}") for name in ("examples", "prometheus", "grafana")),
    ("deploy/systemd/drop-ins", "share/gsgw/drop-ins"),
])
def test_a_folder_is_installed_whole(system, folder, place):
    run("diff", "--recursive", ROOT / folder, system.prefix / place)


@pytest.mark.parametrize("name", ["gsgw", "gsgwctl", "gsgw-load"])
def test_a_program_has_completion_and_a_man_page_with_all_its_options(system, name):
    assert "_gsgw" in system.run(
        f". /usr/local/share/bash-completion/completions/{name}; complete -p {name}")
    options = set(re.findall(r"--[a-z-]+", system.run(f"{name} --help")))
    page = system.run(f"man {name}")
    assert "--version" in options and options <= set(re.findall(r"--[a-z-]+", page))


def test_the_configurations_man_page_has_every_key(system):
    printed = system.run("gsgw --check --config /usr/local/share/gsgw/examples/real-nic.yaml")
    keys = set(re.findall(r"(?m)^[ -]*(\w+):", printed))
    assert "rto_min" in keys and keys <= set(re.findall(r"\w+", system.run("man gsgw.yaml")))
