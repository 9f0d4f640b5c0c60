"""The report on one visit."""

from pathlib import Path, PurePath
from typing import Any

from assessment_core._protocols import get_protocol
from assessment_core._results import Results
from assessment_report._chart import chart
from assessment_report._figure import posture, replay
from assessment_report._page import write_page
from assessment_report._tables import headlines, tables


def write_report(results: Results, path: str | Path) -> None:
    """Write one HTML file that needs no network. It replaces any file at `path`."""
    protocol = get_protocol(results.protocol)
    descriptions = {name: field.description or "" for name, field in protocol.parameters.model_fields.items()}
    given = {name: value for name, value in results.parameters.items() if value not in (None, "")}
    write_page(
        "visit.html",
        path,
        results=results,
        protocol=protocol,
        headlines=headlines(results),
        tables=tables(results),
        charts=[(plot, chart(plot)) for plot in results._plots],
        posture=posture(results._typical_pose),
        replay=replay(results._motion),
        settings=[(name, _setting(value), descriptions.get(name, "")) for name, value in given.items()],
        not_given=[name for name in results.parameters if name not in given],
        # Folders are left out: a report gets passed on, and their names may identify someone.
        inputs=[PurePath(name).name for name in results.inputs],
    )


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)
