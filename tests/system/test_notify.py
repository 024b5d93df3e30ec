"""What gsgw tells a service manager, heard on a real notify socket."""
import contextlib
import socket

import pytest

from lab.hang import hung_worker
from lab.pair import Pair, promote
from lab.process import PATIENCE


class Manager:
    def __init__(self, lab, name=None):
        self.name = name or str(lab.folder / "notify")
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(self.name.replace("@", "\0"))
        self.socket.settimeout(PATIENCE)
        lab.opened.append(self.socket)

    def environment(self, **more):
        return {"NOTIFY_SOCKET": self.name, "WATCHDOG_USEC": "400000", **more}

    def next(self):
        return dict(line.split("=", 1) for line in self.socket.recv(4096).decode().splitlines())

    def until(self, **fields):
        for _ in range(10 * PATIENCE):
            if fields.items() <= (said := self.next()).items():
                return said
        raise AssertionError(f"never heard {fields}; last heard {said}")


@pytest.mark.parametrize("name", [None, "@gsgw-notify"], ids=["file", "abstract"])
def test_it_says_when_it_is_ready_and_when_it_stops(lab, name):
    manager = Manager(lab, name)
    gateway = lab.start(env=manager.environment())
    assert manager.next() == {"READY": "1", "WATCHDOG": "1", "STATUS": "active"}
    assert manager.next() == {"WATCHDOG": "1", "STATUS": "active"}
    with contextlib.suppress(BlockingIOError):  # the socket holds only a few
        manager.socket.setblocking(False)
        while manager.next():
            pass
    gateway.stop()
    manager.until(STOPPING="1")


def test_a_watchdog_that_is_anothers_is_not_fed(lab):
    manager = Manager(lab)
    lab.start(env=manager.environment(WATCHDOG_PID="1"))
    assert manager.next() == {"READY": "1", "STATUS": "active"}


def test_the_watchdog_starves_while_a_worker_hangs(lab):
    manager = Manager(lab)
    gateway = lab.start(env=manager.environment())
    manager.until(WATCHDOG="1")
    with hung_worker(gateway):
        manager.until(STATUS="a worker hangs")
        assert [manager.next() for _ in range(5)] == [{"STATUS": "a worker hangs"}] * 5
    manager.until(WATCHDOG="1", STATUS="active")


@pytest.mark.hostile
@pytest.mark.parametrize("name", ["relative", "/" + "x" * 200, "{folder}/absent"])
def test_a_bad_notify_socket_does_not_stop_it(lab, name):
    gateway = lab.start(env={"NOTIFY_SOCKET": name.format(folder=lab.folder),
                             "WATCHDOG_USEC": "1"})
    assert gateway.status()["role"] == "active"


def test_a_standby_is_ready_too(lab):
    pair, manager = Pair(lab), Manager(lab)
    promote(pair.start("a"))
    lab.start(pair.configs["b"], env=manager.environment())
    first = manager.next()
    assert first["READY"] == "1" and first["STATUS"].startswith("standby")
    manager.until(WATCHDOG="1", STATUS="standby, synced")
