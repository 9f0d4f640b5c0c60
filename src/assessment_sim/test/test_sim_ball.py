import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from assessment_sim import simulate

PERFECT = {"trials": 1, "sensor_error": 0, "off_centre_m": 0}


def rows(simulation, interval, margin_s=0.0):
    start_s, end_s = simulation.truth.intervals[interval][0]
    return slice(*np.searchsorted(simulation.truth.t_s, (start_s + margin_s, end_s - margin_s)))


def test_a_flight_feels_only_drag_and_rises_by_the_stated_height():
    throw = simulate("ball_throw", throw_height_m=2.5, ending="firm", spin_rad_s=0, **PERFECT)
    heights_m = throw.truth.origins_m["ball"][rows(throw, "flight"), 2]
    assert heights_m.max() - heights_m[0] == pytest.approx(throw.truth.values["throw_height_1"], abs=0.01)
    assert throw.truth.values["throw_height_1"] == pytest.approx(2.5, abs=0.02)
    drag_m_s2 = np.linalg.norm(throw.recording.sensors["ball"].acc_m_s2[rows(throw, "flight", 0.02)], axis=1)
    assert 0.4 < drag_m_s2[0] < 1.3 and drag_m_s2.min() < 0.02


@pytest.mark.parametrize(("ending", "caught"), [("soft", 1), ("juggled", 1), ("fumbled", 0), ("missed", 0)])
def test_caught_means_that_the_ball_stayed_off_the_floor(ending, caught):
    truth = simulate("ball_throw", ending=ending, rate_hz=200, **PERFECT).truth
    assert truth.values["caught_1"] == caught == (truth.origins_m["ball"][:, 2].min() > 0.12)


def test_a_dribbled_ball_mostly_rolls_but_also_slides_hops_and_clips():
    dribble = simulate("ball_dribble", duration_s=16, hard_kicks=0.15, hops=0.4, seed=2, **PERFECT)
    truth, during = dribble.truth, rows(dribble, "dribble")
    gyr = dribble.recording.sensors["ball"].gyr_rad_s[during]
    spin = Rotation.from_quat(np.roll(truth.sensor_orientations["ball"][during], -1, axis=1)).apply(gyr)
    slip = np.gradient(truth.origins_m["ball"][during], axis=0) * 1000 - 0.1 * np.cross(spin, [0, 0, 1])
    assert 0.3 < np.mean(np.linalg.norm(slip, axis=1) < 0.1) < 0.9
    assert truth.origins_m["ball"][:, 2].max() > 0.12 and np.degrees(np.abs(gyr).max()) == pytest.approx(2000)


def test_the_ball_first_moves_a_reaction_time_after_the_beep_is_heard():
    pickup = simulate("ball_pickup", reaction_s=0.5, audio_delay_s=0.1, marks="cues", **PERFECT)
    (cue,), heights_m = pickup.recording.marks, pickup.truth.origins_m["ball"]
    moved_s = pickup.truth.t_s[np.argmax((heights_m != heights_m[0]).any(axis=1))]
    assert moved_s - cue.t_s == pytest.approx(0.6, abs=0.002)
