"""Text files as one recording: which format they are in, which of them belong to it, and whose segment each is."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType

from assessment_core import SEGMENTS, InputError, Recording
from assessment_core._errors import unknown_name
from assessment_io._formats import mt_manager, plain
from assessment_io._sensor_map import Candidate, SensorMap, assign
from assessment_io._sources import Sources
from assessment_io._text import as_name, peek_utf8

MAX_SENSORS = 64

_FORMATS = (plain, mt_manager)
_READABLE = (
    "Readable are rosbag2 bags, Xsens MT Manager text exports, and SEGMENT.imu.csv files with the columns "
    "t,ax,ay,az,gx,gy,gz."
)


def read_files(sources: Sources, rate_hz: float | None, sensor_map: SensorMap) -> Recording:
    formats = _formats(sources, sensor_map)
    candidates = [_candidate(path, module) for path, module in formats.items()]
    fixed = {segment: str(path) for segment, path in sources.segments.items()}
    named, cautions = assign(candidates, sensor_map, fixed)
    if len(named) > MAX_SENSORS:
        raise InputError(f"The input has more than {MAX_SENSORS} sensors.", "Give only the files of one recording.")
    for name in named:
        if name not in SEGMENTS and plain.split_name(Path(named[name].key)) and _is_misspelt(name):
            error = unknown_name("segment", name, SEGMENTS)
            raise InputError(f"{named[name].key}: {error.cause}", f"{error.remedy} Or give it as SEGMENT=FILE.")
    paths = [Path(candidate.key) for candidate in named.values()]
    for path in paths:
        if formats[path] is not formats[paths[0]]:
            raise InputError(
                f"{paths[0].name} and {path.name} are in different formats, so they share no clock.",
                "Give only the files of one recording.",
            )
    recording: Recording = formats[paths[0]].read(paths, rate_hz)
    return replace(
        recording,
        sensors={name: recording.sensors[candidate.key] for name, candidate in named.items()},
        inputs=tuple(map(str, paths)),
        cautions=(*recording.cautions, *cautions),
    )


def _formats(sources: Sources, sensor_map: SensorMap) -> dict[Path, ModuleType]:
    """The format of each sensor file. Notes and references that lie in a folder are passed over."""
    found = _one_case(sources.found, sensor_map)
    _one_case([path for path in sources.named if path not in sources.segments.values()], {})
    formats: dict[Path, ModuleType] = {}
    seen = set()
    for path in (*sources.segments.values(), *sources.named, *found):
        if path.resolve() in seen:
            continue
        seen.add(path.resolve())
        required = path in sources.named or plain.split_name(path)
        try:
            module = next((module for module in _FORMATS if module.claims(path)), None)
        except InputError:
            if required or _may_be_a_tracker(path):
                raise
            continue
        if module:
            formats[path] = module
        elif required or _may_be_a_tracker(path):
            fault = "has no column names that are known here" if peek_utf8(path, 4096).strip() else "is empty"
            raise InputError(f"{path} {fault}.", _READABLE)
    if not formats:
        raise InputError("The input holds no recording.", _READABLE)
    return formats


def _may_be_a_tracker(path: Path) -> bool:
    return bool(mt_manager.id_in_name(path))


def _one_case(paths: list[Path], sensor_map: SensorMap) -> list[Path]:
    """Refuse files of several cases, unless the sensor map picks files from among them."""
    cases = sorted({parts[0] for path in paths if (parts := plain.split_name(path))})
    if len(cases) < 2:
        return paths
    picked = [path for path in paths if any(map(Candidate(str(path), path.name).answers_to, sensor_map.values()))]
    if picked:
        return picked
    listed = ", ".join(case or "(no name)" for case in cases[:8]) + (", ..." if len(cases) > 8 else "")
    raise InputError(
        f"The input holds {len(cases)} recordings: {listed}.",
        f"Name one of them, as in {paths[0].parent / cases[-1]}, or give its files.",
    )


def _candidate(path: Path, module: ModuleType) -> Candidate:
    device_id = mt_manager.device_id(path) if module is mt_manager else ""
    if parts := plain.split_name(path):
        return Candidate(str(path), parts[1], device_id or parts[1])
    stem = path.name.partition(".")[0]
    return Candidate(str(path), stem if as_name(stem) in SEGMENTS else device_id or stem, device_id)


def _is_misspelt(name: str) -> bool:
    return bool(get_close_matches(as_name(name), SEGMENTS, n=1, cutoff=0.8))
