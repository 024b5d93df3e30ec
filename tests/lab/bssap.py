"""BSSAP+ (3GPP TS 29.018), coded apart from the product. Each function gives a message's octets."""
from enum import IntEnum

from .sccp import pack_digits, unpack_digits

PLMN = pack_digits("001f01")
NON_BROADCAST_LAC = 0xfffe


class Type(IntEnum):
    PAGING_REQUEST, PAGING_REJECT = 0x01, 0x02
    UPDATE_REQUEST, UPDATE_ACCEPT, UPDATE_REJECT, TMSI_REALLOCATION_COMPLETE = range(0x09, 0x0d)
    ALERT_REQUEST, ALERT_ACK, ALERT_REJECT, MS_ACTIVITY = range(0x0d, 0x11)
    GPRS_DETACH, GPRS_DETACH_ACK, IMSI_DETACH, IMSI_DETACH_ACK = range(0x11, 0x15)
    RESET, RESET_ACK = 0x15, 0x16
    MM_INFORMATION = 0x1a


def _imsi(digits):
    return pack_digits(("9" if len(digits) % 2 else "1") + digits, filler=15)


def _number(digits):
    return b"\x91" + pack_digits(digits, filler=15)


def _octet(value):
    return bytes([value])


def _location_area(lac):
    return PLMN + lac.to_bytes(2, "big")


# Name: identifier, and how a value is coded.
ELEMENTS = {
    "imsi": (0x01, _imsi), "vlr": (0x02, _number), "lai": (0x04, _location_area),
    "gs_cause": (0x08, _octet), "sgsn": (0x09, _number), "update_type": (0x0a, _octet),
    "classmark": (0x0d, _octet), "reject_cause": (0x0f, _octet),
    "gprs_detach_type": (0x10, _octet), "imsi_detach_type": (0x11, _octet),
    "mm_information": (0x17, bytes),
    "cgi": (0x18, lambda lac: _location_area(lac) + b"\x01\x00\x01"),
    "nri": (0x1f, lambda ten_bits: (ten_bits << 6).to_bytes(2, "big")),
}


def element(name, value, codings=ELEMENTS):
    identifier, code = codings[name]
    return bytes([identifier, len(code(value))]) + code(value)


def encode(kind, codings=ELEMENTS, /, **elements):
    return bytes([kind]) + b"".join(element(*each, codings) for each in elements.items())


def imsi_of(message):
    assert message[1] == ELEMENTS["imsi"][0], f"no IMSI leads {message.hex()}"
    value = message[3:3 + message[2]]
    return unpack_digits(value, odd=not value[0] & 8)[1:]


def subscriber(serial=0, hash_value=0):
    """An IMSI of the test network whose V = (IMSI div 10) mod 1000 is `hash_value`."""
    return f"00101{serial // 10:06}{hash_value:03}{serial % 10}"


def update(imsi, sgsn, lac=1):
    return encode(Type.UPDATE_REQUEST, imsi=imsi, sgsn=sgsn, update_type=1, cgi=lac, classmark=0x30)


def move(imsi, sgsn, lac=1):
    """The update as it reaches a pool's member that the subscriber is moving to."""
    return update(imsi, sgsn, lac) + element("lai", NON_BROADCAST_LAC)


def accept(imsi, lac=1):
    return encode(Type.UPDATE_ACCEPT, imsi=imsi, lai=lac)


def reject(imsi, cause=17, lac=1):
    return encode(Type.UPDATE_REJECT, imsi=imsi, reject_cause=cause, lai=lac)


def page(imsi, vlr):
    return encode(Type.PAGING_REQUEST, imsi=imsi, vlr=vlr)


def paging_reject(imsi, cause):
    return encode(Type.PAGING_REJECT, imsi=imsi, gs_cause=cause)


def gprs_detach(imsi, sgsn):
    return encode(Type.GPRS_DETACH, imsi=imsi, sgsn=sgsn, gprs_detach_type=2)


def imsi_detach(imsi, sgsn):
    return encode(Type.IMSI_DETACH, imsi=imsi, sgsn=sgsn, imsi_detach_type=1)


def reset(**sender):
    """`sgsn=` or `vlr=` gives the sender's number."""
    return encode(Type.RESET, **sender)


def reset_ack(**sender):
    return encode(Type.RESET_ACK, **sender)


def numbered(count, subscribers=50, start=0, padding=0):
    """Distinct messages, dealt round the subscribers, that change no association."""
    return [encode(Type.MM_INFORMATION, imsi=subscriber(serial % subscribers),
                   mm_information=serial.to_bytes(4, "big") + bytes(padding))
            for serial in range(start, start + count)]


def by_subscriber(messages):
    """Two runs of messages compare equal this way if they agree on each IMSI's order."""
    flows = {}
    for message in messages:
        flows.setdefault(imsi_of(message), []).append(message)
    return flows
