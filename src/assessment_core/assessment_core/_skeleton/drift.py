"""A slowly drifting heading, smoothed from angles that are measured now well, now badly, now not at all."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from assessment_core._quaternion import wrapped
from assessment_core._recording import Floats
from assessment_core._signal import moving_mean

WINDOW_S = 1.0
# Errors of a measurement last about this long, so that many windows together count as one.
_ERROR_LIFETIME_S = 10.0
_START_RATE_SD_RAD_S = np.radians(0.1)
_RATE_WALK_RAD_S = np.radians(0.003)  # per root second
_MOST_PROBES = 150


@dataclass(frozen=True, eq=False)
class Evidence:
    """An angle for each window, with its standard deviation; infinite or NaN where there is none."""

    angle_rad: Floats
    sd_rad: Floats

    @property
    def weight(self) -> Floats:
        return np.where(np.isfinite(self.angle_rad + self.sd_rad), 1 / self.sd_rad**2, 0.0)


@dataclass(frozen=True, eq=False)
class Drift:
    """The smoothed angle of each window, and the factored equations that tell how well it is known."""

    angle_rad: Floats
    _factor: Floats

    def sd_rad(self, since: int | None = None) -> Floats:
        """The uncertainty of each window's angle, or of its change since another window."""
        count = len(self.angle_rad)
        windows = np.unique(np.linspace(0, count - 1, _MOST_PROBES).astype(int))
        probes = np.zeros((2 * count, len(windows)))
        probes[2 * windows, np.arange(len(windows))] = 1
        if since is not None:
            probes[2 * since] -= 1
        variances = np.einsum("ij,ij->j", probes, cho_solve_banded((self._factor, True), probes))
        return np.interp(np.arange(count), windows, np.sqrt(np.maximum(variances, 0)))


def smooth_drift(evidence: list[Evidence], step_sd_rad: Floats) -> Drift:
    """The most likely angles, given how far the angle may jump from each window to the next.

    The unknowns are an angle and a drift rate per window. Outliers are weighed down in a few rounds.
    """
    count = len(step_sd_rad) + 1
    prior = _prior_bands(step_sd_rad)
    angles = np.nan_to_num(np.reshape([item.angle_rad for item in evidence], (-1, count)))
    weights = np.reshape([item.weight for item in evidence], (-1, count))
    angle = _first_guess(angles, weights, step_sd_rad)
    for round_ in range(4):
        residuals = wrapped(angles - angle)
        robust = weights / (1 + (round_ > 0) * weights * residuals**2 / 4) * WINDOW_S / _ERROR_LIFETIME_S
        bands, right = prior.copy(), np.zeros(2 * count)
        bands[0, ::2] += robust.sum(axis=0)
        right[::2] = (robust * (angle + residuals)).sum(axis=0)
        factor = cholesky_banded(bands, lower=True)
        angle = cho_solve_banded((factor, True), right)[::2]
    return Drift(angle, factor)


def _prior_bands(step_sd_rad: Floats) -> Floats:
    """Lower bands of the normal equations for: next angle = angle + rate × window, next rate = rate."""
    step, walk = 1 / step_sd_rad**2, 1 / (_RATE_WALK_RAD_S**2 * WINDOW_S)
    bands = np.zeros((3, 2 * (len(step) + 1)))
    bands[0, 0:-2:2] += step
    bands[0, 2::2] += step
    bands[0, 1:-2:2] += step * WINDOW_S**2 + walk
    bands[0, 3::2] += walk
    bands[1, 0:-2:2] = step * WINDOW_S
    bands[1, 1:-2:2] = -step * WINDOW_S
    bands[2, 0:-2:2] = -step
    bands[2, 1:-2:2] = -walk
    bands[0, 1] += 1 / _START_RATE_SD_RAD_S**2
    bands[0, 0] += 1e-3  # keeps the equations solvable when nothing was measured
    return bands


def _first_guess(angles: Floats, weights: Floats, step_sd_rad: Floats) -> Floats:
    """Circular means over a minute, never across a break, unwrapped."""
    arrows = np.stack([(weights * np.cos(angles)).sum(axis=0), (weights * np.sin(angles)).sum(axis=0)], axis=1)
    parts = np.split(arrows, np.flatnonzero(step_sd_rad > 1) + 1)
    means = np.concatenate([moving_mean(part, round(60 / WINDOW_S)) for part in parts])
    known = np.flatnonzero(np.hypot(*means.T) > 1e-3)
    if not len(known):
        return np.zeros(len(means))
    return np.interp(np.arange(len(means)), known, np.unwrap(np.arctan2(means[known, 1], means[known, 0])))
