"""What the flags of `assess analyze` ask for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from assessment_core import Caution, InputError, Mark, Recording, Results
from assessment_core._parameters import validated
from assessment_core._protocols import get_protocol
from assessment_io._config import protocol_config
from assessment_io._stand import with_stand
from assessment_io._text import as_name
from assessment_io._visit import check_participant, claim_visit_folder, release_visit_folder


def assigned(assignments: Sequence[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """What was given by other flags, and by each `--set NAME=VALUE`."""
    parameters = dict(given)
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment[:80]} has no value.", "Write --set NAME=VALUE.")
        if as_name(name) in parameters:
            raise InputError(f"Setting {name[:80]} is given twice.", "Keep one of the two.")
        parameters[as_name(name)] = value.strip() or None
    return parameters


@dataclass(frozen=True)
class Request:
    """`parameters` override the settings stored in a recording, and those override the site's."""

    site: Mapping[str, Any]
    parameters: Mapping[str, Any]
    stand: str
    cues_s: tuple[float, ...]
    participant: str | None

    @classmethod
    def of(
        cls,
        protocol: str,
        assignments: Sequence[str],
        flags: Mapping[str, Any],
        stand: str | None,
        cues_s: Sequence[float],
        participant: str | None,
    ) -> "Request":
        site = protocol_config(protocol)
        parameters = assigned(assignments, {name: value for name, value in flags.items() if value is not None})
        validated(get_protocol(protocol).parameters, {**site, **parameters})
        code = None if participant is None else check_participant(participant)
        return cls(site, parameters, stand or "", tuple(sorted(set(cues_s))), code)

    def applied_to(self, recording: Recording) -> Recording:
        recording = with_stand(recording, self.stand)
        for t_s in self.cues_s:
            if not 0 <= t_s <= recording.duration_s:
                raise InputError(
                    f"--cue {t_s:g} is outside the recording, which lasts {recording.duration_s:.1f} s.",
                    "Give times in seconds from the recording's first sample.",
                )
        cautions = recording.cautions
        if self.participant and recording.simulated:
            cautions += (Caution("participant_ignored", "Simulated data is never filed under a participant."),)
        elif self.participant and recording.participant not in (None, self.participant):
            message = "The recording was made under another participant code than the one given for this analysis."
            cautions += (Caution("participant_changed", message),)
        kept = (mark for mark in recording.marks if mark.name != "cue" or not self.cues_s)
        return replace(
            recording,
            marks=(*kept, *(Mark("cue", t_s) for t_s in self.cues_s)),
            participant=self.participant or recording.participant,
            parameters={**self.site, **recording.parameters},
            cautions=cautions,
        )

    def noted_in(self, results: Results) -> Results:
        """Marks from the command line are in no input file, so the provenance keeps them among the parameters."""
        given = {name: value for name, value in (("stand", self.stand), ("cues", list(self.cues_s))) if value}
        return replace(results, parameters={**results.parameters, **given})


@contextmanager
def results_folder(out: Path, protocol: str, *, force: bool) -> Iterator[Path]:
    """Hold the folder. If it was made for an analysis that then fails, it is removed again."""
    existed = out.expanduser().exists()
    folder = claim_visit_folder(
        out=out, study=None, participant=None, protocol=protocol, simulated=False, force=force, records=False
    )
    try:
        yield folder
    finally:
        release_visit_folder(folder)
        if not existed:
            with suppress(OSError):
                folder.rmdir()
