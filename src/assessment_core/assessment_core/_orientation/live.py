"""One sensor's orientation as its samples arrive."""

import numpy as np

from assessment_core import _quaternion as quaternion
from assessment_core._orientation.filters import CausalVqf, check_filter
from assessment_core._recording import Floats, Sensor
from assessment_core._signal import known_rows

_SAMPLES_TO_LEARN_RATE = 16


class LiveFilter:
    """Feeds batches to a causal filter once it has learned the sampling rate from the first samples."""

    def __init__(self, name: str = "default", use_mag: bool = True) -> None:
        check_filter(name)
        self._use_mag = use_mag
        self._first_times_s: list[float] = []
        self._filter: CausalVqf | None = None
        self._field_ut = np.zeros(3)

    def update(
        self,
        t_s: Floats,
        acc: Floats,
        gyr: Floats,
        mag_t_s: Floats | None = None,
        mag_ut: Floats | None = None,
        orientation: Floats | None = None,
    ) -> Floats:
        """The orientation at each new sample. The magnetometer's samples are those since the last call."""
        acc, gyr = (np.where(known_rows(values)[:, None], values, 0.0) for values in (acc, gyr))
        mag = np.tile(self._field_ut, (len(t_s), 1))
        if self._use_mag and mag_t_s is not None and mag_ut is not None and len(mag_t_s):
            fields = np.vstack([self._field_ut, np.nan_to_num(mag_ut)])
            mag, self._field_ut = fields[np.searchsorted(mag_t_s, t_s, side="right")], fields[-1]
        if self._filter is None:
            self._first_times_s += t_s.tolist()
            times_s = np.unique(self._first_times_s)
            if len(times_s) < _SAMPLES_TO_LEARN_RATE:
                return np.reshape(
                    [CausalVqf(100.0).update(a[None], 0 * a[None], m[None]) for a, m in zip(acc, mag, strict=True)],
                    (-1, 4),
                )
            self._filter = CausalVqf(Sensor(times_s).rate_hz)
        return quaternion.normalized(self._filter.update(acc, gyr, mag))
