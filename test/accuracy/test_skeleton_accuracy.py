"""Joint angles against an optical reference, and the live skeleton against the simulator."""

import numpy as np
import pytest

from assessment_core import analyze
from assessment_core._orientation import LiveFilter
from assessment_core._skeleton.live import LiveSkeleton
from assessment_core._skeleton.parameters import SkeletonParameters
from assessment_sim import simulate
from skeleton_scoring import neura_errors_deg, neura_recording, rms


def test_real_walk_agrees_with_the_optical_reference(shared_data):
    results = analyze("hippotherapy", neura_recording(shared_data))
    errors = neura_errors_deg(shared_data, results.joint_angles)
    assert all(error < 6 for error in errors.values()), errors


@pytest.mark.parametrize("field", ["clean", "absent"])
def test_live_skeleton_follows_a_ride(field):
    ride = simulate(
        "hippotherapy", seed=4, duration_s=110, rate_hz=50, field=field, segments="pelvis,chest,left_thigh,left_shank"
    )
    sensors = ride.recording.sensors
    skeleton, filters = LiveSkeleton(SkeletonParameters(), cpu_share=np.inf), {name: LiveFilter() for name in sensors}
    errors = []
    for end in range(200, 5500, 200):
        rows = slice(end - 200, end)
        for name, sensor in sensors.items():
            t_s, acc, gyr = sensor.t_s[rows], sensor.acc_m_s2[rows], sensor.gyr_rad_s[rows]
            mag = (None, None) if sensor.mag_ut is None else (t_s, sensor.mag_ut[rows])
            skeleton.add(name, t_s, filters[name].update(t_s, acc, gyr, *mag), acc, gyr)
        skeleton.refine()
        if t_s[-1] > 25:
            angles = skeleton.angles_deg()
            errors.append([angles[name] - ride.truth.joint_angles_deg[name][end - 1] for name in angles])
    assert len(errors[-1]) == 10
    assert max(rms(column) for column in np.transpose(errors)) < 4
