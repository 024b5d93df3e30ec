"""What the tests of the DPDK transport share."""
import os

import pytest

from . import bssap
from .process import eventually, program


@pytest.fixture
def transport():
    """A module that imports this has its `lab` on DPDK."""
    return "dpdk"


def offloading_card():
    """An environment in which a gateway's ports offer a card's checksum offloads."""
    return {"LD_PRELOAD": str(program("tests/unit/io/offloading_card.so")),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}


def counters(gateway):
    return gateway.status()["counters"]


def expect_counted(gateway, **least):
    def reached():
        now = counters(gateway)
        return all(now[name] >= count for name, count in least.items())
    eventually(reached, f"counters of at least {least}")


def exchange(first, second, count=200, start=0, padding=0):
    """Messages cross the gateway both ways, complete and in order."""
    messages = bssap.numbered(count, start=start, padding=padding)
    for sender, receiver in (first, second), (second, first):
        sender.send_all(receiver, messages)
        receiver.receive_all(messages)


def paths(gateway, link, field):
    return {path["address"]: path[field] for path in gateway.link(link)["paths"]}
