"""Samples as they come, with holes and jumps, turned into the rows that every filter takes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from assessment_core._recording import Floats, Mask
from assessment_core._signal import longest_bridged_gap_s

# The columns of a row, as in c/rotations.h. A missing acceleration or field is zero.
STEP, ACC, GYR, MAG = 0, slice(1, 4), slice(4, 7), slice(7, 10)

ASSUMED_PERIOD_S = 0.01

_LARGEST_READING = 1e6
_LONGEST_HOLD_S = 0.25
_LARGEST_HELD_TURN_RAD = 0.05


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows without a break. `lost_turn_rad` is how wrong each step's turn may be because samples were lost."""

    rows: Floats
    lost_turn_rad: Floats
    follows_break: bool


class Steps:
    """Remembers enough of each batch that the rows do not depend on how the samples were batched."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._longest_s = longest_bridged_gap_s(1 / period_s)
        self._t_s: float | None = None
        self._gyr = np.zeros(3)
        self._blind_s = 0.0
        self._field = np.array([[-np.inf, 0.0, 0.0, 0.0]])

    def stretches(
        self, t_s: Floats, acc: Floats, gyr: Floats, mag_t_s: Floats | None, mag_ut: Floats | None
    ) -> list[Stretch]:
        rows = np.zeros((len(t_s), 10))
        steps_s = rows[:, STEP]
        steps_s[0] = self._period_s if self._t_s is None else t_s[0] - self._t_s
        np.subtract(t_s[1:], t_s[:-1], out=steps_s[1:])
        rows[:, ACC], rows[:, GYR] = acc, gyr
        self._t_s = t_s[-1]
        lost_turn_rad = np.zeros(len(rows))
        breaks: list[int] = []
        is_regular = np.abs(steps_s - self._period_s).max() < 0.6 * self._period_s
        if is_regular and not self._blind_s and np.abs(rows).max() < _LARGEST_READING:
            self._gyr = rows[-1, GYR].copy()
        else:
            breaks = self._mend(rows, lost_turn_rad)
        if mag_t_s is not None and mag_ut is not None and len(mag_t_s):
            self._add_field(rows, t_s, mag_t_s, mag_ut)
        elif self._field[0, 0] > -np.inf:
            self._add_field(rows, t_s, t_s[:0], rows[:0, MAG])
        edges = sorted({0, *breaks, len(rows)})
        return [
            Stretch(rows[start:stop], lost_turn_rad[start:stop], start > 0 or breaks[:1] == [0])
            for start, stop in pairwise(edges)
        ]

    def _mend(self, rows: Floats, lost_turn_rad: Floats) -> list[int]:
        """Bridge unreadable values and short gaps, and return the rows at which the filter must start again."""
        steps_s, acc, gyr = rows[:, STEP], rows[:, ACC], rows[:, GYR]
        acc[~_is_readable(acc)] = 0.0
        steps_s[np.isnan(steps_s)] = self._period_s
        is_break = np.abs(steps_s) > self._longest_s
        steps_s[is_break] = self._period_s

        readable = _is_readable(gyr)
        latest = np.maximum.accumulate(np.where(readable, np.arange(1, len(rows) + 1), 0))
        held = np.vstack([self._gyr, gyr])[np.concatenate([[0], latest])]
        clock_s = np.concatenate([[-self._blind_s], np.cumsum(np.abs(steps_s))])
        blind_s = np.concatenate([[self._blind_s], clock_s[1:] - clock_s[latest]])
        is_break |= readable & (blind_s[:-1] > self._longest_s + 1e-9)
        self._gyr, self._blind_s = held[-1], float(blind_s[-1])

        lost_s = np.where(steps_s > 1.6 * self._period_s, steps_s - self._period_s, 0.0)
        change = np.diff(held, axis=0)
        gyr[:] = held[1:] - change * (lost_s / np.maximum(steps_s, self._period_s) / 2)[:, None]
        gyr[blind_s[1:] > self._longest_s + 1e-9] = 0.0
        lost_turn_rad[:] = np.linalg.norm(change, axis=1) * (lost_s + blind_s[:-1] * readable) / 2
        return np.flatnonzero(is_break).tolist()

    def _add_field(self, rows: Floats, t_s: Floats, mag_t_s: Floats, mag_ut: Floats) -> None:
        """Give each row the newest field, unless the sensor has turned since, or the reading is old."""
        is_clean = np.abs(mag_ut).max(initial=0.0) < _LARGEST_READING
        if is_clean and len(self._field) == 1 and len(mag_t_s) == len(t_s) and (mag_t_s == t_s).all():
            rows[:, MAG] = mag_ut
            self._field[0, 0], self._field[0, 1:] = t_s[-1], mag_ut[-1]
            return
        fields = np.vstack([self._field, np.column_stack([mag_t_s, mag_ut])[_is_readable(mag_ut) & (mag_t_s < np.inf)]])
        # Where the clock has restarted, each run of times takes its readings from the next run that reaches it.
        starts = np.flatnonzero(t_s[1:] < t_s[:-1] - self._longest_s) + 1
        runs = np.split(fields, np.flatnonzero(fields[1:, 0] < fields[:-1, 0]) + 1)
        for index, (part, times_s) in enumerate(zip(np.split(rows, starts), np.split(t_s, starts), strict=True)):
            run = runs[max(0, len(runs) - len(starts) - 1 + index)]
            newest = np.searchsorted(run[:, 0], times_s + 1e-6, side="right") - 1
            age_s = np.minimum(times_s - run[newest, 0], 1e9)
            has_turned = age_s * np.linalg.norm(part[:, GYR], axis=1) > _LARGEST_HELD_TURN_RAD
            is_usable = (newest >= 0) & ((age_s < 0.99 * self._period_s) | ((age_s < _LONGEST_HOLD_S) & ~has_turned))
            part[is_usable, MAG] = run[newest[is_usable], 1:]
        self._field = run[max(newest[-1], 0) :].copy()


def _is_readable(vectors: Floats) -> Mask:
    return np.abs(vectors) @ np.ones(3) < _LARGEST_READING


def usual_step_s(t_s: Floats) -> float:
    """The sampling period, in spite of lost samples, jumps, and stamps that come in bursts."""
    steps_s = np.diff(t_s)
    steps_s = steps_s[(steps_s >= 0) & (steps_s <= 1.0)]
    steps_s = steps_s[steps_s <= longest_bridged_gap_s(1 / max(np.median(steps_s), 1e-9))] if len(steps_s) else steps_s
    if not steps_s.any():
        return ASSUMED_PERIOD_S
    usual_s = steps_s[steps_s <= 1.6 * np.median(steps_s)].mean()
    return max(1e-5, float(usual_s if usual_s > steps_s.mean() / 2 else steps_s.mean()))


def steady_rates(rows: Floats, period_s: float) -> Floats:
    """The angular rates that turn as far in one even period as the real ones do in each real step."""
    return rows[:, GYR] * (rows[:, :1] / period_s)
