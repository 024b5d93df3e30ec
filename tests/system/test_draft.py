"""Nodes that speak the 1997 draft, among themselves and with those that speak TS 29.018."""
import pytest

from lab import POOL_NUMBER, bssap, draft, entry, eventually, over_all
from lab.draft import Type
from lab.sccp import Address, Cause, Unitdata, segments

IMSI = bssap.subscriber(1)


def start(lab, *old, **options):
    config = lab.config(**options)
    for name in old:
        entry(config, name)["dialect"] = "gsm0918-draft"
    return lab.start(config)


def about(kind, imsi=IMSI, **elements):
    return draft.encode(kind, imsi=imsi, **elements)


def cross(source, target, sent, arrives=None, to=None):
    source.send(to or target, sent)
    return target.receive(arrives or sent)


def translated_update(imsi, sgsn):
    """The draft has no routing area or cell, which become 0, and always has an old LAI."""
    return (bssap.update(imsi, sgsn.number).replace(b"\x01\x00\x01\x0d", b"\0\0\0\x0d")
            + bssap.element("lai", draft.NO_AREA))


def expect_counters(gateway, **wanted):
    def counted():
        return {name[6:]: count for name, count in gateway.status()["counters"].items()
                if name.startswith("draft_") and count}
    eventually(lambda: counted() == wanted, f"the counters {wanted}")


@over_all
def test_draft_to_draft_is_relayed_and_tracked(lab):
    gateway = start(lab, "sgsn1", "vlr1")
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    cross(sgsn, vlr, draft.update(IMSI) + b"\x7f\x02ab")
    gateway.expect_imsi(IMSI, state="update-pending")
    cross(vlr, sgsn, draft.accept(IMSI))
    gateway.expect_imsi(IMSI, state="associated", sgsn="sgsn1", vlr="vlr1")
    for kind in (Type.SUSPEND, Type.RESUME):
        vlr.send(sgsn, about(kind), protocol_class=1)
        assert sgsn.receive(about(kind)).sccp.protocol_class == 1
    cross(sgsn, vlr, about(Type.RESUME_ACK))

    # In TS 29.018 these types would be a detach and a rejected page.
    cross(sgsn, vlr, about(Type.IMSI_DETACH))
    cross(sgsn, vlr, about(Type.MOBILE_STATUS, gs_cause=9))
    gateway.expect_status(associations=1)
    cross(sgsn, vlr, about(Type.GPRS_DETACH, gprs_detach_type=3))
    gateway.expect_imsi(IMSI, state="null")
    expect_counters(gateway)
    gateway.expect_drops()


@pytest.mark.parametrize("ending", [
    about(Type.PAGING_FAILURE, gs_cause=1), about(Type.MOBILE_STATUS, gs_cause=16),
    about(Type.IMSI_DETACH, imsi_detach_type=1), draft.encode(Type.RESET, sgsn="99900200001"),
], ids=["paging failure", "moved", "detach", "reset"])
def test_what_ends_a_draft_association(lab, ending):
    gateway = start(lab, "sgsn1", "vlr1")
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    cross(sgsn, vlr, draft.update(IMSI))
    cross(vlr, sgsn, draft.accept(IMSI))
    gateway.expect_status(associations=1)
    cross(vlr, sgsn, about(Type.PAGING))
    cross(sgsn, vlr, ending)
    gateway.expect_status(associations=0)


@over_all
def test_a_draft_vlr_serves_a_modern_sgsn(lab):
    config = lab.config()
    entry(config, "vlr1").update(dialect="gsm0918-draft", plmn="001-01")
    gateway = lab.start(config)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    cross(sgsn, vlr, bssap.update(IMSI, sgsn.number), draft.update(IMSI))
    cross(vlr, sgsn, draft.accept(IMSI), bssap.accept(IMSI))
    gateway.expect_imsi(IMSI, state="associated")
    cross(vlr, sgsn, about(Type.PAGING, cells=b"\x05\x00\x07"),
          bssap.encode(bssap.Type.PAGING_REQUEST, imsi=IMSI, vlr=vlr.number, lai=7))
    vlr.send_all(sgsn, [about(Type.SUSPEND), about(Type.RESUME)])
    assert vlr.receive(about(Type.RESUME_ACK)).sccp.calling.digits == sgsn.number
    cross(vlr, sgsn, draft.encode(Type.RESET, vlr=vlr.number), bssap.reset(vlr=vlr.number))
    cross(sgsn, vlr, bssap.reset_ack(sgsn=sgsn.number),
          draft.encode(Type.RESET_ACK, sgsn=sgsn.number))
    gateway.expect_status(associations=0)
    expect_counters(gateway, translated=5, suspends_ended=1, answered=1)


def test_a_draft_sgsn_gets_only_the_acknowledgements_that_it_asked_for(lab):
    gateway = start(lab, "sgsn1")
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    detach = bssap.encode(bssap.Type.GPRS_DETACH, imsi=IMSI, sgsn=sgsn.number, gprs_detach_type=1)
    acknowledgement = bssap.encode(bssap.Type.GPRS_DETACH_ACK, imsi=IMSI)
    cross(sgsn, vlr, about(Type.GPRS_DETACH, gprs_detach_type=3), detach)
    vlr.send(sgsn, acknowledgement)
    expect_counters(gateway, translated=1, acks_swallowed=1)
    cross(sgsn, vlr, about(Type.GPRS_DETACH, gprs_detach_type=1), detach)
    cross(vlr, sgsn, acknowledgement, about(Type.GPRS_DETACH_ACK, gprs_detach_type=1))


