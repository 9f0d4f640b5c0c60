"""From our filter to the skeleton: all sensors' samples in one message, since DDS charges by the message."""

import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rclpy.qos import QoSProfile
from std_msgs.msg import UInt8MultiArray

from assessment_core._recording import Floats
from assessment_core._segments import SEGMENTS
from assessment_io._cdr import Ints

TOPIC, TYPE, QOS = "/assessment/_oriented", UInt8MultiArray, QoSProfile(depth=400)

# The CDR encapsulation, an empty layout, and the number of bytes.
_HEAD = struct.Struct("<4s8xI")
_ROW = np.dtype([("segment", "<i8"), ("stamp_ns", "<i8"), ("acc", "<f8", 3), ("gyr", "<f8", 3), ("turn", "<f8", 4)])
# Larger messages would be sent in fragments.
_MOST_ROWS = 600


class Oriented(NamedTuple):
    """One sensor's new samples. A channel that it lacks is None, or NaN once it has been sent."""

    segment: str
    stamps_ns: Ints
    acc_m_s2: Floats | None
    gyr_rad_s: Floats | None
    orientation: Floats | None


def encode(sensors: list[Oriented]) -> Iterator[bytes]:
    counts = [len(sensor.stamps_ns) for sensor in sensors]
    rows = np.empty(sum(counts), _ROW)
    rows["segment"] = np.repeat([SEGMENTS.index(sensor.segment) for sensor in sensors], counts)
    columns = [rows[name] for name in ("stamp_ns", "acc", "gyr", "turn")]
    first = 0
    for sensor, count in zip(sensors, counts, strict=True):
        for column, values in zip(columns, sensor[1:], strict=True):
            column[first : first + count] = np.nan if values is None else values
        first += count
    if len(rows) > _MOST_ROWS:  # No message may leave a sensor so far behind the others that it seems silent.
        rows = rows[np.argsort(np.concatenate([np.arange(count) / count for count in counts]), kind="stable")]
    for start in range(0, len(rows), _MOST_ROWS):
        data = rows[start : start + _MOST_ROWS].tobytes()
        yield _HEAD.pack(b"\0\1\0\0", len(data)) + data


def decode(message: bytes) -> Iterator[Oriented]:
    rows = np.frombuffer(message, _ROW, _HEAD.unpack_from(message)[1] // _ROW.itemsize, _HEAD.size)
    rows = rows[np.argsort(rows["segment"], kind="stable")]
    segments, stamps_ns, acc, gyr, turns = (rows[name] for name in ("segment", "stamp_ns", "acc", "gyr", "turn"))
    for start, stop in pairwise(np.flatnonzero(np.diff(segments, prepend=-1, append=-1)).tolist()):
        own = slice(start, stop)
        yield Oriented(SEGMENTS[segments[start]], stamps_ns[own], acc[own], gyr[own], turns[own])
