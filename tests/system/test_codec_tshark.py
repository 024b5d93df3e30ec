"""libgsgw from outside: Wireshark reads what it encodes, and other programs can link it."""
import collections
import json
import re
import subprocess
from xml.etree import ElementTree

import pytest

from lab import BUILD, ROOT

LIBRARY = BUILD / "gateway/codec"
IMSI = "999700123456784"

# By IEI, what Wireshark must show of the values in samples.c.
IES = {
    0x01: {"e212.imsi": IMSI},
    0x02: {"bssap.vlr_number": "99930000007"},
    0x03: {"bssap.tmsi": "0b:ad:ca:fe"},
    0x04: {"e212.lai.mcc": "999", "e212.lai.mnc": "70", "gsm_a.lac": "0x0102"},
    0x05: {"gsm_a.rr.chnl_needed_ch1": "2"},
    0x06: {"bssap.call_priority": "5"},
    0x07: {"bssap.tmsi_status": "1"},
    0x08: {"bssap.Gs_cause": "6"},
    0x09: {"bssap.sgsn_number": "999400000012"},
    0x0A: {"bssap.gprs_loc_upd_type": "1"},
    0x0B: {"bssap.cn_id": "4095", "bssap.plmn_id": "99:f9:07"},
    0x0D: {"gsm_a.MSC_rev": "1", "gsm_a.ES_IND": "1"},
    0x0E: {"3gpp.tmsi": "16909060"},
    0x0F: {"gsm_a.dtap.rej_cause": "22"},
    0x10: {"bssap.imsi_det_from_gprs_serv_type": "3"},
    0x11: {"bssap.ie_data": "02"},
    0x12: {"bssap.info_req": "6"},
    0x13: {"bssap.ptmsi": "c0:00:00:01"},
    0x14: {"bssap.imei": "123456789012345"},
    0x15: {"bssap.imeisv": "1234567890123456"},
    0x17: {"gsm_a.dtap.timezone": "0x04"},
    0x18: {"e212.rai.mcc": "1", "e212.rai.mnc": "231", "gsm_a.lac": "0x0304",
           "gsm_a.gm.gmm.rac": "0x05", "gsm_a.bssmap.cell_ci": "0x0607"},
    0x19: {"bssap.loc_inf_age": "300"},
    0x1A: {"bssap.mobile_station_state": "5"},
    0x1B: {"bssap.ie_data": "03:04"},
    # Wireshark gives the whole control octet as the priority.
    0x1C: {"bssap.Tom_prot_disc": "1", "bssap.e_bit": "1", "bssap.tunnel_prio": "14"},
    0x1D: {"bssap.Tom_prot_disc": "1", "bssap.e_bit": "1", "bssap.tunnel_prio": "14"},
    0x1E: {"bssap.ie_data": "99:f9:07:08:09:0a:0b"},
}

# The type and then the IEIs, in hexadecimal.
BSSAP = {
    "PAGING-REQUEST": "01 01 02 03 04 05 06 0b",
    "PAGING-REJECT": "02 01 08",
    "DOWNLINK-TUNNEL-REQUEST": "07 01 02 1c",
    "UPLINK-TUNNEL-REQUEST": "08 01 09 1d",
    "LOCATION-UPDATE-REQUEST": "09 01 09 0a 18 0d 04 07 1e 15",
    "LOCATION-UPDATE-ACCEPT": "0a 01 04 0e",
    "LOCATION-UPDATE-REJECT": "0b 01 0f",
    "TMSI-REALLOCATION-COMPLETE": "0c 01 18 1e",
    "ALERT-REQUEST": "0d 01",
    "ALERT-ACK": "0e 01",
    "ALERT-REJECT": "0f 01 08",
    "MS-ACTIVITY-INDICATION": "10 01 18 1e",
    "GPRS-DETACH-INDICATION": "11 01 09 10 18 1e",
    "GPRS-DETACH-ACK": "12 01",
    "IMSI-DETACH-INDICATION": "13 01 09 11 18 19 1e",
    "IMSI-DETACH-ACK": "14 01",
    "RESET-INDICATION": "15 09",
    "RESET-ACK": "16 02",
    "MS-INFORMATION-REQUEST": "17 01 12",
    "MS-INFORMATION-RESPONSE": "18 01 03 13 14 15 18 19 1a 1e",
    "MM-INFORMATION-REQUEST": "1a 01 17",
    "MOBILE-STATUS": "1d 01 08 1b",
    "MS-UNREACHABLE": "1f 01 08",
}

