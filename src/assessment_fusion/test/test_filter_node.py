from dataclasses import replace

import numpy as np
import pytest
from sensor_msgs.msg import Imu

from assessment_core import orient
from assessment_core._calibration.model import Calibration
from assessment_io._settings import Settings, encode
from assessment_transport import _qos, imu_data


def test_the_node_gives_what_the_chosen_filter_gives_offline_on_calibrated_samples(rig, short_ride):
    chest, bias = short_ride.recording.sensors["chest"], [0.1, -0.05, 0.2]
    raw = replace(chest, gyr_rad_s=chest.gyr_rad_s + bias, calibration=Calibration(gyro={"bias_rad_s": bias}))
    recording = replace(short_ride.recording, sensors={**short_ride.recording.sensors, "chest": raw}, start_ns=10**18)
    settings = encode(replace(Settings.of(recording), parameters={"filter": "complementary", "use_mag": False}))
    filtered = rig.listen(Imu, imu_data("chest"), _qos.SAMPLES)
    rig.start("filter", settings=settings, segments=["chest"])
    rig.until(lambda: rig.probe.count_publishers(imu_data("chest")))  # The player does not wait for the probe.
    rig.play(recording, ["filter"], speed=20, settings=settings)
    rig.until(lambda: len(filtered) == len(chest.t_s))
    live = np.array([[getattr(message.orientation, part) for part in "wxyz"] for message in filtered])
    offline = orient(chest, filter_name="complementary", use_mag=False)
    assert np.abs(np.sum(live * offline, axis=1)) == pytest.approx(1, abs=1e-9)
    assert filtered[0].angular_velocity.z == pytest.approx(chest.gyr_rad_s[0, 2])
