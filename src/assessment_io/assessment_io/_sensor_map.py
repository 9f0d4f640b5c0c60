"""Sensor maps, `segment: device id | topic | file`, and how they name the sensors of a source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from assessment_core import SEGMENTS, Caution, InputError
from assessment_io._text import as_name
from assessment_io._yaml import check_format, check_keys, read_mapping

FORMAT = 1

SensorMap = dict[str, str]


@dataclass(frozen=True)
class Candidate:
    """A sensor of a source. `key` is its path or topic; `name` is what the source calls it."""

    key: str
    name: str
    device_id: str = ""

    def answers_to(self, value: str) -> bool:
        wanted = value.casefold().replace("\\", "/").removeprefix("./")
        key = self.key.casefold()
        if wanted in (key, self.name.casefold()) or key.endswith(f"/{wanted}") or wanted.endswith(f"/{key}"):
            return True
        # Spreadsheets and people drop an id's leading zeros.
        return bool(self.device_id) and wanted.removeprefix("0x").lstrip("0") == self.device_id.casefold().lstrip("0")


def read_sensor_map(source: str | Path | Mapping[str, str] | None) -> SensorMap:
    """Segments and their sensors, from a YAML file or a mapping. A segment left blank has no sensor."""
    if not source:
        return {}
    if isinstance(source, Mapping):
        label, content = "The sensor map", {as_name(str(key)): value for key, value in source.items()}
    else:
        label, content = str(source), read_mapping(Path(source).expanduser())
    check_format(content, FORMAT, label)
    content.pop("format", None)
    check_keys(content, SEGMENTS, "segment", label)
    sensor_map: SensorMap = {}
    for segment, value in content.items():
        if value is None or str(value).lower() in ("", "none"):
            continue
        if not isinstance(value, str | Path):
            raise InputError(f"{label}: the value for {segment} is not text.", "Give one device id, topic or file.")
        for other, taken in sensor_map.items():
            if taken.casefold() == str(value).casefold():
                raise _used_twice(taken, other, segment)
        sensor_map[segment] = str(value)
    if not sensor_map:
        raise InputError(f"{label} names no sensor.", "Write one line such as `pelvis: 00B40B91` for each sensor.")
    return sensor_map


def assign(
    candidates: Sequence[Candidate], sensor_map: SensorMap, fixed: Mapping[str, str]
) -> tuple[dict[str, Candidate], list[Caution]]:
    """The sensors to read, by segment. `fixed` has the keys of those that the user has already given a segment.

    Without a map, a sensor of no known segment keeps its name. With one, it is left out.
    """
    named = {segment: candidate for segment, key in fixed.items() for candidate in candidates if candidate.key == key}
    free = [candidate for candidate in candidates if candidate.key not in fixed.values()]
    missing = {}
    for segment, value in sensor_map.items():
        matches = [candidate for candidate in free if candidate.answers_to(value)]
        if len(matches) > 1:
            raise _several(value, matches[0], matches[1])
        for other, candidate in named.items():
            if candidate in matches:
                raise _used_twice(value, other, segment)
        if segment not in named and matches:
            named[segment] = matches[0]
        elif segment not in named:
            missing[segment] = value
    placed = set(named)
    spare = []
    for candidate in [candidate for candidate in free if candidate not in named.values()]:
        name = as_name(candidate.name) if as_name(candidate.name) in SEGMENTS else candidate.name
        if name in placed or name in missing or (sensor_map and name not in SEGMENTS):
            spare.append(candidate.device_id or candidate.name)
        elif name in named:
            raise _several(name, named[name], candidate)
        else:
            named[name] = candidate
    return named, _mismatches(missing, spare, found_any=bool(placed))


def _mismatches(missing: SensorMap, spare: list[str], *, found_any: bool) -> list[Caution]:
    if missing and (spare or not found_any):
        segment, value = next(iter(missing.items()))
        nearest = get_close_matches(value[:100].upper(), spare, n=1)
        guess = f"Did you mean {nearest[0]}? " if nearest else ""
        unused = f"Sensors that the map does not place: {', '.join(spare)}. " if spare else ""
        raise InputError(
            f"The sensor map puts {value[:100]} on {segment}, but the source has no such sensor.",
            f"{guess}{unused}Correct or delete that line of the map.",
        )
    cautions = [
        Caution("sensor_missing", f"The sensor map puts {value} on {segment}, but the source has no such sensor.")
        for segment, value in missing.items()
    ]
    if spare:
        cautions.append(Caution("sensor_unmapped", f"Left out, because given no segment: {', '.join(spare)}."))
    return cautions


def _used_twice(value: str, first: str, second: str) -> InputError:
    return InputError(f"The sensor map puts {value[:100]} on both {first} and {second}.", "Correct one of the two.")


def _several(name: str, first: Candidate, second: Candidate) -> InputError:
    return InputError(
        f"Both {first.key} and {second.key} hold sensor {name[:100]}.", "Give only the files of one recording."
    )
