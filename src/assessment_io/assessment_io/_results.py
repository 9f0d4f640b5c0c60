"""The result files of a visit folder."""

import csv
import io
import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from assessment_core import Results, __version__
from assessment_io._output import atomic_file, make_folder, spreadsheet_text
from assessment_io._visit import JOINT_ANGLES, METRICS, RESULTS

FORMAT = 1

_ANGLE_DECIMALS = 3
_TIME_DECIMALS = 6


def write_results(results: Results, folder: str | Path) -> None:
    """Write results.json, metrics.csv and, where there is a skeleton, joint_angles.csv, replacing earlier ones.

    Each file appears whole or not at all, and results.json last.
    """
    write_requested_results(results, Path(folder), {})


def write_requested_results(results: Results, folder: Path, request: Mapping[str, Any]) -> None:
    """`request` is what an offline analysis was asked, kept so that it can be repeated."""
    make_folder(folder)
    document = _document(results)
    if request:
        document["provenance"]["request"] = dict(request)
    text = json.dumps(document, indent=1, allow_nan=False) + "\n"
    if results.joint_angles:
        _write_joint_angles(results, folder / JOINT_ANGLES)
    else:
        (folder / JOINT_ANGLES).unlink(missing_ok=True)
    with atomic_file(folder / METRICS) as file:
        file.write(_metrics_table(document).encode())
    with atomic_file(folder / RESULTS) as file:
        file.write(text.encode())


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _document(results: Results) -> dict[str, Any]:
    start = datetime.fromtimestamp(results.start_ns / 1e9, timezone.utc).isoformat() if results.start_ns else None
    return {
        "format": FORMAT,
        "protocol": results.protocol,
        "participant": None if results.simulated else results.participant,
        "simulated": results.simulated,
        "provisional": results.provisional,
        "metrics": [
            {
                "name": metric.name,
                "value": _finite(metric.value),
                "unit": metric.unit,
                "side": metric.side,
                "trial": None if metric.trial is None else int(metric.trial),
            }
            for metric in results.metrics
        ],
        "events": [
            {"name": event.name, "t": _finite(event.t_s), "end": _finite(event.end_s), "side": event.side}
            for event in results.events
        ],
        "warnings": [asdict(caution) for caution in results.cautions],
        "provenance": {
            "version": __version__,
            "parameters": dict(results.parameters),
            "inputs": list(results.inputs),
            "start": start,
            "duration": _finite(results.duration_s),
            "sensors": {
                name: {"rate": _finite(rate_hz), "device": results.sensor_ids.get(name)}
                | ({"calibration": used.as_json()} if (used := results.sensor_calibrations.get(name)) else {})
                for name, rate_hz in results.sensor_rates_hz.items()
            },
        },
    }


def _metrics_table(document: dict[str, Any]) -> str:
    visit = [document["protocol"], document["participant"], "true" if document["simulated"] else "false"]
    label = ["provisional"] if document["provisional"] else []
    visit += ["true"] * len(label)
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["name", "value", "unit", "side", "trial", "protocol", "participant", "simulated", *label])
    for metric in document["metrics"]:
        table.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in (*metric.values(), *visit))
    return text.getvalue()


def _write_joint_angles(results: Results, path: Path) -> None:
    import polars as pl

    frame = pl.DataFrame(dict(results.joint_angles), nan_to_null=True).select(
        pl.col("t").round(_TIME_DECIMALS), pl.exclude("t").round(_ANGLE_DECIMALS)
    )
    if results.simulated:
        frame = frame.with_columns(simulated=pl.lit(1))
    if results.provisional:
        frame = frame.with_columns(provisional=pl.lit(1))
    with atomic_file(path) as file:
        frame.write_csv(file)