def test_a_pool_mixes_dialects(lab):
    gateway = start(lab, "vlr2", "sgsn2", pool=["vlr1", "vlr2"])
    sgsn, old_sgsn, vlr, old_vlr = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    low, high = bssap.subscriber(1, 100), bssap.subscriber(1, 900)
    cross(old_sgsn, vlr, draft.update(low), translated_update(low, old_sgsn), to=POOL_NUMBER)
    accept = cross(vlr, old_sgsn, bssap.accept(low), draft.accept(low))
    assert accept.sccp.calling.digits == POOL_NUMBER
    cross(sgsn, old_vlr, bssap.update(high, sgsn.number), draft.update(high), to=POOL_NUMBER)
    cross(old_vlr, sgsn, draft.accept(high), bssap.accept(high))
    gateway.expect_status(associations=2)
    page = cross(old_vlr, sgsn, about(Type.PAGING, high), bssap.page(high, POOL_NUMBER))
    assert page.sccp.calling.digits == POOL_NUMBER

    # The acknowledgement finds the member that asked, which is not the hash's.
    stray = bssap.subscriber(2, 100)
    assert cross(old_vlr, old_sgsn, about(Type.RESUME, stray)).sccp.calling.digits == POOL_NUMBER
    cross(old_sgsn, old_vlr, about(Type.RESUME_ACK, stray), to=POOL_NUMBER)

    old_sgsn.send(POOL_NUMBER, draft.encode(Type.RESET, sgsn=old_sgsn.number))
    vlr.receive(bssap.reset(sgsn=old_sgsn.number))
    old_vlr.receive(draft.encode(Type.RESET, sgsn=old_sgsn.number))
    vlr.send(old_sgsn, bssap.reset_ack(vlr=vlr.number))
    old_vlr.send(old_sgsn, draft.encode(Type.RESET_ACK, vlr=old_vlr.number))
    old_sgsn.receive(draft.encode(Type.RESET_ACK, vlr=POOL_NUMBER))
    gateway.expect_status(associations=1)


def test_a_pool_without_members_rejects_in_the_draft(lab):
    start(lab, "sgsn1", pool=["vlr1", "vlr2"])
    sgsn, = lab.connect("sgsn1")
    sgsn.send(POOL_NUMBER, draft.update(IMSI))
    sgsn.receive(about(Type.UPDATE_REJECT, reject_cause=17))


def test_a_transfer_keeps_its_label_and_addresses(lab):
    start(lab, "vlr1")
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    addresses = Address(point_code=sgsn.point_code), Address(point_code=vlr.point_code)
    vlr.send_sccp(Unitdata(*addresses, about(Type.PAGING), hops=9), dpc=sgsn.point_code, sls=11)
    delivery = sgsn.receive()
    assert delivery.sccp == Unitdata(*addresses, bssap.page(IMSI, vlr.number), hops=9)
    assert (delivery.transfer.opc, delivery.transfer.sls) == (vlr.point_code, 11)


def test_a_return_has_the_octets_that_were_sent(lab):
    gateway = start(lab, "vlr1", "sgsn2")
    old_vlr, vlr = lab.connect("vlr1", "vlr2")
    for sender, to, page in [(old_vlr, "99900200001", about(Type.PAGING)),
                             (vlr, "99900200002", bssap.page(IMSI, vlr.number))]:
        sender.send(to, page, return_on_error=True)
        assert sender.receive(page).sccp.cause == Cause.MTP_FAILURE
    gateway.expect_drops(unreachable=2)


@pytest.mark.hostile
def test_what_cannot_cross_is_answered_or_counted(lab):
    gateway = start(lab, "vlr1", "sgsn2")
    sgsn, old_sgsn, old_vlr, vlr = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    vlr.send(old_sgsn, bssap.encode(bssap.Type.ALERT_REQUEST, imsi=IMSI))
    vlr.receive(bssap.encode(bssap.Type.ALERT_ACK, imsi=IMSI))
    old_vlr.send(sgsn, about(0x33))
    old_vlr.receive(about(Type.MOBILE_STATUS, gs_cause=12))
    gateway.process.expect_log("node vlr1: cannot translate")

    activity = bssap.encode(bssap.Type.MS_ACTIVITY, imsi=IMSI)
    sgsn.send(old_vlr, activity, return_on_error=True)
    assert sgsn.receive(activity).sccp.cause is not None
    old_sgsn.send(vlr, draft.update(IMSI)[:-5])
    pieces = [about(Type.PAGING), b"rest"]
    for segment in segments(Address(sgsn.number), Address(old_vlr.number), pieces, 1):
        old_vlr.send_sccp(segment)
    gateway.expect_drops(no_equivalent=1, untranslatable=3)
    for segment in segments(Address(old_sgsn.number), Address(old_vlr.number), pieces, 2):
        old_vlr.send_sccp(segment)
        old_sgsn.receive(segment.data)
    sgsn.expect_silence()
    vlr.expect_silence()


@pytest.mark.threads
def test_a_burst_keeps_each_subscribers_order_across_workers(lab):
    gateway = start(lab, "vlr1", workers=4)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    turns = [(bssap.subscriber(serial % 70), serial) for serial in range(3000)]
    by_lai = b"\x04" + bssap.PLMN
    vlr.send_all(sgsn, [about(Type.PAGING, imsi, cells=by_lai + lac.to_bytes(2, "big"))
                        for imsi, lac in turns])
    sgsn.receive_all([bssap.encode(bssap.Type.PAGING_REQUEST, imsi=imsi, vlr=vlr.number, lai=lac)
                      for imsi, lac in turns])
    resumes = [bssap.subscriber(serial) for serial in range(1000)]
    vlr.send_all(sgsn, [about(Type.RESUME, imsi) for imsi in resumes])
    vlr.receive_all([about(Type.RESUME_ACK, imsi) for imsi in resumes])
    expect_counters(gateway, translated=3000, answered=1000)
