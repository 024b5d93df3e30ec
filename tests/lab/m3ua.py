"""M3UA (RFC 4666), coded apart from the product. Decoding is strict: it judges the gateway."""
import struct
import time
from dataclasses import dataclass
from enum import IntEnum

PORT = 2905
PAYLOAD_PROTOCOL = 3
SPARE_USER = 15  # a service indicator under which any octets are well formed
HEADER = struct.Struct("!BBHI")
LABEL = struct.Struct("!IIBBBB")


class Kind(IntEnum):
    """The message class in the high octet and the type in the low."""
    ERR, NTFY = 0x000, 0x001
    DATA = 0x101
    DUNA, DAVA, DAUD, SCON, DUPU, DRST = range(0x201, 0x207)
    ASPUP, ASPDN, BEAT, ASPUP_ACK, ASPDN_ACK, BEAT_ACK = range(0x301, 0x307)
    ASPAC, ASPIA, ASPAC_ACK, ASPIA_ACK = range(0x401, 0x405)
    REG_REQ, REG_RSP, DEREG_REQ, DEREG_RSP = range(0x901, 0x905)


class Error(IntEnum):
    INVALID_VERSION = 0x01
    UNSUPPORTED_CLASS, UNSUPPORTED_TYPE, UNSUPPORTED_TRAFFIC_MODE = 0x03, 0x04, 0x05
    UNEXPECTED_MESSAGE, PROTOCOL_ERROR, INVALID_STREAM = 0x06, 0x07, 0x09
    MANAGEMENT_BLOCKING, ASP_IDENTIFIER_REQUIRED, INVALID_ASP_IDENTIFIER = 0x0d, 0x0e, 0x0f
    INVALID_PARAMETER_VALUE, PARAMETER_FIELD_ERROR, UNEXPECTED_PARAMETER = 0x11, 0x12, 0x13
    DESTINATION_STATUS_UNKNOWN, INVALID_NETWORK_APPEARANCE, MISSING_PARAMETER = 0x14, 0x15, 0x16
    INVALID_ROUTING_CONTEXT, NO_CONFIGURED_AS = 0x19, 0x1a


class Status(IntEnum):
    """Of a NTFY: the type in the high half and the information in the low."""
    AS_INACTIVE, AS_ACTIVE, AS_PENDING = range(0x10002, 0x10005)
    INSUFFICIENT_ASPS, ALTERNATE_ASP_ACTIVE, ASP_FAILURE = range(0x20001, 0x20004)


class Mode(IntEnum):
    OVERRIDE, LOADSHARE, BROADCAST = 1, 2, 3


TAGS = {
    "info": 0x004, "routing_context": 0x006, "diagnostic": 0x007, "heartbeat_data": 0x009,
    "traffic_mode": 0x00b, "error_code": 0x00c, "status": 0x00d, "asp_identifier": 0x011,
    "affected": 0x012, "correlation": 0x013, "network_appearance": 0x200, "user_cause": 0x204,
    "congestion": 0x205, "concerned": 0x206, "routing_key": 0x207, "registration_result": 0x208,
    "deregistration_result": 0x209, "key_identifier": 0x20a, "destination": 0x20b,
    "service_indicators": 0x20c, "originators": 0x20e, "protocol_data": 0x210,
    "registration_status": 0x212, "deregistration_status": 0x213,
}
NAMES = {tag: name for name, tag in TAGS.items()}


def parameter(tag, value):
    """A value is octets, a 32-bit number, or a list of such numbers."""
    if not isinstance(value, bytes):
        numbers = [value] if isinstance(value, int) else value
        value = struct.pack(f"!{len(numbers)}I", *numbers)
    return struct.pack("!HH", tag, 4 + len(value)) + value.ljust((len(value) + 3) & ~3, b"\0")


def parameters(**values):
    """Codes the parameters in the order given, leaving out any that is None."""
    return b"".join(parameter(TAGS[name], value)
                    for name, value in values.items() if value is not None)


def encode(kind, body=b"", version=1, **values):
    body += parameters(**values)
    return HEADER.pack(version, 0, kind, HEADER.size + len(body)) + body


class Parameters(dict):
    """Octets by parameter name."""

    def __init__(self, octets):
        super().__init__()
        while octets:
            tag, length = struct.unpack_from("!HH", octets)
            padded = (length + 3) & ~3
            assert 4 <= length and padded <= len(octets), f"bad parameter: {octets.hex()}"
            assert not any(octets[length:padded]), f"padding is not zero: {octets.hex()}"
            self[NAMES.get(tag, tag)] = octets[4:length]
            octets = octets[padded:]

    def numbers(self, name):
        return [number for number, in struct.iter_unpack("!I", self.get(name, b""))]

    def number(self, name):
        """None if the parameter is absent."""
        numbers = self.numbers(name)
        assert len(numbers) <= 1, f"{name} holds {numbers}"
        return numbers[0] if numbers else None


class Message(Parameters):
    def __init__(self, octets, stream=None):
        version, spare, kind, length = HEADER.unpack_from(octets)
        assert (version, spare, length) == (1, 0, len(octets)), f"bad header: {octets.hex()}"
        super().__init__(octets[HEADER.size:])
        self.kind, self.octets, self.stream = Kind(kind), octets, stream
        self.arrival = time.monotonic()

    def __bool__(self):
        return True

    def __repr__(self):
        return " ".join([self.kind.name, *(f"{name}={self[name].hex()}" for name in self)])

    def has(self, **wanted):
        """Whether each named parameter is those octets, or holds that number."""
        return all(self.get(name) == value if isinstance(value, bytes)
                   else value in self.numbers(name) for name, value in wanted.items())


@dataclass(frozen=True)
class Transfer:
    """The Protocol Data parameter: a routing label and a user part's octets."""
    opc: int
    dpc: int
    payload: bytes
    si: int = 3
    ni: int = 2
    priority: int = 0
    sls: int = 0

    def encode(self):
        label = LABEL.pack(self.opc, self.dpc, self.si, self.ni, self.priority, self.sls)
        return label + self.payload

    @classmethod
    def decode(cls, octets):
        opc, dpc, *rest = LABEL.unpack_from(octets)
        return cls(opc, dpc, octets[LABEL.size:], *rest)
