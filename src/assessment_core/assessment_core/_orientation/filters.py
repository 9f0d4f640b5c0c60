"""The filters by name, for evenly spaced samples without gaps."""

import numpy as np
from vqf import VQF, offlineVQF

from assessment_core._errors import unknown_name
from assessment_core._recording import Floats


def filter_names() -> list[str]:
    return ["default", "vqf"]


def check_filter(name: str) -> None:
    if name not in filter_names():
        raise unknown_name("filter", name, filter_names())


class CausalVqf:
    """VQF, batch after batch. A row of zeros stands for a missing magnetometer sample."""

    def __init__(self, rate_hz: float) -> None:
        self._vqf = VQF(1 / rate_hz)

    def update(self, acc: Floats, gyr: Floats, mag: Floats) -> Floats:
        quaternions: Floats = self._vqf.updateBatch(*map(np.ascontiguousarray, (gyr, acc, mag)))["quat9D"]
        return quaternions


def inclination_offline(acc: Floats, gyr: Floats, rate_hz: float, *, bias_removed: bool) -> Floats:
    """Orientation from past and future samples, with a heading that is arbitrary but smooth."""
    # VQF would take a standing child's slow sway for rest, and so spoil a bias that is already right.
    settings = {"restBiasEstEnabled": False, "biasSigmaInit": 0.1} if bias_removed else {}
    estimate = offlineVQF(np.ascontiguousarray(gyr), np.ascontiguousarray(acc), None, 1 / rate_hz, settings)
    quaternions: Floats = estimate["quat6D"]
    return quaternions
