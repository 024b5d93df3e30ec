"""The 1997 draft of GSM 09.18 in the coding of docs/draft-dialect.md, apart from the product."""
from enum import IntEnum

from . import bssap
from .sccp import pack_digits

CLASS_B, NO_KEY, NO_AREA = 2, 7, 0xfffe


class Type(IntEnum):
    PAGING, PAGING_FAILURE, MOBILE_STATUS, SUSPEND, RESUME, RESUME_ACK = range(6)
    UPDATE_REQUEST, UPDATE_ACCEPT, UPDATE_REJECT, RESET, RESET_ACK = range(6, 11)
    GPRS_DETACH, GPRS_DETACH_ACK, IMSI_DETACH, IMSI_DETACH_ACK = 0x0e, 0x0f, 0x11, 0x12


def _entity(kind):
    return lambda digits: pack_digits(f"{len(digits) % 2 << 3 | kind:x}{digits}", filler=15)


ELEMENTS = {
    **bssap.ELEMENTS, "cells": (0x20, bytes), "sgsn": (0x22, _entity(6)), "vlr": (0x22, _entity(7)),
    "key_sequence": (0x2a, bssap.ELEMENTS["classmark"][1]),
    "new_lai": (0x2b, bssap.ELEMENTS["lai"][1]), "ms_class": (0x2c, bssap.ELEMENTS["classmark"][1]),
}


def encode(kind, **elements):
    return bssap.encode(kind, ELEMENTS, **elements)


def update(imsi, lac=1):
    return encode(Type.UPDATE_REQUEST, imsi=imsi, update_type=1, key_sequence=NO_KEY, lai=NO_AREA,
                  new_lai=lac, ms_class=CLASS_B, classmark=0x30)


def accept(imsi, lac=1):
    return encode(Type.UPDATE_ACCEPT, imsi=imsi, lai=lac)
