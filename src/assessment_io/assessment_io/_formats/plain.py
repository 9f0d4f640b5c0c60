"""The plain layout: `[CASE.]SEGMENT.imu.csv[.gz]` with t,ax,ay,az,gx,gy,gz[,mx,my,mz] in s, m/s², rad/s and µT."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from assessment_core import Caution, InputError, Recording, Sensor
from assessment_io._formats import RATE_RANGE_HZ, _companion
from assessment_io._formats._sampling import (
    missing_rate,
    on_one_base,
    rate_cautions,
    rising_rows,
    sensor_from,
)
from assessment_io._table import find_header, read_table

ACC, GYR, MAG = ("ax", "ay", "az"), ("gx", "gy", "gz"), ("mx", "my", "mz")
ORIENTATION = ("qw", "qx", "qy", "qz")
SIMULATED_CASE = "simulated"

_FILE_NAME = re.compile(r"(?:(.*)\.)?([^.]+)\.imu\.(?:csv|tsv|txt)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_CLOCK_TIMES_S = (1e9, 2e9)  # 2001 to 2033: such a `t` counts from 1970.


def split_name(path: Path) -> tuple[str, str] | None:
    """The case, which may be empty, and the sensor's name."""
    parts = _FILE_NAME.fullmatch(path.name)
    return (parts[1] or "", parts[2]) if parts else None


def claims(path: Path) -> bool:
    return find_header(path, _is_header) is not None


def read(paths: Sequence[Path], rate_hz: float | None) -> Recording:
    """The files as one recording, with sensors keyed by path."""
    sensors = {}
    cautions: list[Caution] = []
    for path in paths:
        sensors[path], found = _read_sensor(path, rate_hz)
        cautions += found
    sensors, origin_s = on_one_base(sensors)
    cases = {path: (split_name(path) or ("", ""))[0] for path in paths}
    recording = Recording(
        {str(path): sensor for path, sensor in sensors.items()},
        start_ns=round(origin_s * 1e9) if _CLOCK_TIMES_S[0] < origin_s < _CLOCK_TIMES_S[1] else 0,
        simulated=any(case.lower().startswith(SIMULATED_CASE) for case in cases.values()),
        cautions=tuple(cautions),
    )
    for companion in dict.fromkeys(path.parent / _companion.file_name(case) for path, case in cases.items()):
        if companion.is_file():
            recording, devices = _companion.applied(companion, recording, origin_s)
            named = {
                str(path): replace(sensor, device_id=devices.get((split_name(path) or ("", ""))[1], ""))
                for path, sensor in sensors.items()
            }
            return replace(recording, sensors=named)
    return recording


def _is_header(names: Collection[str]) -> bool:
    return sum(name in names for name in ("t", *ACC, *GYR, *ORIENTATION)) >= 3


def _read_sensor(path: Path, rate_hz: float | None) -> tuple[Sensor, tuple[Caution, ...]]:
    header = find_header(path, _is_header)
    assert header is not None
    if "time" in header.names and "t" not in header.names:
        header = replace(header, names=tuple("t" if name == "time" else name for name in header.names))
    table = read_table(header, ("t", *ACC, *GYR, *MAG, *ORIENTATION))
    acc, gyr, mag, orientation = (table.vectors(names) for names in (ACC, GYR, MAG, ORIENTATION))
    if acc is None and gyr is None and orientation is None:
        raise InputError(f"{path} has no readings.", "It needs numbers in the columns ax,ay,az,gx,gy,gz.")
    if "t" in table.columns:
        t_s = np.array(table.columns["t"])
    elif rate_hz:
        t_s = np.arange(len(table.lines)) / rate_hz
    else:
        raise missing_rate(path)
    rows, repeats = rising_rows(table, t_s, "time")
    sensor = sensor_from(t_s, rows, (acc, gyr, mag, orientation))
    if len(sensor.t_s) < 2:
        return sensor, table.cautions + repeats
    own_hz = Sensor(sensor.t_s[:10_000]).rate_hz
    if not RATE_RANGE_HZ[0] <= own_hz <= RATE_RANGE_HZ[1]:
        raise InputError(f"The times in {path} imply {own_hz:.3g} samples a second.", "Column t must be in seconds.")
    return sensor, table.cautions + repeats + rate_cautions(own_hz, rate_hz)
