"""Any input as a recording."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from assessment_core import SEGMENTS, InputError, Recording
from assessment_io._corrections import with_corrected_marks
from assessment_io._formats import RATE_RANGE_HZ
from assessment_io._sensor_map import read_sensor_map
from assessment_io._sources import locate
from assessment_io._visit import BAG

MAX_DURATION_S = 24 * 3600.0


def read_recording(
    inputs: Sequence[str | Path] | str | Path,
    *,
    rate_hz: float | None = None,
    sensors: str | Path | Mapping[str, str] | None = None,
) -> Recording:
    """Read one recording. Each input is a bag, a file, a folder of files, or `SEGMENT=FILE`.

    `rate_hz` serves files that state no rate. `sensors` is a sensor map or the path of one.
    Raises InputError, with cause and remedy, for input that cannot be read.
    """
    if rate_hz is not None and not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(
            f"A sampling rate of {rate_hz:g} Hz cannot be right.",
            f"Give samples per second, from {RATE_RANGE_HZ[0]:g} to {RATE_RANGE_HZ[1]:g}.",
        )
    sensor_map = read_sensor_map(sensors)
    sources = locate([inputs] if isinstance(inputs, str | Path) else inputs)
    if not sources.bags:
        from assessment_io._files import read_files  # Imports polars, which bags do not need.

        recording = read_files(sources, rate_hz, sensor_map)
    elif len(sources.bags) > 1 or sources.named or sources.found:
        raise InputError(f"The bag {sources.bags[0]} is a whole recording.", "Give it as the only input.")
    else:
        from assessment_io._bag.reader import read_bag

        recording = read_bag(sources.bags[0], sensor_map)
        if sources.bags[0].name == BAG:
            recording = with_corrected_marks(recording, sources.bags[0].parent)
    if not recording.duration_s <= MAX_DURATION_S:
        raise InputError(
            f"The recording's times span {recording.duration_s / 3600:.3g} hours; the limit is 24.",
            "Check that times are in seconds and from one clock, or split the recording.",
        )
    names = sorted(recording.sensors, key=lambda name: (SEGMENTS.index(name) if name in SEGMENTS else 99, name))
    return replace(
        recording,
        sensors={name: recording.sensors[name] for name in names},
        cautions=tuple(dict.fromkeys(recording.cautions)),
    )
