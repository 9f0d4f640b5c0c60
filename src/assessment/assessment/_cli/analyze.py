"""`assess analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from assessment._cli._inputs import Force, Inputs, Rate, Sensors, read_inputs
from assessment._cli._progress import stage


def analyze(
    protocol: Annotated[str, typer.Argument(help="The assessment, such as hippotherapy.")],
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results and the report.")],
    sensors: Sensors = None,
    rate: Rate = None,
    stand: Annotated[
        str | None, typer.Option(metavar="A:B", help="Seconds during which the child stands upright and still.")
    ] = None,
    from_s: Annotated[float | None, typer.Option("--from", metavar="S", help="Leave out what is earlier.")] = None,
    to_s: Annotated[float | None, typer.Option("--to", metavar="S", help="Leave out what is later.")] = None,
    cues_s: Annotated[
        list[float] | None, typer.Option("--cue", metavar="S", help="Time of a cue, in place of those recorded.")
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A setting, such as height_m=1.25.")
    ] = None,
    filter_name: Annotated[str | None, typer.Option("--filter", metavar="NAME", help="Orientation filter.")] = None,
    participant: Annotated[str | None, typer.Option(metavar="CODE", help="A code, never a name.")] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the numbers only.")] = False,
    force: Force = False,
) -> None:
    """Compute a protocol's measures from a recording, without ROS.

    Times are seconds from the recording's first sample. --cue and --set may be repeated.
    """
    from assessment import _offline
    from assessment_core import analyze as compute
    from assessment_io import write_results
    from assessment_io._visit import REPORT
    from assessment_report._summary import summary_text

    flags = {"from_s": from_s, "to_s": to_s, "filter": filter_name}
    request = _offline.Request.of(protocol, assignments or [], flags, stand, cues_s or [], participant)
    with _offline.results_folder(out, protocol, force=force) as folder:
        recording = request.applied_to(read_inputs(inputs, rate, sensors))
        with stage("Analysing"):
            results = request.noted_in(compute(protocol, recording, request.parameters))
        del recording  # The report needs the memory, not the samples.
        with stage("Writing"):
            (folder / REPORT).unlink(missing_ok=True)  # An earlier one must not pass for these results'.
            write_results(results, folder)
            if not no_report:
                from assessment_report import write_report

                write_report(results, folder / REPORT)
    print(summary_text(results).rstrip())
    print(f"\nResults: {folder}" if no_report else f"\nReport: {folder / REPORT}")
