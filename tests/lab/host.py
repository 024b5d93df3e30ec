"""A gateway's host with a wrong calendar, or a disk that hangs."""
from .process import program


def _preloaded(**settings):
    return {"LD_PRELOAD": program("tests/unit/daemon/faulty_host.so"),
            "ASAN_OPTIONS": "verify_asan_link_order=0", **settings}


def shifted_clock(seconds):
    """The environment of a gateway whose calendar is so far ahead."""
    return _preloaded(HOST_CLOCK_AHEAD=str(seconds))


class SlowDisk:
    """For a gateway that is started with `env`."""

    def __init__(self, lab):
        self.sign = lab.folder / "disk-hangs"
        self.env = _preloaded(HOST_DISK_HANGS=str(self.sign))

    def hang(self):
        self.sign.touch()

    def resume(self):
        self.sign.unlink()
