"""Checksums that are left to a device, judged by tshark and by Linux's SCTP."""
import struct

import pytest

from lab import frames, network
from lab.dpdk import counters, exchange, expect_counted, offloading_card, transport  # noqa: F401
from lab.frames import Station, chunk, ipv4, sctp

MORE_FRAGMENTS = 0x2000


def carry_traffic(lab, capture, ipv6=False):
    peers = [lab.dial(name, local=[lab.address(name, ipv6=ipv6)]).activate()
             for name in ("sgsn1", "vlr1")]
    exchange(*peers, count=500)
    capture.expect_well_formed()


@pytest.mark.threads
@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_a_card_adds_and_verifies_checksums_for_every_worker(lab, ipv6):
    capture = lab.capture()
    gateway = lab.start(lab.config("sgsn1", "vlr1", ipv6=ipv6), env=offloading_card())
    gateway.process.expect_log("SCTP checksums added in the device, verified in the device")
    carry_traffic(lab, capture, ipv6)
    expect_counted(gateway, dpdk_frames_offloaded=10, dpdk_packets_verified=10,
                   dpdk_packets_steered=1)


def test_offload_can_be_turned_off(lab):
    capture, config = lab.capture(), lab.config("sgsn1", "vlr1")
    config["dpdk"]["ports"][0]["checksum_offload"] = False
    gateway = lab.start(config, env=offloading_card())
    gateway.process.expect_log("IPv4 checksums added in software; SCTP checksums added in software")
    carry_traffic(lab, capture)
    counted = counters(gateway)
    assert counted["dpdk_frames_offloaded"] == counted["dpdk_packets_verified"] == 0


def start_on_a_tap(lab, config, **options):
    config["dpdk"]["ports"][0]["device"] = "net_tap0,iface=tapped"
    gateway = lab.start(config, **options)
    # The driver gives the kernel's end the port's MAC address, which a bridge would keep to itself.
    network.ip("link set tapped address 02:00:00:00:77:01", "link set tapped master net0 up")
    return gateway


# Not under TSan, which reports the tap driver closing a socket that its own thread has read.
def test_a_tap_adds_ipv4_checksums_on_two_queues(lab):
    capture, config = lab.capture(), lab.config("sgsn1", "vlr1")
    config["dpdk"]["ports"][0]["queues"] = 2
    gateway = start_on_a_tap(lab, config)
    gateway.process.expect_log("IPv4 checksums added in the device; SCTP checksums added in soft")
    carry_traffic(lab, capture)
    expect_counted(gateway, dpdk_frames_offloaded=10)


@pytest.mark.hostile
def test_a_wrong_checksum_is_found_whatever_a_card_says_of_fragments(lab):
    gateway = start_on_a_tap(lab, lab.config(), env=offloading_card())
    station, ends = Station(lab), (lab.address("vlr1"), lab.gateway_address())
    good = sctp(chunk(frames.HEARTBEAT, struct.pack("!HH", 1, 64) + bytes(60)), tag=1)
    bad = good[:-1] + b"\1"
    ethernet = station.gateway_mac + station.mac + struct.pack("!H", frames.IPV4)
    for payload, fragment in (bad, 0), (bad[:40], MORE_FRAGMENTS), (bad[40:], 40 // 8), (good, 0):
        station.socket.sendto(ethernet + ipv4(*ends, payload, fragment=fragment),
                              ("tapped", frames.IPV4))
    expect_counted(gateway, sctp_packets_received=3, sctp_bad_checksum=2, net_reassembled=1,
                   dpdk_packets_verified=1)
    assert counters(gateway)["dpdk_packets_verified"] == 1
