"""Reloads, resets, and tables that grow and shrink, all at once and under traffic."""
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import POOL_NUMBER, attach, attach_all, bssap, entry, eventually, write_config
from lab.flow import flowing
from lab.pair import STEADY, Pair

CROWDED = 0, 512, 1023  # a partition of each of three workers
PER_PARTITION = 400  # a table has 256 slots at first, and moves twice to take so many
FEW, PLENTY = 30, 100000


def partition_of(imsi):
    """As docs/replication.md gives it."""
    x = int(imsi.ljust(16, "f")[::-1], 16)
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9 % 2**64
    return (x ^ x >> 27) * 0x94d049bb133111eb % 2**64 >> 54


def crowded_imsis():
    imsis = (f"00101{serial:010}" for serial in itertools.count(10**9))
    return (imsi for imsi in imsis if partition_of(imsi) in CROWDED)


def relay_reset(vlr, sgsn):
    vlr.send(sgsn, bssap.reset(vlr=vlr.number))
    sgsn.receive(bssap.reset(vlr=vlr.number))


def reset_pool(sgsn, member):
    sgsn.send(POOL_NUMBER, bssap.reset(sgsn=sgsn.number))
    member.receive(bssap.reset(sgsn=sgsn.number))
    member.send(sgsn, bssap.reset_ack(vlr=member.number))
    sgsn.receive(bssap.reset_ack(vlr=POOL_NUMBER))


@pytest.mark.threads
def test_tables_grow_and_shrink_through_reloads_and_resets(lab):
    names = "sgsn1", "vlr1", "sgsn2", "vlr2", "vlr3"
    config = lab.config(*names, pool=["vlr3"], workers=3, t6_1="60s")
    config["pools"][0]["reset_timeout"] = "60s"
    active, standby = Pair(lab, config, timers=STEADY).start_both()
    sgsn1, vlr1, sgsn2, vlr2, member = lab.connect(*names)
    resident, *crowd = itertools.islice(crowded_imsis(), PER_PARTITION * len(CROWDED))
    attach(sgsn1, vlr1, resident)
    nodes = active.config["nodes"]
    orders = itertools.cycle([[entry(lab.config("vlr4"), "vlr4"), *reversed(nodes)], nodes])

    def reload(limit):
        active.config["nodes"], active.config["gateway"]["max_subscribers"] = next(orders), limit
        write_config(active.config, active.path)
        assert active.ctl("reload")["applied"]
        assert active.ctl("imsi", resident)["state"] == "associated"
        return active.status()["subscribers"]

    def grow():
        for start in range(0, len(crowd), 100):
            attach_all(sgsn2, vlr2, crowd[start:start + 100])
            relay_reset(vlr2, sgsn2)
        reset_pool(sgsn2, member)

    def shrunk():
        relay_reset(vlr2, sgsn2)
        return reload(FEW) <= FEW

    with flowing(sgsn1, vlr1), ThreadPoolExecutor() as threads:
        for _ in range(2):
            reload(PLENTY)
            growing = threads.submit(grow)
            while not growing.done():
                reload(PLENTY)
            growing.result()
            active.expect_status(associations=1)
            eventually(lambda: standby.status()["subscribers"] > len(crowd), "the standby to grow")
            eventually(shrunk, "the evictions")
    eventually(lambda: sorted(active.gsgwctl("export").stdout.split())
               == sorted(standby.gsgwctl("export").stdout.split()), "the same records")
    assert active.drops() == {}
