"""Calibration: from the sensors' tracks and a reference pose to the orientation of each segment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessment_core import _quaternion as quaternion
from assessment_core._errors import InputError
from assessment_core._recording import Floats
from assessment_core._skeleton.facing import find_facing_rad
from assessment_core._skeleton.headings import Headings, solve_headings
from assessment_core._skeleton.parameters import SkeletonParameters
from assessment_core._skeleton.tracks import Tracks
from assessment_core._timeline import Interval

_FACING_RATE_HZ = 20.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """`mounting` turns sensor axes into segment axes. Without `facing_known`, forward is only a guess."""

    headings: Headings
    mounting: dict[str, Floats]
    facing_known: bool

    def segment_orientation(self, segment: str, t_s: Floats, sensor_orientation: Floats) -> Floats:
        turn = quaternion.about(quaternion.Z, self.headings.turn_rad(segment, t_s))
        return quaternion.multiply(turn, sensor_orientation, quaternion.inverse(self.mounting[segment]))

    def latest_orientations(self, segments: list[str], sensor_orientations: Floats) -> Floats:
        """One row for each segment, with the headings that were solved last."""
        turns = quaternion.about(quaternion.Z, np.array([self._latest_turns_rad[name] for name in segments]))
        mountings = np.array([self.mounting[name] for name in segments])
        return quaternion.multiply(turns, sensor_orientations, quaternion.inverse(mountings))

    def with_headings_of(self, tracks: Tracks) -> "Calibration":
        """The same mounting, for a later stretch of the same sensors."""
        return replace(self, headings=solve_headings(tracks))

    @cached_property
    def _latest_turns_rad(self) -> dict[str, float]:
        return {name: float(self.headings.turn_rad(name, self.headings.window_t_s[-1:])[0]) for name in self.mounting}


def calibrate(tracks: Tracks, stand: Interval, parameters: SkeletonParameters) -> Calibration:
    headings = solve_headings(tracks)
    stride = max(1, int(tracks.rate_hz / _FACING_RATE_HZ))
    posed_rows = slice(*np.searchsorted(tracks.t_s, stand))

    def in_common_frame(name: str, rows: slice) -> Floats:
        turn = quaternion.about(quaternion.Z, headings.turn_rad(name, tracks.t_s[rows]))
        return quaternion.multiply(turn, tracks.by_segment[name].orientation[rows])

    posed = {name: quaternion.mean(in_common_frame(name, posed_rows)) for name in headings.links}
    if silent := [name for name, orientation in posed.items() if np.isnan(orientation[0])]:
        raise InputError(
            f"There are no samples from {', '.join(silent)} in the reference pose ({stand[0]:g} to {stand[1]:g} s).",
            "Choose a stretch in which every sensor was on (--stand START:END), or leave that sensor out.",
        )
    pitches_deg = parameters.pose_pitches_deg()
    rows = slice(None, None, stride)
    worlds = {name: in_common_frame(name, rows) for name in posed}
    moves = {name: quaternion.multiply(world, quaternion.inverse(posed[name])) for name, world in worlds.items()}
    root = next(iter(posed))
    if parameters.pelvis_forward != "auto" and root == "pelvis":
        facing_rad = _axis_heading_rad(posed[root], parameters.pelvis_forward)
        if facing_rad is None:
            raise InputError(
                f"The pelvis sensor's {parameters.pelvis_forward} axis points up or down in the reference pose.",
                "Set pelvis_forward to the axis that points forward, or to auto.",
            )
    else:
        acc = quaternion.rotate(worlds[root], tracks.by_segment[root].acc_m_s2[rows]) if root == "pelvis" else None
        facing_rad = find_facing_rad(moves, pitches_deg, acc, tracks.rate_hz / stride)
    # Most sensors lie flat on the back with z pointing outward, which is guess enough for drawing.
    guesses = (facing_rad, _axis_heading_rad(posed[root], "-z"), _axis_heading_rad(posed[root], "x"), 0.0)
    facing = quaternion.about(quaternion.Z, next(guess for guess in guesses if guess is not None))
    mounting = {}
    for name, orientation in posed.items():
        segment = quaternion.multiply(facing, quaternion.about(quaternion.Y, np.radians(pitches_deg[name])))
        mounting[name] = quaternion.multiply(quaternion.inverse(segment), orientation)
    return Calibration(headings, mounting, facing_known=facing_rad is not None)


def _axis_heading_rad(orientation: Floats, axis: str) -> float | None:
    """Where a sensor's axis points in the horizontal plane; None if it is nearly vertical."""
    x, y, z = quaternion.matrix(orientation)[:, "xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1)
    return float(np.arctan2(y, x)) if abs(z) < 0.8 else None
