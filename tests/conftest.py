"""Gives every system test a network namespace, and the `lab` fixture."""
import contextlib
import functools
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from lab import ROOT, network
from lab.guest import Kernel
from lab.lab import Lab

MARKS = [
    "over(*transports): run once for each of these; without it, `lab` is on tcp",
    "hostile: sends bad input, so it also runs on the build with ASan and UBSan",
    "threads: exercises several workers at once, so it also runs on the build with TSan",
    "in_guest: set on tests over sctp, whose gateway runs in the guest",
]


def pytest_configure(config):
    for mark in MARKS:
        config.addinivalue_line("markers", mark)


def pytest_generate_tests(metafunc):
    if mark := metafunc.definition.get_closest_marker("over"):
        metafunc.parametrize("transport", [
            pytest.param(name, marks=[pytest.mark.in_guest] if name == "sctp" else [])
            for name in mark.args])


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"no test may skip: {report.longrepr}"
    if report.failed and (lab := getattr(item, "lab", None)):
        item.keep_files = True
        report.sections += lab.logs()


@functools.cache
def fetch_osmostp():
    return subprocess.run([ROOT / "bench/fetch-osmostp"], capture_output=True, text=True)


@pytest.fixture
def osmostp():
    """The command that runs OsmoSTP."""
    assert fetch_osmostp().returncode == 0, fetch_osmostp().stderr
    return shlex.split(fetch_osmostp().stdout)


@pytest.fixture(scope="session", autouse=True)
def namespace(request):
    if any("osmostp" in item.fixturenames for item in request.session.items):
        fetch_osmostp()  # while there is still a way out
    network.enter_namespace()
    network.build()


@pytest.fixture(scope="session")
def boot_guest(namespace):
    """A function that boots the guest the first time it is called."""
    with tempfile.TemporaryDirectory(prefix="gsgw-guest-") as folder, \
            contextlib.ExitStack() as stack:
        yield functools.cache(lambda: stack.enter_context(contextlib.closing(Kernel(Path(folder)))))


@pytest.fixture
def transport():
    return "tcp"


@pytest.fixture
def lab(request, transport, boot_guest):
    # pytest's own folders have names too long for a Unix socket's path.
    folder = Path(tempfile.mkdtemp(prefix="gsgw-test-"))
    request.node.lab = Lab(transport, folder, boot_guest)
    yield request.node.lab
    request.node.lab.close()
    if not hasattr(request.node, "keep_files"):
        del request.node.lab
        shutil.rmtree(folder, ignore_errors=True)  # the browser's helpers may still be writing
