"""Text exports of Xsens MT Manager: one file per tracker, timed by the packet counter that the trackers share."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from assessment_core import Caution, InputError, Recording, Sensor
from assessment_core._recording import Floats
from assessment_io._formats import RATE_RANGE_HZ
from assessment_io._formats._sampling import (
    missing_rate,
    on_one_base,
    rate_cautions,
    rising_rows,
    sensor_from,
)
from assessment_io._table import Header, Table, find_header, read_table

_ACC, _GYR, _MAG, _VELOCITY_STEP = (
    tuple(f"{name}_{axis}" for axis in "xyz") for name in ("acc", "gyr", "mag", "velinc")
)
_QUATERNION = tuple(f"quat_q{index}" for index in range(4))
_MATRIX = tuple(f"mat[{row}][{column}]" for row in "123" for column in "123")
_COUNTER, _TICKS = "packetcounter", "sampletimefine"
_OLD_NAMES = {"counter": _COUNTER, **dict(zip(("quat_w", "quat_x", "quat_y", "quat_z"), _QUATERNION, strict=True))}

_COUNTER_PERIOD, _TICKS_PERIOD = 2**16, 2**32
_TICKS_PER_S = 10_000
_UT_PER_UNIT = 50.0
_APART_S = 2.0
# Left multiplication by the quaternion that turns each world frame into ENU, as a matrix on w, x, y, z.
_TO_ENU = {
    "NWU": np.array([[1, 0, 0, -1], [0, 1, -1, 0], [0, 1, 1, 0], [1, 0, 0, 1]]) / np.sqrt(2),
    "NED": np.array([[0, -1, -1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, -1, 1, 0]]) / np.sqrt(2),
}


def claims(path: Path) -> bool:
    header = find_header(path, _is_header)
    # Movella DOT files share the column names, but not the units. MT Manager begins its title lines with //.
    return header is not None and not _is_dot(header)


def device_id(path: Path) -> str:
    """From the file's header, else from its name; empty if neither has one."""
    stated = _title(_header(path), r"Device ?Id:\s*(?:0x)?([0-9A-F]{6,16})\b")
    return (stated or id_in_name(path)).upper()


def id_in_name(path: Path) -> str:
    # A date has eight digits too, so the id must either begin with 00 or stand where MT Manager puts it.
    name = path.name.upper()
    ids = re.findall(r"(?<![0-9A-Z])00[0-9A-F]{6}(?![0-9A-Z])|(?<=\d{3}_)0[0-9A-F]{7}(?=\.)", name)
    return str(ids[-1]) if ids else ""


def read(paths: Sequence[Path], rate_hz: float | None) -> Recording:
    """The files as one recording, with sensors keyed by path."""
    counted, rates_hz = {}, {}
    cautions: list[Caution] = []
    for path in paths:
        counted[path], rates_hz[path], found = _read_tracker(_header(path))
        cautions += found
    known_hz = [rate for rate in rates_hz.values() if rate]
    if known_hz and max(known_hz) > 1.01 * min(known_hz):
        raise InputError(
            f"The files have different rates, from {min(known_hz):g} to {max(known_hz):g} Hz.",
            "Give only the files of one recording.",
        )
    shared_hz = known_hz[0] if known_hz else rate_hz
    if not shared_hz:
        raise missing_rate(paths[0])
    cautions += rate_cautions(shared_hz, rate_hz)
    sensors, _ = on_one_base(_timed(counted, shared_hz))
    late = [path.name for path, sensor in sensors.items() if sensor.t_s[0] > _APART_S]
    if late:
        message = (
            f"By the packet counters, {', '.join(late)} began over {_APART_S:g} s after the first tracker. "
            "Check that the files are from one recording with synchronised trackers."
        )
        cautions.append(Caution("trackers_start_apart", message))
    return Recording({str(path): sensor for path, sensor in sensors.items()}, cautions=tuple(cautions))


def _is_header(names: Collection[str]) -> bool:
    return any(name in names for name in (_ACC[0], _GYR[0], _QUATERNION[0], "quat_w", _MATRIX[0])) and any(
        name in names for name in (_COUNTER, "counter", _TICKS)
    )


def _is_dot(header: Header) -> bool:
    if any(re.match(r"\W*(DeviceTag|OutputRate|SyncStatus)", title, re.IGNORECASE) for title in header.titles):
        return True
    return not any(title.lstrip('"').startswith("//") for title in header.titles) and not id_in_name(header.path)