CLASS = {"class": "0x01", "handling": "0x08"}
EXTENDED = {"hops": "0x07", "segmentation.first": "0x01", "segmentation.class": "0x01",
            "segmentation.remaining": "0x00", "segmentation.slr": "0x030201"}
SCCP = {
    "UDT": {"message_type": "0x09", **CLASS},
    "UDTS": {"message_type": "0x0a", "return_cause": "0x03"},
    "XUDT": {"message_type": "0x11", **CLASS, **EXTENDED},
    "XUDTS": {"message_type": "0x12", "return_cause": "0x03", **EXTENDED},
    "XUDT-longest": {"message_type": "0x11", "optional_pointer": "1", **EXTENDED},
}

# The fields of each title format, by its number.
TITLES = {
    "itu": ["", "oe nai", "tt", "tt np es", "tt np es nai"],
    "ansi": ["", "tt np es", "tt"],
}

CONTEXT = {"routing_context": "11"}
SCOPE = {"network_appearance": "7", "affected_point_code_pc": "201", **CONTEXT}
INFO = {"info_string": "hello"}
HELLO = b"hello".hex(":")
M3UA = {
    "ERR": (0, 0, {"error_code": "25", "diagnostic_information": HELLO, **SCOPE}),
    "NTFY": (0, 1, {"status_type": "2", "status_info": "3", "asp_identifier": "17", **INFO}),
    "UDT": (1, 1, {"protocol_data_opc": "101", "protocol_data_dpc": "201", "protocol_data_si": "3",
                   "protocol_data_ni": "2", "protocol_data_mp": "1", "protocol_data_sls": "9",
                   "network_appearance": "7", "correlation_identifier": "13", **CONTEXT}),
    "DUNA": (2, 1, SCOPE),
    "DAVA": (2, 2, SCOPE),
    "DAUD": (2, 3, SCOPE),
    "SCON": (2, 4, {"concerned_dpc": "101", "congestion_level": "2", **SCOPE}),
    "DUPU": (2, 5, {"unavailability_cause": "2", "user_identity": "3", **SCOPE}),
    "DRST": (2, 6, SCOPE),
    "ASPUP": (3, 1, INFO),
    "ASPDN": (3, 2, INFO),
    "BEAT": (3, 3, {"heartbeat_data": HELLO}),
    "ASPUP-ACK": (3, 4, INFO),
    "ASPDN-ACK": (3, 5, INFO),
    "BEAT-ACK": (3, 6, {"heartbeat_data": HELLO}),
    "ASPAC": (4, 1, {"traffic_mode_type": "2", **CONTEXT}),
    "ASPIA": (4, 2, CONTEXT),
    "ASPAC-ACK": (4, 3, CONTEXT),
    "ASPIA-ACK": (4, 4, CONTEXT),
    "REG-REQ": (9, 1, {"local_rk_identifier": "19", "dpc_pc": "201", "si": "3",
                       "opc_list_pc": "102"}),
    "REG-RSP": (9, 2, {"local_rk_identifier": "19", "registration_status": "12", **CONTEXT}),
    "DEREG-REQ": (9, 3, CONTEXT),
    "DEREG-RSP": (9, 4, {"deregistration_status": "5", **CONTEXT}),
}


