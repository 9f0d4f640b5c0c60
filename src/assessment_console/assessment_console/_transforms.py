"""Reads a serialized tf2_msgs/TFMessage, at a tenth of the cost of building its message objects."""

import struct
from collections.abc import Container

_UINT32 = struct.Struct("<I")
_TRANSFORM = struct.Struct("<7d")
_ENCAPSULATION = b"\x00\x01\x00\x00"
_STAMP_BYTES = 8


def transforms(message: bytes, wanted: Container[str]) -> dict[str, list[str | float]]:
    """For each wanted frame: its parent, then x, y, z and the quaternion's x, y, z, w."""
    if not message.startswith(_ENCAPSULATION):
        return {}
    body, at, found = message[4:], 4, {}
    for _ in range(_UINT32.unpack_from(body)[0]):
        parent, at = _text(body, at + _STAMP_BYTES)
        child, at = _text(body, at)
        at += -at % 8
        if child in wanted:
            numbers = _TRANSFORM.unpack_from(body, at)
            if abs(sum(numbers)) < 1e9:
                found[child] = [parent, *[round(number, 4) for number in numbers]]
        at += _TRANSFORM.size
    return found


def _text(body: bytes, at: int) -> tuple[str, int]:
    at += -at % 4
    end = at + 4 + _UINT32.unpack_from(body, at)[0]
    return body[at + 4 : end - 1].decode(errors="replace"), end