def _header(path: Path) -> Header:
    header = find_header(path, _is_header)
    assert header is not None
    return replace(header, names=tuple(_OLD_NAMES.get(name, name) for name in header.names))


def _title(header: Header, pattern: str) -> str | None:
    match = re.search(pattern, "\n".join(header.titles), re.IGNORECASE)
    return match[1] if match else None


def _read_tracker(header: Header) -> tuple[Sensor, float | None, tuple[Caution, ...]]:
    """The sensor with packet numbers for times, and its rate if the file states or implies one."""
    turns = _QUATERNION if _QUATERNION[0] in header.names else _MATRIX
    table = read_table(header, (_COUNTER, _TICKS, *_ACC, *_GYR, *_MAG, *_VELOCITY_STEP, *turns))
    if _COUNTER not in table.columns:
        raise InputError(f"{header.path} has no PacketCounter column.", "Export it again with the packet counter.")
    packets = _unwrapped(table.columns[_COUNTER], _COUNTER_PERIOD)
    rows, repeats = rising_rows(table, packets, "packet counter")
    acc, gyr, mag, orientation = (table.vectors(names) for names in (_ACC, _GYR, _MAG, turns))
    if acc is None and gyr is None and orientation is None:
        raise InputError(f"{header.path} has no readings.", "Export it again with acceleration and rate of turn.")
    if orientation is not None:
        orientation = _from_matrices(orientation) if turns is _MATRIX else orientation
        world = (_title(header, r"Coordinate system:\s*(\w+)") or "").upper()
        orientation = orientation @ _TO_ENU[world].T if world in _TO_ENU else orientation
    channels = acc, gyr, None if mag is None else mag * _UT_PER_UNIT, orientation
    stated = _title(header, r"(?:Update|Sample) rate:\s*(\d+(?:[.,]\d+)?)")
    rate_hz = float(stated.replace(",", ".")) if stated else _implied_rate_hz(table, packets, acc)
    if rate_hz is not None and not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        rate_hz = None
    return sensor_from(packets, rows, channels, device_id(header.path)), rate_hz, table.cautions + repeats


def _unwrapped(counter: Floats, period: int) -> Floats:
    """A fall by more than half the period is a wrap. Lesser falls remain, to be refused."""
    wraps = np.cumsum(np.diff(counter, prepend=counter[0]) < -period / 2)
    return np.asarray(counter + period * wraps)


def _implied_rate_hz(table: Table, packets: Floats, acc: Floats | None) -> float | None:
    if _TICKS in table.columns and packets[-1] > packets[0]:
        ticks = _unwrapped(table.columns[_TICKS], _TICKS_PERIOD)
        if ticks[-1] > ticks[0]:
            return float(_TICKS_PER_S * (packets[-1] - packets[0]) / (ticks[-1] - ticks[0]))
    velocity_steps = table.vectors(_VELOCITY_STEP)
    if acc is None or velocity_steps is None:
        return None
    with np.errstate(all="ignore"):
        ratios = np.linalg.norm(acc, axis=1) / np.linalg.norm(velocity_steps, axis=1)
    ratios = ratios[np.isfinite(ratios)]
    return round(float(np.median(ratios)), 1) if len(ratios) else None


def _timed(counted: dict[Path, Sensor], rate_hz: float) -> dict[Path, Sensor]:
    """Packet numbers as seconds. The counter may have wrapped between one tracker's start and another's."""
    reference = next(iter(counted.values())).t_s[0]
    wraps = {path: round((sensor.t_s[0] - reference) / _COUNTER_PERIOD) for path, sensor in counted.items()}
    first = min(sensor.t_s[0] - wraps[path] * _COUNTER_PERIOD for path, sensor in counted.items())
    timed = {}
    for path, sensor in counted.items():
        zero = first + wraps[path] * _COUNTER_PERIOD
        mag_t_s = None if sensor.mag_t_s is None else (sensor.mag_t_s - zero) / rate_hz
        timed[path] = replace(sensor, t_s=(sensor.t_s - zero) / rate_hz, mag_t_s=mag_t_s)
    return timed


def _from_matrices(rows: Floats) -> Floats:
    """Rotation matrices as w, x, y, z. Each candidate is the quaternion times one of its own components."""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = rows.T
    candidates = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    best = candidates[np.diagonal(candidates).argmax(axis=1), :, np.arange(len(rows))]
    best[~rows.any(axis=1)] = np.nan
    return np.asarray(best / np.linalg.norm(best, axis=1, keepdims=True))
