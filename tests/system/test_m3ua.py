"""M3UA's roles, traffic modes and timers (RFC 4666 section 4)."""
import pytest

from lab import attach, bssap, entry, expect_load_sharing, m3ua, over, over_all
from lab.m3ua import Error, Kind, Mode, Parameters, Status

IMSI = bssap.subscriber()


def start(lab, links=None, **settings):
    """vlr1 has these links and M3UA settings."""
    config = lab.config("sgsn1", "vlr1")
    vlr = entry(config, "vlr1")
    vlr.update({"m3ua": settings} if settings else {}, links=links or vlr["links"])
    return lab.start(config), *lab.connect("sgsn1")


def start_with_two_asps(lab, **settings):
    """Both of vlr1's ASPs are connected and down."""
    addresses = [lab.address("vlr1"), lab.address(29)]
    return *start(lab, [{"remote": [address]} for address in addresses], **settings), \
        *(lab.dial("vlr1", [address]) for address in addresses)


@over_all
def test_an_asp_comes_up_and_goes_down(lab):
    gateway, _ = start(lab)
    vlr = lab.dial("vlr1")
    context = {"routing_context": vlr.routing_context}
    gateway.expect_link("vlr1/1", state="asp-down")
    assert not vlr.ask(Kind.ASPUP).stream
    vlr.expect(Kind.NTFY, status=Status.AS_INACTIVE, **context)
    gateway.expect_link("vlr1/1", state="asp-inactive")
    assert vlr.ask(Kind.ASPAC, **context).has(**context)
    vlr.expect(Kind.NTFY, status=Status.AS_ACTIVE, **context)
    assert gateway.node("vlr1")["state"] == "up"
    assert vlr.ask(Kind.ASPIA, **context).has(**context)
    vlr.expect(Kind.NTFY, status=Status.AS_PENDING, **context)
    vlr.ask(Kind.ASPDN)
    gateway.expect_link("vlr1/1", state="asp-down")


@over("dpdk", "sctp")
def test_data_is_spread_over_the_streams_but_the_first(lab):
    _, sgsn = start(lab)
    vlr, = lab.connect("vlr1", streams=5)
    sgsn.send_all(vlr, bssap.numbered(200))
    used = {(bssap.imsi_of(got.data), got.message.stream)
            for got in (vlr.receive() for _ in range(200))}
    assert len(used) == 50 and {stream for _, stream in used} == {1, 2, 3, 4}


@over_all
def test_a_new_connection_replaces_the_old(lab):
    _, sgsn = start(lab)
    old, = lab.connect("vlr1")
    new, = lab.connect("vlr1")
    old.expect_closed()
    attach(sgsn, new, IMSI)


@over_all
def test_the_gateway_dials_as_an_asp_and_dials_again(lab):
    gateway, sgsn = start(lab, [{**lab.dialled_link("vlr1"), "asp_identifier": 77}], role="asp",
                          traffic_mode="loadshare")
    listener = lab.listen("vlr1")
    for _ in range(2):
        vlr = listener.accept()
        assert vlr.answer(Kind.ASPUP).has(asp_identifier=77)
        assert vlr.answer(Kind.ASPAC).has(routing_context=201, traffic_mode=Mode.LOADSHARE)
        gateway.expect_node("vlr1", state="up")
        attach(sgsn, vlr, IMSI)
        vlr.abort()


def test_the_gateway_dials_as_an_sg(lab):
    _, sgsn = start(lab, [lab.dialled_link("vlr1")], role="sg")
    attach(sgsn, lab.listen("vlr1").accept().activate(), IMSI)


def test_an_unacknowledged_request_is_repeated(lab):
    gateway, _ = start(lab, role="asp", t_ack="100ms")
    vlr = lab.dial("vlr1")
    for kind in Kind.ASPUP, Kind.ASPAC:
        vlr.expect(kind)
        vlr.answer(kind)
    gateway.expect_node("vlr1", state="up")


@pytest.mark.parametrize("dials", [False, True])
def test_ipsp_single_exchange_is_started_by_the_end_that_dials(lab, dials):
    gateway, sgsn = start(lab, dials and [lab.dialled_link("vlr1")], role="ipsp", exchange="single")
    vlr = lab.listen("vlr1").accept().serve() if dials else lab.dial("vlr1").activate()
    gateway.expect_node("vlr1", state="up")
    attach(sgsn, vlr, IMSI)
    vlr.expect_silence(Kind.ASPUP)


