"""Throwing and catching the ball: flights, and their height from their length alone."""

import numpy as np

from assessment_core._parameters import Parameters
from assessment_core._protocol import Findings, Measure, Protocol
from assessment_core._recording import GRAVITY_M_S2, Recording
from assessment_core._results import Event
from assessment_core._signal import runs
from assessment_core._timeline import Timeline


def _run(recording: Recording, parameters: Parameters, timeline: Timeline, findings: Findings) -> None:
    ball, heights_m, landed_s = recording.sensors["ball"], [], -1.0
    assert ball.acc_m_s2 is not None
    for run in runs(np.linalg.norm(ball.acc_m_s2, axis=1) < 4):
        start_s, end_s = float(ball.t_s[run.start]), float(ball.t_s[run.stop - 1])
        if end_s - start_s > 0.35 and start_s > landed_s + 0.5:
            findings.events.append(Event("flight", start_s, end_s))
            heights_m.append(GRAVITY_M_S2 * (end_s - start_s) ** 2 / 8)
            findings.add("throw_height", heights_m[-1], trial=len(heights_m))
        if end_s - start_s > 0.35:
            landed_s = end_s
    findings.add("throw_height", float(np.mean(heights_m)) if heights_m else None)


PROTOCOL = Protocol(
    name="ball_throw",
    title="Ball: throw and catch",
    method="The height follows from the time in free fall.",
    needs=(("ball",),),
    uses=("ball",),
    parameters=Parameters,
    measures=(Measure("throw_height", "m", "Throw height", "The rise above release.", "higher", True, decimals=2),),
    run=_run,
)
