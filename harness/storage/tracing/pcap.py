"""Traced frames as a capture of IEEE 802.15.4 with checksums.

Ids from 65,532 up get 64-bit addresses, each of which makes a frame 6 bytes longer than emulated.
"""

from __future__ import annotations

import struct
from binascii import crc_hqx
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ....nodes import BASE, SINK
from ....nodes.addresses import is_sensor, sink_index
from ....nodes.clock import SECOND
from ....nodes.radio import phy
from ...errors import InputError
from ...text.writing import replacing
from .rows import Row

_NANOSECOND_PCAP, _LINK_TYPE_WITH_FCS = 0xA1B23C4D, 195
_FILE_HEAD = struct.pack("<IHHiIII", _NANOSECOND_PCAP, 2, 4, 0, 0, 256, _LINK_TYPE_WITH_FCS)
_RECORD_HEAD = struct.Struct("<IIII")

_DATA, _ACK, _ACK_REQUEST, _ONE_PAN, _VERSION_2006 = 1, 2, 1 << 5, 1 << 6, 1 << 12
_SHORT, _EXTENDED = 2, 3
_PAN = 0x4D46
_RESERVED = {None: 0xFFFF, SINK: 0xFFFD, BASE: 0xFFFC}
_NO_ADDRESS = 0xFFFE
_FURTHER_SINKS = 0xFFFD << 48
"""Plus the number in a sink's name. Any short address might be a sensor's."""

# Wireshark guesses what a payload is from its first byte, and takes msgpack's 0x9N for a 6LoWPAN
# mesh header. Bytes from 0x10 to 0x3F are "not a LoWPAN frame", and no ZigBee or LwMesh either.
_SHORT_ARRAY, _WHOLE, _FRAGMENT = 0x90, 0x10, 0x20
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def write_pcap(rows: Iterable[Row], path: Path) -> int:
    """An earlier file stays until this one is whole."""
    count = 0
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(_FILE_HEAD)
        for row in rows:
            seconds, nanoseconds = divmod(row.start, SECOND)
            if seconds >= 2**32:
                raise InputError("a pcap's clock ends at 136 years: give --until", path)
            frame = _frame(row)
            frame += checksum(frame)
            file.write(_RECORD_HEAD.pack(seconds, nanoseconds, *[len(frame)] * 2) + frame)
            count += 1
    return count


def checksum(frame: bytes) -> bytes:
    """CRC-16 with the least significant bit first, which is binascii's seen in a mirror."""
    return crc_hqx(frame.translate(_MIRRORED), 0).to_bytes(2, "big").translate(_MIRRORED)


def _frame(row: Row) -> bytes:
    if row.data is None:
        return struct.pack("<HB", _ACK, row.sequence & 0xFF)
    (to_mode, to), (from_mode, source) = _address(row.receiver), _address(row.sender)
    control = _DATA | _ONE_PAN | _VERSION_2006 | to_mode << 10 | from_mode << 14
    head = struct.pack("<HBH", control | _ACK_REQUEST * row.wants_ack, row.sequence & 0xFF, _PAN)
    return (
        head + to + source + _payload(row.data, row.fragment, row.fragments).ljust(row.size, b"\0")
    )


def _address(node: Any) -> tuple[int, bytes]:
    if node in _RESERVED:
        return _SHORT, _RESERVED[node].to_bytes(2, "little")
    if not isinstance(node, int) or abs(node) >= 2**63:
        # A protocol may send to an address that no radio can have.
        return _SHORT, _NO_ADDRESS.to_bytes(2, "little")
    if not is_sensor(node):
        return _EXTENDED, (_FURTHER_SINKS + sink_index(node) + 1).to_bytes(8, "little")
    if node < _RESERVED[BASE]:
        return _SHORT, node.to_bytes(2, "little")
    return _EXTENDED, node.to_bytes(8, "little")


def _payload(data: bytes, fragment: int, fragments: int) -> bytes:
    if fragments > 1:
        room = phy.MAX_PAYLOAD - phy.FRAGMENT_HEADER
        head = _FRAGMENT << 24 | (fragment & 0xFFF) << 12 | fragments & 0xFFF
        return head.to_bytes(phy.FRAGMENT_HEADER, "big") + data[fragment * room :][:room]
    if data[0] & 0xF0 == _SHORT_ARRAY:
        return bytes([_WHOLE | data[0] & 0x0F]) + data[1:]
    return data
