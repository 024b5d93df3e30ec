"""Transfer by point code, translation by title, and a pool of VLRs."""
import pytest

from lab import GATEWAY_POINT_CODE, POOL_NUMBER, attach, bssap, entry, over_all, shares
from lab.sccp import Address, Unitdata

LOW, HIGH = bssap.subscriber(hash_value=499), bssap.subscriber(hash_value=500)


@over_all
def test_a_transfer_changes_nothing_and_is_tracked(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    for source, target, data in [(sgsn, vlr, bssap.update(LOW, sgsn.number)),
                                 (vlr, sgsn, bssap.accept(LOW))]:
        unitdata = Unitdata(Address(), Address(point_code=source.point_code), data)
        sent = source.send_sccp(unitdata, target.point_code, priority=1, sls=13)
        got = target.receive()
        assert got.transfer == sent
        assert got.message.number("routing_context") == target.routing_context
    gateway.expect_imsi(LOW, state="associated", sgsn="sgsn1", vlr="vlr1")


@over_all
def test_a_translation_has_a_new_label(lab):
    lab.start()
    sgsn, vlr = lab.connect("sgsn2", "vlr2")
    got = attach(sgsn, vlr, LOW)
    assert (got.transfer.opc, got.transfer.dpc) == (GATEWAY_POINT_CODE, sgsn.point_code)
    assert (got.sccp.called.digits, got.sccp.calling.digits) == (sgsn.number, vlr.number)


def test_what_the_gateway_cannot_read_is_relayed(lab):
    gateway = lab.start()
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    update = bssap.update(LOW, sgsn.number)
    odd = [bytes([kind]) + update[1:] for kind in range(256)]
    odd += [update[:length] for length in range(1, len(update))] + [update + b"\xee\x02ab"]
    sgsn.send_all(vlr, odd)
    assert sorted(vlr.receive().data for _ in odd) == sorted(odd)
    assert gateway.drops() == {}


@over_all
@pytest.mark.threads
def test_each_subscribers_order_is_kept_among_several_workers(lab):
    gateway = lab.start(lab.config(workers=4))
    sgsn1, sgsn2, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    pairs = [(sgsn1, vlr2), (vlr2, sgsn2), (sgsn2, vlr1), (vlr1, sgsn1)]
    messages = bssap.numbered(500)
    for message in messages:
        for source, target in pairs:
            source.send(target, message)
    for _, target in pairs:
        target.receive_all(messages)
    gateway.expect_status(messages=len(pairs) * len(messages))


def start_pool(lab, members=("vlr1", "vlr2"), **keys):
    config = lab.config("sgsn1", *members, pool=members)
    config["pools"][0].update(keys)
    config["m3ua"] = {"t_r": "50ms"}
    return lab.start(config)


@over_all
def test_a_pool_shares_by_hash_and_looks_like_one_vlr(lab):
    gateway = start_pool(lab)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    for vlr, imsi in (vlr1, LOW), (vlr2, HIGH):
        assert attach(sgsn, vlr, imsi, to=POOL_NUMBER).sccp.calling.digits == POOL_NUMBER
        gateway.expect_imsi(imsi, state="associated", vlr=vlr.name)
        vlr.send(sgsn, bssap.page(imsi, vlr.number))
        sgsn.receive(bssap.page(imsi, POOL_NUMBER))
        sgsn.send(POOL_NUMBER, bssap.imsi_detach(imsi, sgsn.number))
        assert vlr.receive(bssap.imsi_detach(imsi, sgsn.number)).sccp.called.digits == vlr.number


def test_a_members_transfer_is_answered_through_the_gateway(lab):
    start_pool(lab)
    sgsn, vlr = lab.connect("sgsn1", "vlr2")
    vlr.send_sccp(Unitdata(Address(), Address(), bssap.page(LOW, vlr.number)), sgsn.point_code)
    got = sgsn.receive(bssap.page(LOW, POOL_NUMBER))
    assert (got.transfer.opc, got.sccp.calling.digits) == (GATEWAY_POINT_CODE, POOL_NUMBER)
    reject = bssap.encode(bssap.Type.PAGING_REJECT, imsi=LOW, gs_cause=3)
    sgsn.send_sccp(Unitdata(got.sccp.calling, Address(), reject), got.transfer.opc)
    vlr.receive(reject)


def test_a_pool_is_reached_at_a_point_code_of_its_own(lab):
    start_pool(lab, point_code=50)
    sgsn, _, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    sgsn.send_sccp(Unitdata(Address(), Address(), bssap.update(HIGH, sgsn.number)), dpc=50)
    vlr2.receive(bssap.update(HIGH, sgsn.number))
    vlr2.send(sgsn, bssap.accept(HIGH))
    assert sgsn.receive(bssap.accept(HIGH)).transfer.opc == 50


def test_a_pool_may_take_over_a_members_number(lab):
    config = lab.config(pool=["vlr1", "vlr2"])
    number = config["pools"][0]["number"] = entry(config, "vlr1")["number"]
    lab.start(config)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    for vlr, imsi in (vlr1, LOW), (vlr2, HIGH):
        assert attach(sgsn, vlr, imsi, to=number).sccp.calling.digits == number


def test_a_subscriber_stays_with_the_member_that_stood_in(lab):
    gateway = start_pool(lab)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    vlr1.abort()
    gateway.expect_node("vlr1", state="down")
    attach(sgsn, vlr2, LOW, to=POOL_NUMBER, moves=True)
    lab.connect("vlr1")
    attach(sgsn, vlr2, LOW, to=POOL_NUMBER, lac=2)


def test_a_dead_members_share_is_spread_over_the_others(lab):
    start_pool(lab, ["vlr1", "vlr2", "vlr3"])
    sgsn, *vlrs = lab.connect("sgsn1", "vlr2", "vlr3")
    sgsn.send_all(POOL_NUMBER, [bssap.update(bssap.subscriber(serial, serial), sgsn.number)
                                for serial in range(300)])
    assert min(map(len, shares(vlrs, 300))) > 100


@pytest.mark.parametrize("cause", [17, 22])
def test_a_pool_with_no_member_rejects_an_update(lab, cause):
    start_pool(lab, reject_cause=cause)
    sgsn, = lab.connect("sgsn1")
    sgsn.send(POOL_NUMBER, bssap.update(LOW, sgsn.number))
    assert sgsn.receive(bssap.reject(LOW, cause)).sccp.calling.digits == POOL_NUMBER


def test_a_reset_to_a_pool_reaches_every_member(lab):
    gateway = start_pool(lab)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    attach(sgsn, vlr2, HIGH, to=POOL_NUMBER)
    sgsn.send(POOL_NUMBER, bssap.reset(sgsn=sgsn.number))
    for vlr in vlr1, vlr2:
        vlr.receive(bssap.reset(sgsn=sgsn.number))
    gateway.expect_status(associations=0)
