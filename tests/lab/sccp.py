"""Connectionless SCCP (ITU-T Q.713 and ANSI T1.112), coded apart from the product."""
from dataclasses import dataclass
from enum import IntEnum

SSN_MANAGEMENT, SSN_GS = 1, 98
SEGMENTATION = 0x10


class Type(IntEnum):
    UDT, UDTS, XUDT, XUDTS = 0x09, 0x0a, 0x11, 0x12


class Cause(IntEnum):
    NO_TRANSLATION_FOR_NATURE, NO_TRANSLATION_FOR_ADDRESS, SUBSYSTEM_CONGESTION = 0, 1, 2
    SUBSYSTEM_FAILURE, UNEQUIPPED_USER, MTP_FAILURE, NETWORK_CONGESTION = 3, 4, 5, 6
    HOP_COUNTER_VIOLATION = 12


class Management(IntEnum):
    SSA, SSP, SST = 1, 2, 3


def pack_digits(digits, filler=0):
    nibbles = [int(digit, 16) for digit in digits] + [filler]
    return bytes(low | high << 4 for low, high in zip(nibbles[::2], nibbles[1::2]))


def unpack_digits(octets, odd):
    digits = "".join(f"{octet & 15:x}{octet >> 4:x}" for octet in octets)
    return digits[:-1] if odd else digits


def pack_point_code(point_code, ansi):
    return point_code.to_bytes(3 if ansi else 2, "little")


# What precedes the digits, by (ANSI, global title indicator).
TITLE_FIELDS = {
    (False, 1): ["nature"], (False, 2): ["translation"], (False, 3): ["translation", "plan"],
    (False, 4): ["translation", "plan", "nature"],
    (True, 1): ["translation", "plan"], (True, 2): ["translation"],
}


@dataclass(frozen=True)
class Address:
    """Routes on its title if it has digits, unless `on_ssn` says otherwise."""
    digits: str | None = None
    point_code: int | None = None
    ssn: int | None = SSN_GS
    on_ssn: bool | None = None
    indicator: int | None = None  # None is the variant's fullest title
    plan: int = 1  # E.164

    def __post_init__(self):
        if self.on_ssn is None:
            object.__setattr__(self, "on_ssn", self.digits is None)

    def encode(self, ansi=False):
        fields = [b"" if self.point_code is None else pack_point_code(self.point_code, ansi),
                  b"" if self.ssn is None else bytes([self.ssn])]
        first, second = reversed(fields) if ansi else fields
        indicator = 0 if self.digits is None else self.indicator or (1 if ansi else 4)
        flags = ansi << 7 | self.on_ssn << 6 | indicator << 2 | bool(second) << 1 | bool(first)
        title = self._title(ansi, indicator) if indicator else b""
        return bytes([flags]) + first + second + title

    def _title(self, ansi, indicator):
        odd, fields = len(self.digits) % 2, TITLE_FIELDS[ansi, indicator]
        values = {"translation": 0, "plan": (self.plan << 4) + 2 - odd,
                  "nature": 4 | (odd and indicator == 1) << 7}
        return bytes(values[field] for field in fields) + pack_digits(self.digits)

    @classmethod
    def decode(cls, octets, ansi=False):
        flags, rest, found = octets[0], octets[1:], {"point_code": None, "ssn": None}
        layout = [("ssn", 1), ("point_code", 3)] if ansi else [("point_code", 2), ("ssn", 1)]
        for bit, (name, size) in enumerate(layout):
            if flags >> bit & 1:
                found[name], rest = int.from_bytes(rest[:size], "little"), rest[size:]
        if indicator := flags >> 2 & 15:
            head = dict(zip(TITLE_FIELDS[ansi, indicator], rest))
            odd = head["plan"] & 15 == 1 if "plan" in head else head.get("nature", 0) >> 7
            found["digits"] = unpack_digits(rest[len(head):], odd)
            found["indicator"] = None if indicator == (1 if ansi else 4) else indicator
        else:
            assert not rest, f"octets follow an address without a title: {octets.hex()}"
        return cls(on_ssn=bool(flags & 0x40), **found)


@dataclass(frozen=True)
class Unitdata:
    """A UDT. `hops` makes it an XUDT, and `cause` makes either a return."""
    called: Address
    calling: Address
    data: bytes
    return_on_error: bool = False
    protocol_class: int = 0
    hops: int | None = None
    segmentation: bytes | None = None
    cause: int | None = None

    @property
    def type(self):
        return Type((Type.UDT if self.hops is None else Type.XUDT) + (self.cause is not None))

    def encode(self, ansi=False):
        handling = self.return_on_error << 7 | self.protocol_class
        fixed = [self.type, handling if self.cause is None else self.cause]
        parts = [bytes([len(part)]) + part
                 for part in (self.called.encode(ansi), self.calling.encode(ansi), self.data)]
        if self.hops is not None:
            fixed.append(self.hops)
            parts.append(bytes([SEGMENTATION, 4, *self.segmentation, 0])
                         if self.segmentation else b"")
        pointers = [len(parts) - index + sum(map(len, parts[:index])) if part else 0
                    for index, part in enumerate(parts)]
        return bytes(fixed + pointers) + b"".join(parts)

    @classmethod
    def decode(cls, octets, ansi=False):
        def counted(at):
            assert at + octets[at] < len(octets), f"a part overruns: {octets.hex()}"
            return octets[at + 1:at + 1 + octets[at]]

        kind, first = Type(octets[0]), 2
        if kind in (Type.UDTS, Type.XUDTS):
            found = {"cause": octets[1]}
        else:
            found = {"return_on_error": octets[1] >= 0x80, "protocol_class": octets[1] & 15}
        if kind in (Type.XUDT, Type.XUDTS):
            found["hops"], first = octets[2], 3
            option = 6 + octets[6]
            while octets[6] and octets[option]:
                if octets[option] == SEGMENTATION:
                    found["segmentation"] = counted(option + 1)
                option += 2 + octets[option + 1]
        called, calling, data = (counted(at + octets[at]) for at in range(first, first + 3))
        return cls(Address.decode(called, ansi), Address.decode(calling, ansi), data, **found)


def segments(called, calling, pieces, reference):
    """One XUDT for each piece of a long message."""
    return [Unitdata(called, calling, piece, protocol_class=1, hops=15,
                     segmentation=bytes([(index == 0) << 7 | len(pieces) - 1 - index])
                     + reference.to_bytes(3, "little"))
            for index, piece in enumerate(pieces)]


def management(kind, point_code, ssn=SSN_GS, ansi=False):
    """The data of an SSA, SSP or SST."""
    return bytes([kind, ssn]) + pack_point_code(point_code, ansi) + b"\0"
