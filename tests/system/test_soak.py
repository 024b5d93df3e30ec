"""A few rounds of tests/soak, and books that each of its checks must refuse."""
from collections import Counter
from dataclasses import replace

import pytest

from lab import NODES, bssap, m3ua, over
from lab.peer import Delivery
from lab.sccp import Address, Unitdata
from lab.soak import faults
from lab.soak.ledger import IN_DOUBT, SERIAL_OCTETS, UNREACHABLE, Harm, Ledger, Message, Window
from lab.soak.resources import ALLOWANCES, ROUNDS_MIN, Resources
from lab.soak.scene import Scene, differences

SGSN, VLR, OTHER = NODES["sgsn1"], NODES["vlr1"], NODES["vlr2"]
RECEIVED, SENT = ("received", SGSN.name), ("sent", VLR.name)


@over("dpdk")
def test_the_books_balance_as_a_link_redis_and_the_active_die(lab):
    scene = Scene(lab, seed=1)
    scene.play(faults.abort_link, faults.redis_killed)
    scene.play(faults.switch_over)
    ledger, _ = scene.play(faults.kill_active)
    assert 0 < len(ledger.awaited) < scene.traffic.serial
    assert scene.standby.status()["subscribers"] > 0


def delivery(node, sccp):
    data = m3ua.Transfer(1, node.point_code, sccp.encode()).encode()
    octets = m3ua.encode(m3ua.Kind.DATA, routing_context=node.point_code, protocol_data=data)
    return Delivery(m3ua.Message(octets), ansi=False)


def judge(arrivals, counted, window=Window(), node=VLR, **changes):
    """The checks that complain, of three messages for one IMSI."""
    ledger = Ledger(window)
    for serial, data in enumerate(bssap.numbered(3, subscribers=1)):
        ledger.note_sent(Message(serial, SGSN, VLR, bssap.subscriber(),
                                 Unitdata(Address(VLR.number), Address(SGSN.number), data)))
    for serial in arrivals:
        sccp = replace(ledger.messages[serial].arrives_as, **changes)
        ledger.note_arrival(node, delivery(node, sccp))
    found = ledger.wrong or ledger.missing() or ledger.imbalances(Counter(counted))
    return {complaint.partition(":")[0] for complaint in found}


ALL = {RECEIVED: 3, SENT: 3}


def test_each_kind_of_wrong_arrival_is_named():
    assert judge([0, 1, 2], ALL) == set()
    assert judge([0, 2], ALL) == {"lost"}
    assert judge([0, 1, 1, 2], ALL) == {"duplicated"}
    assert judge([0, 2, 1], ALL) == {"reordered"}
    assert judge([0, 1, 2], ALL, node=OTHER) == {"misrouted"}
    assert judge([0, 1, 2], ALL, calling=Address(OTHER.number)) == {"altered"}


@pytest.mark.parametrize("may_move, old_lac, checks", [
    (True, bssap.NON_BROADCAST_LAC, []),
    (True, 7, ["altered"]),
    (False, bssap.NON_BROADCAST_LAC, ["altered"]),
])
def test_only_an_update_that_may_move_gets_an_old_lai(may_move, old_lac, checks):
    def unitdata(data):
        return Unitdata(Address(VLR.number), Address(SGSN.number), data + bytes(SERIAL_OCTETS))

    imsi, ledger = bssap.subscriber(), Ledger()
    update, moved = bssap.update(imsi, SGSN.number), unitdata(bssap.move(imsi, SGSN.number))
    ledger.note_sent(Message(0, SGSN, VLR, imsi, unitdata(update),
                             moved_as=moved if may_move else None))
    ledger.note_arrival(VLR, delivery(VLR, unitdata(update + bssap.element("lai", old_lac))))
    assert [complaint.partition(":")[0] for complaint in ledger.wrong] == checks


@pytest.mark.parametrize("harm, arrivals, counted, check", [
    (Harm.NONE, [0, 1, 2], {**ALL, RECEIVED: 4}, "counters"),
    (Harm.NONE, [0, 1, 2], {**ALL, SENT: 2}, "counters"),
    (Harm.NONE, [0, 1, 2], {**ALL, ("drops", "congestion"): 1}, "counters"),
    (Harm.NONE, [0, 1, 2], {**ALL, IN_DOUBT: 1}, "counters"),
    (Harm.LOSS, [0, 2], {**ALL, IN_DOUBT: 1}, None),
    (Harm.LOSS, [0, 2], {RECEIVED: 2, SENT: 2}, None),
    (Harm.LOSS, [0, 2], {**ALL, UNREACHABLE: 1}, None),
    (Harm.LOSS, [0, 2], ALL, "counters"),
    (Harm.LOSS, [0, 2], {**ALL, SENT: 2}, "counters"),
    (Harm.LOSS, [1, 2], {**ALL, IN_DOUBT: 1}, "lost"),
    (Harm.LOSS, [0, 1], {**ALL, IN_DOUBT: 1}, "lost"),
    (Harm.UNREACHABLE, [0, 2], {**ALL, SENT: 2, UNREACHABLE: 1}, None),
    (Harm.UNREACHABLE, [0, 2], {RECEIVED: 2, SENT: 2}, "counters"),
    (Harm.UNCOUNTED, [0, 1, 2], {RECEIVED: 2, SENT: 2}, None),
    (Harm.UNCOUNTED, [0, 1, 2], {RECEIVED: 1, SENT: 2}, "counters"),
    (Harm.UNCOUNTED, [0, 2], {RECEIVED: 2, SENT: 2}, "lost"),
])
def test_a_window_excuses_only_its_harm_to_its_messages(harm, arrivals, counted, check):
    assert judge(arrivals, counted, Window(harm, (VLR.name,), range(1, 2))) == {check} - {None}


@pytest.mark.parametrize("what", ALLOWANCES)
def test_a_leak_is_growth_and_a_warm_up_is_not(what):
    resources, step = Resources(), ALLOWANCES[what] / 5
    for process, rounds_of_growth in ("leaky", ROUNDS_MIN), ("warming", ROUNDS_MIN // 3):
        resources.lives[process] = [
            dict.fromkeys(ALLOWANCES, 0) | {what: step * min(played, rounds_of_growth)}
            for played in range(ROUNDS_MIN)]
    [complaint] = resources.growth()
    assert f"{what} of leaky" in complaint


def test_a_record_that_differs_is_shown():
    assert differences("x\n1,null", "1,null\nx") == []
    assert differences("x\n1,null", "x\n1,associated") == [
        "copy: only the standby has 1,associated", "copy: only the active has 1,null"]
