"""The packages, built once, and one clean root that has them installed."""
import concurrent.futures
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from lab import ROOT, manual
from lab.clean_root import WHEN_IDLE, Container, command_in, make_root, run


@pytest.fixture(scope="session", autouse=True)
def namespace():
    """These tests need apt, so each makes a network of its own for its traffic."""


@pytest.fixture(scope="session")
def workspace():
    with tempfile.TemporaryDirectory(prefix="gsgw-install-") as folder:
        yield Path(folder)


@pytest.fixture(scope="session")
def bare_root(workspace):
    """A future, so that the root is fetched while the packages are compiled."""
    with concurrent.futures.ThreadPoolExecutor() as background:
        yield background.submit(make_root, workspace / "root", "systemd", "dbus", "iproute2",
                                "redis-server")


@pytest.fixture(scope="session")
def packages(bare_root):
    """Their folder. GSGW_PACKAGES names one that is already built."""
    if "GSGW_PACKAGES" in os.environ:
        return Path(os.environ["GSGW_PACKAGES"]).resolve()
    run(WHEN_IDLE, ROOT / "deploy/package")
    return ROOT / "build/package"


@pytest.fixture(scope="session")
def container(bare_root, packages):
    """It has the packages, by the manual's command, and neither source nor compiler."""
    root = bare_root.result()
    shutil.copytree(packages, root / "build/package", ignore=shutil.ignore_patterns("*dbgsym*"))
    install = manual.commands("docs/install.md", "The Debian package").splitlines()[-1]
    run(*command_in(root, install.replace("sudo apt ", "apt --yes ")))
    run(*command_in(root, "apt-get install --yes --download-only redis-sentinel"))
    with Container(root) as booted:
        yield booted
