"""From what the user names as INPUT to the files of one recording."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from assessment_core import SEGMENTS, InputError
from assessment_core._errors import unknown_name
from assessment_io._text import as_name, unreadable
from assessment_io._visit import BAG

MAX_FILES = 10_000

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_BAG_SUFFIXES = (".mcap", ".db3", ".bag")


@dataclass
class Sources:
    """`named` files must be readable; `found` ones lie in a named folder, and may be anything."""

    bags: list[Path] = field(default_factory=list)
    named: list[Path] = field(default_factory=list)
    found: list[Path] = field(default_factory=list)
    segments: dict[str, Path] = field(default_factory=dict)


def locate(inputs: Sequence[str | Path]) -> Sources:
    if not inputs or not all(str(item).strip() for item in inputs):
        raise InputError("No input was given.", "Name a bag, a file, a folder of files, or SEGMENT=FILE.")
    sources = Sources()
    for item in inputs:
        path = Path(os.path.expanduser(item))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
        segment, equals, file = str(item).partition("=")
        try:
            if equals and "/" not in segment and not path.exists():
                _add_segment(sources, as_name(segment), Path(os.path.expanduser(file)))  # noqa: PTH111
            else:
                _add(sources, path)
        except OSError as error:
            raise unreadable(path, error) from None
    return sources


def _add_segment(sources: Sources, segment: str, path: Path) -> None:
    if segment not in SEGMENTS:
        raise unknown_name("segment", segment, SEGMENTS)
    if not path.is_file():
        raise InputError(f"There is no file {path} for {segment}.", "Check the path after the = sign.")
    if segment in sources.segments or any(path.samefile(other) for other in sources.segments.values()):
        raise InputError(f"{segment}={path} repeats a segment or a file.", "Give each segment its own file, once.")
    sources.segments[segment] = path
    sources.named.append(path)


def _add(sources: Sources, path: Path) -> None:
    if path.is_dir():
        bag = next((folder for folder in (path, path / BAG) if _is_bag(folder)), None)
        if bag:
            sources.bags.append(bag)
        else:
            sources.found += _text_files(path, "")
    elif path.name == "metadata.yaml" and path.exists():
        sources.bags.append(path.parent)
    elif path.exists():
        (sources.bags if path.suffix.lower() in _BAG_SUFFIXES else sources.named).append(path)
    else:
        # FOLDER/CASE stands for the files whose names continue after it, as in CASE.pelvis.imu.csv.
        files = _text_files(path.parent, path.name) if path.parent.is_dir() else []
        case = [file for file in files if file.name[len(path.name)] == "." and ".imu." in file.name.lower()]
        trial = [file for file in files if file.name[len(path.name)] == "_" and ".imu." not in file.name.lower()]
        if not case and not trial:
            raise InputError(f"There is no file or folder {path}.", "Check the path.")
        sources.found += case or trial


def _is_bag(folder: Path) -> bool:
    return folder.is_dir() and any(path.suffix.lower() in _BAG_SUFFIXES[:2] for path in folder.iterdir())


def _text_files(folder: Path, prefix: str) -> list[Path]:
    files = sorted(
        path
        for path in folder.iterdir()
        if path.name.startswith(prefix)
        and not path.name.startswith((".", "~$"))
        and path.name.lower().removesuffix(".gz").endswith(_TEXT_SUFFIXES)
    )
    if len(files) > MAX_FILES:
        raise InputError(f"{folder} holds more than {MAX_FILES} tables.", "Name the files of one recording.")
    return files