def test_ipsp_double_exchange_is_started_by_both(lab):
    gateway, sgsn = start(lab, role="ipsp", exchange="double")
    vlr = lab.dial("vlr1").activate().serve()
    gateway.expect_node("vlr1", state="up")
    attach(sgsn, vlr, IMSI)


def test_override_gives_all_traffic_to_the_latest_asp(lab):
    _, sgsn, first, second = start_with_two_asps(lab, traffic_mode="override")
    first.activate(Mode.OVERRIDE)
    second.activate(Mode.OVERRIDE)
    first.expect(Kind.NTFY, status=Status.ALTERNATE_ASP_ACTIVE)
    messages = bssap.numbered(100)
    sgsn.send_all(second, messages)
    second.receive_all(messages)
    first.expect_silence()


def test_loadshare_keeps_each_subscriber_on_one_asp(lab):
    _, sgsn, *asps = start_with_two_asps(lab, traffic_mode="loadshare")
    for asp in asps:
        asp.activate(Mode.LOADSHARE)
    messages = bssap.numbered(300)
    sgsn.send_all(asps[0], messages)
    expect_load_sharing(asps, messages)


def test_broadcast_gives_every_asp_everything(lab):
    _, sgsn, *asps = start_with_two_asps(lab, traffic_mode="broadcast")
    for asp in asps:
        asp.activate(Mode.BROADCAST)
    messages = bssap.numbered(100)
    sgsn.send_all(asps[0], messages)
    for asp in asps:
        asp.receive_all(messages)


@over_all
def test_messages_wait_t_r_for_another_asp(lab):
    gateway, sgsn, first, second = start_with_two_asps(lab, t_r="30s")
    first.activate()
    second.ask(Kind.ASPUP)
    first.abort()
    second.expect(Kind.NTFY, status=Status.AS_PENDING)
    messages = bssap.numbered(200)
    sgsn.send_all(second, messages)
    gateway.expect_node("sgsn1", received=len(messages))
    gateway.expect_node("vlr1", state="recovering")
    second.ask(Kind.ASPAC)
    second.receive_all(messages)
    assert not sgsn.poll(Kind.DUNA, 0, affected=201)


def test_when_t_r_runs_out_what_waited_is_counted(lab):
    gateway, sgsn = start(lab, t_r="1s")
    vlr, = lab.connect("vlr1")
    vlr.ask(Kind.ASPIA)
    sgsn.forget()
    sgsn.send_all(vlr, bssap.numbered(20))
    sgsn.expect(Kind.DUNA, affected=vlr.point_code)
    gateway.expect_drops(unreachable=20)
    vlr.ask(Kind.ASPAC)
    vlr.expect_silence()


def test_a_peer_that_answers_no_heartbeat_is_dropped(lab):
    gateway, _ = start(lab, t_beat="500ms")
    vlr, = lab.connect("vlr1")
    vlr.answers_heartbeats = False
    vlr.expect(Kind.BEAT)
    vlr.expect_closed()
    gateway.expect_link("vlr1/1", state="disconnected")


def test_the_network_appearance_is_sent_and_checked(lab):
    _, sgsn = start(lab, network_appearance=7)
    vlr, = lab.connect("vlr1")
    sent = sgsn.send(vlr, bssap.update(IMSI, sgsn.number))
    assert vlr.receive().message.has(network_appearance=7)
    vlr.send_m3ua(Kind.DATA, network_appearance=8, protocol_data=sent.encode())
    vlr.expect(Kind.ERR, error_code=Error.INVALID_NETWORK_APPEARANCE, network_appearance=8)


def test_a_configured_asp_identifier_is_required(lab):
    start(lab, [{"remote": [lab.address("vlr1")], "asp_identifier": 5}])
    vlr = lab.dial("vlr1")
    for identifier, error in [(None, Error.ASP_IDENTIFIER_REQUIRED),
                              (6, Error.INVALID_ASP_IDENTIFIER)]:
        vlr.send_m3ua(Kind.ASPUP, asp_identifier=identifier)
        vlr.expect(Kind.ERR, error_code=error)
    vlr.activate(asp_identifier=5)


def test_registration_grants_a_nodes_own_key_and_no_other(lab):
    start(lab, registration=True)
    vlr = lab.dial("vlr1")
    vlr.ask(Kind.ASPUP)

    def register(point_code):
        vlr.send_m3ua(Kind.REG_REQ,
                      routing_key=m3ua.parameters(key_identifier=9, destination=point_code))
        return Parameters(vlr.expect(Kind.REG_RSP)["registration_result"])

    assert register(101).number("registration_status") != 0
    granted = register(201)
    assert [granted.number(name) for name in granted] == [9, 0, 201]