def run(*command, text=None):
    done = subprocess.run(command, input=text, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def link(folder, source, compiler="cc"):
    """Builds a program as a user of the shared library would, and returns its path."""
    options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
    sanitizers = next(option["value"] for option in options if option["name"] == "b_sanitize")
    run(compiler, source, "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{ROOT}/include",
        f"-L{LIBRARY}", "-lgsgw", f"-Wl,-rpath,{LIBRARY.resolve()}", "-o", folder / "program",
        *([] if sanitizers == "none" else [f"-fsanitize={sanitizers}"]))
    return folder / "program"


@pytest.fixture(scope="module", params=["itu", "ansi"])
def variant(request):
    return request.param


@pytest.fixture(scope="module")
def samples(variant, tmp_path_factory):
    """For each sample's name, the values that Wireshark shows for each field."""
    folder = tmp_path_factory.mktemp("codec")
    lines = run(link(folder, ROOT / "tests/unit/codec/samples.c"), variant).splitlines()
    messages = dict(line.split() for line in lines)
    run("text2pcap", "-q", "-S", "2905,2905,3", "-", folder / "samples.pcap",
        text="".join(f"0000 {bytes.fromhex(each).hex(' ')}\n" for each in messages.values()))
    packets = ElementTree.fromstring(run("tshark", "-r", folder / "samples.pcap", "-T", "pdml",
                                         "-o", f"mtp3.standard:{variant.upper()}"))
    shown = {name: collections.defaultdict(list) for name in messages}
    for fields, packet in zip(shown.values(), packets, strict=True):
        for field in packet.iter():
            fields[field.get("name")].append(field.get("show"))
    return shown


def assert_shows(samples, name, expected, prefix=""):
    for field, value in expected.items():
        assert value in samples[name][prefix + field], f"{prefix}{field} of {name}"


def test_wireshark_has_no_complaint(samples):
    complaints = {name: fields["_ws.expert.message"] + fields["_ws.malformed"]
                  for name, fields in samples.items()}
    assert {name: found for name, found in complaints.items() if found} == {}


def test_every_bssap_message_with_all_its_ies(samples):
    for name, layout in BSSAP.items():
        kind, *ieis = bytes.fromhex(layout)
        assert samples[name]["bssap_plus.msg_type"] == [str(kind)]
        assert samples[name]["bssap_plus.iei"] == [str(iei) for iei in ieis], name
        for iei in ieis:
            assert_shows(samples, name, IES[iei])


def test_every_sccp_message(samples, variant):
    for name, expected in SCCP.items():
        assert_shows(samples, name, expected, "sccp.")
        assert_shows(samples, name, {"sccp.called.digits": "12345", "e212.imsi": IMSI})
    assert samples["XUDT"]["sccp.importance"] == (["0x05"] if variant == "itu" else [])


@pytest.mark.parametrize("parity, digits", [("even", "123456"), ("odd", "123456789012345")])
def test_every_title_format(samples, variant, parity, digits):
    odd = parity == "odd"
    values = {"tt": "0x0e", "np": "0x01", "nai": "0x04", "es": "0x01" if odd else "0x02",
              "oe": "0x01" if odd else "0x00"}
    for number, fields in enumerate(TITLES[variant]):
        expected = {field: values[field] for field in fields.split()}
        expected |= {"gti": f"{number:#04x}", "ssn": "98", "ri": "0x00" if number else "0x01"}
        if number:
            # Format 2 cannot say that the count is odd, so its filler looks like a digit.
            expected["digits"] = digits + "0" * (odd and number == 2)
        assert_shows(samples, f"title-{number}-{parity}", expected, "sccp.called.")


def test_point_codes_in_addresses_and_management(samples, variant):
    point_code = {"pc": "4660"} if variant == "itu" else {"network": "1", "cluster": "2",
                                                          "member": "3"}
    assert_shows(samples, "UDT", {"ssn": "98", "ri": "0x01", **point_code}, "sccp.calling.")
    for kind, name in enumerate(["SSA", "SSP", "SST"], start=1):
        assert_shows(samples, name, {"message_type": f"{kind:#04x}", "ssn": "98", **point_code},
                     "sccpmg.")


def test_every_m3ua_message(samples):
    for name, (message_class, kind, fields) in M3UA.items():
        expected = {"message_class": str(message_class), "message_type": str(kind), **fields}
        assert_shows(samples, name, expected, "m3ua.")


@pytest.mark.parametrize("compiler, source", [("cc", "example.c"), ("c++", "example.cc")])
def test_the_example_in_the_manual(tmp_path, compiler, source):
    manual = (ROOT / "docs/libgsgw.md").read_text()
    code, session = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)
    (tmp_path / source).write_text(code)
    assert run(link(tmp_path, tmp_path / source, compiler)).strip() == session.splitlines()[-1]


def test_the_library_exports_its_headers_and_nothing_else():
    headers = "".join(path.read_text() for path in (ROOT / "include/gsgw").glob("*.h"))
    symbols = run("nm", "--dynamic", "--defined-only", LIBRARY / "libgsgw.so").splitlines()
    exported = {line.split()[2].split("@")[0] for line in symbols if line.split()[1] != "A"}
    assert exported == set(re.findall(r"\b(gsgw_\w+)\(", headers))
