"""The other build that --against names: a folder that holds one, or a commit to be built."""
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from . import machine
from .machine import Failure
from .workbench import say

PROGRAM = "gsgw-feed"


@dataclass(frozen=True)
class Baseline:
    name: str
    build: Path


def _unpack(root: Path, commit: str, tree: Path) -> None:
    """The tree appears whole or not at all, so one that is there can be trusted."""
    tree.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=tree.parent) as folder:
        archive = Path(folder, "tree.tar")
        machine.run("git", "-C", root, "archive", "--prefix=tree/", "--output", archive, commit)
        machine.run("tar", "--extract", "--file", archive, "--directory", folder)
        Path(folder, "tree").rename(tree)


def prepare(root: Path, wanted: str) -> Baseline:
    """A commit is built by its own scripts, and kept under build/against."""
    if Path(wanted, PROGRAM).is_file():
        return Baseline(wanted, Path(wanted).resolve())
    try:
        commit = machine.run("git", "-C", root, "rev-parse", "--verify", "--end-of-options",
                             f"{wanted}^{{commit}}").strip()
    except Failure as failure:
        raise Failure(f"--against: '{wanted}' is neither a folder with {PROGRAM} in it nor a "
                      f"commit of this repository ({failure})") from None
    name, tree = commit[:7], root / "build/against" / commit
    if not tree.is_dir():
        _unpack(root, commit, tree)
    if not (tree / "bench/feed").is_dir():
        raise Failure(f"--against: commit {name} is older than {PROGRAM}")
    say(f"Building {name} in {tree}")
    if subprocess.run([tree / "deploy/build", "build", PROGRAM]).returncode:
        raise Failure(f"--against: commit {name} did not build")
    return Baseline(name, tree / "build")
