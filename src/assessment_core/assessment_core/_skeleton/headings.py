"""One world frame for all sensors: each is turned about the vertical until it agrees with its neighbour."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from assessment_core._recording import Floats
from assessment_core._segments import BODY_SEGMENTS, PARENT
from assessment_core._signal import block_means, moving_mean
from assessment_core._skeleton.drift import WINDOW_S, Drift, Evidence, smooth_drift
from assessment_core._skeleton.joint_centre import JointCentre, lever_terms
from assessment_core._skeleton.tracks import Track, Tracks

_FIELD_BEST_SD_RAD = np.radians(2.0)
_NORTH_GIVEN_SD_RAD = np.radians(5.0)
_GYRO_WALK_RAD = np.radians(0.05)  # per root second
_FILTER_WALK_RAD = np.radians(0.5)  # per root second, where a magnetometer steers the filter's heading
_GYRO_SCALE_ERROR = 0.003
_BREAK_SD_RAD = 10.0


@dataclass(frozen=True, eq=False)
class Link:
    """How a sensor's world frame is turned against that of `parent`, or against north for the first sensor.

    `levers_m` leads from the parent's and the child's sensor to their joint, where they share one.
    """

    parent: str | None
    drift: Drift
    levers_m: Floats | None = None


@dataclass(frozen=True, eq=False)
class Headings:
    window_t_s: Floats
    links: dict[str, Link]

    def turn_rad(self, segment: str, t_s: Floats) -> Floats:
        """The turn about the vertical that brings a sensor's world frame into the common one."""
        link = self.links[segment]
        own = np.interp(t_s, self.window_t_s, link.drift.angle_rad)
        return own if link.parent is None else own + self.turn_rad(link.parent, t_s)


def solve_headings(tracks: Tracks) -> Headings:
    rows = min(4 * max(1, round(tracks.rate_hz * WINDOW_S / 4)), len(tracks.t_s))
    names = [name for name in BODY_SEGMENTS if name in tracks.by_segment]
    fields = {name: _mean_field(tracks.by_segment[name], rows) for name in names}
    steps = {name: _step_variance(tracks.by_segment[name], rows, tracks.rate_hz) for name in names}
    jointed = {end for name in names if PARENT.get(name) in names for end in (name, PARENT[name])}
    terms = {name: lever_terms(tracks.by_segment[name], tracks.rate_hz, rows) for name in jointed}

    root = names[0]
    north = np.broadcast_to(1j * np.abs(fields[root][:, 0] + 1j * fields[root][:, 1]), len(fields[root]))
    to_north = Evidence(
        np.angle(north * (fields[root][:, 0] - 1j * fields[root][:, 1])), np.full(len(north), _NORTH_GIVEN_SD_RAD)
    )
    links = {root: Link(None, smooth_drift([to_north], np.sqrt(steps[root])))}
    for name in names[1:]:
        parent = _nearest_measured(name, names) or root
        given = not (tracks.by_segment[name].smooth_heading and tracks.by_segment[parent].smooth_heading)
        field = _field_evidence(fields[parent], fields[name], _NORTH_GIVEN_SD_RAD if given else _FIELD_BEST_SD_RAD)
        step_sd_rad = np.sqrt(steps[parent] + steps[name])
        if parent != PARENT[name]:
            links[name] = Link(parent, smooth_drift([field], step_sd_rad))
            continue
        centre = JointCentre.of(terms[parent], terms[name])
        turn_rad = None
        for _ in range(4):
            levers_m = centre.levers_m(turn_rad)
            drift = smooth_drift([field, centre.evidence(levers_m)], step_sd_rad)
            turn_rad = drift.angle_rad
        links[name] = Link(parent, drift, levers_m)
    return Headings(block_means(tracks.t_s, rows), links)


def _nearest_measured(segment: str, measured: Collection[str]) -> str | None:
    parent = PARENT.get(segment)
    return parent if parent is None or parent in measured else _nearest_measured(parent, measured)


def _mean_field(track: Track, rows: int) -> Floats:
    if track.field is None:
        return np.full((len(track.orientation) // rows, 3), np.nan)
    return block_means(track.field, rows)


def _field_evidence(parent: Floats, child: Floats, best_sd_rad: float) -> Evidence:
    """Two sensors may trust a field's direction as far as they agree on its strength and dip."""
    flat_parent, flat_child = parent[:, 0] + 1j * parent[:, 1], child[:, 0] + 1j * child[:, 1]
    strength = np.minimum(np.abs(flat_parent), np.abs(flat_child))
    difference = np.hypot(np.abs(flat_parent) - np.abs(flat_child), parent[:, 2] - child[:, 2])
    share = difference / np.where(strength > 0, strength, np.nan)
    # A disturbance can keep strength and dip by chance for a moment, but seldom for long.
    lasting = moving_mean(np.nan_to_num(np.minimum(share, 1) ** 2), round(30 / WINDOW_S))
    return Evidence(np.angle(flat_parent * flat_child.conj()), np.sqrt(best_sd_rad**2 + share**2 + lasting))


def _step_variance(track: Track, rows: int, rate_hz: float) -> Floats:
    """How far a track's heading may wander from each window to the next."""
    window_s = rows / rate_hz
    speed_rad_s = np.sqrt(np.einsum("ij,ij->i", track.gyr_rad_s, track.gyr_rad_s)) + 0 * track.orientation[:, 0]
    turned_rad = block_means(speed_rad_s, rows) * window_s
    guessed_rad = block_means(speed_rad_s * track.bridged_s, rows) * rows
    walk_rad = _GYRO_WALK_RAD if track.smooth_heading else _FILTER_WALK_RAD
    variance = walk_rad**2 * window_s + (_GYRO_SCALE_ERROR * turned_rad) ** 2 + (0.1 * guessed_rad) ** 2
    # After a silence the filter starts afresh, with a heading that has nothing to do with the old one.
    return np.nan_to_num((variance[:-1] + variance[1:]) / 2, nan=_BREAK_SD_RAD**2)
