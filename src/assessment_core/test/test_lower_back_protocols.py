"""What the level walk and the stairs make of marks, and of recordings that lack something."""

from dataclasses import replace

import numpy as np
import pytest

from assessment_core import InputError, Mark, Recording, Sensor, analyze
from assessment_sim import simulate


@pytest.fixture(scope="module")
def walk():
    return simulate("level_walk", length_m=6, duration_s=20, stand_s=1)


@pytest.fixture(scope="module")
def stairs():
    return simulate("stairs", duration_s=28, stand_s=1, passes=2)


def codes(results):
    return [caution.code for caution in results.cautions]


def spans(results, name):
    return [(event.t_s, event.end_s) for event in results.events if event.name == name]


def only(recording, rows):
    sensor = recording.sensors["pelvis"]
    return replace(
        recording, sensors={"pelvis": Sensor(sensor.t_s[rows], sensor.acc_m_s2[rows], sensor.gyr_rad_s[rows])}
    )


def twice(recording):
    sensor = recording.sensors["pelvis"]
    t_s = np.append(sensor.t_s, sensor.t_s + sensor.t_s[-1] + 0.01)
    both = Sensor(t_s, np.tile(sensor.acc_m_s2, (2, 1)), np.tile(sensor.gyr_rad_s, (2, 1)))
    return replace(recording, sensors={"pelvis": both})


def trials(*spans_s):
    return tuple(
        Mark(name, t_s) for span in spans_s for name, t_s in zip(("trial_start", "trial_stop"), span, strict=True)
    )


@pytest.mark.parametrize("protocol", ["level_walk", "stairs", "sitting"])
@pytest.mark.parametrize("duration_s", [0.03, 0.7, 3, 45])
def test_a_sensor_on_a_table_gives_nothing_and_says_so(protocol, duration_s):
    noise = np.random.default_rng(0).standard_normal((2, round(100 * duration_s), 3))
    sensor = Sensor(np.arange(noise.shape[1]) / 100, 0.015 * noise[0] + [0, 0, 9.81], 0.002 * noise[1] + 0.004)
    results = analyze(protocol, Recording({"pelvis": sensor}))
    assert {event.name for event in results.events} <= {"sensor_off"}
    assert {"no_steps", "no_ascent", "no_quiet_window"} & set(codes(results))
    assert (
        results.value({"level_walk": "step_time", "stairs": "up_step_time"}.get(protocol, "jerk_rms_resultant")) is None
    )


@pytest.mark.parametrize("protocol", ["level_walk", "stairs", "sitting"])
def test_a_slow_sensor_is_refused(walk, protocol):
    with pytest.raises(InputError, match="too slow"):
        analyze(protocol, only(walk.recording, slice(None, None, 10)))


def test_the_walk_event_spans_the_total_time(walk):
    results = analyze("level_walk", walk.recording)
    assert spans(results, "walk") == [pytest.approx(walk.truth.intervals["walk"][0], abs=0.1)]
    assert np.ptp(spans(results, "walk")) == pytest.approx(results.value("total_time"))
    assert spans(results, "turn") == [pytest.approx(walk.truth.intervals["turn"][0], abs=0.7)]
    assert codes(results) == []


def test_two_walks_are_trials_or_a_warning(walk):
    once, both = analyze("level_walk", walk.recording).value("total_time"), twice(walk.recording)
    assert "several_walks" in codes(analyze("level_walk", both))
    marked = analyze("level_walk", replace(both, marks=trials((1, 18), (18.5, 20), (21, 39))))
    assert [marked.value("total_time", trial=n) for n in (1, 3, None)] == pytest.approx([once] * 3, abs=0.05)
    assert marked.value("step_time", trial=2) is None
    assert codes(marked) == ["no_steps"]
    discarded = analyze("level_walk", replace(both, marks=(*trials((1, 18), (21, 39)), Mark("discard", 19))))
    assert min(event.t_s for event in discarded.events) > 21


def test_an_excluded_stretch_has_no_steps_and_no_time(walk):
    whole = analyze("level_walk", walk.recording)
    results = analyze(
        "level_walk", replace(walk.recording, marks=(Mark("exclude_start", 4.5), Mark("exclude_stop", 6)))
    )
    assert not [t_s for t_s, _ in spans(results, "initial_contact") if 4.5 < t_s < 6]
    assert results.value("step_time") == pytest.approx(whole.value("step_time"), rel=0.01)
    assert results.value("total_time") == pytest.approx(whole.value("total_time") - 1.5, abs=0.05)
    assert "walk_cut" in codes(results)


def test_a_cut_walk_gives_no_speed_from_an_assumed_distance(walk):
    results = analyze("level_walk", replace(walk.recording, parameters={}), {"to_s": 6.5})
    assert results.value("speed") is None
    assert results.value("step_time") == pytest.approx(walk.truth.values["step_time"], rel=0.03)
    assert "walk_cut" in codes(results)


def test_a_silence_is_no_long_step(walk):
    t_s = walk.recording.sensors["pelvis"].t_s
    results = analyze("level_walk", only(walk.recording, (t_s < 4.5) | (t_s > 5.2)))
    assert results.value("step_time") == pytest.approx(walk.truth.values["step_time"], rel=0.015)
    assert results.value("step_length") is None
    assert "sensor_silent" in codes(results)


def test_passes_and_their_trials(stairs):
    results = analyze("stairs", replace(stairs.recording, marks=trials((0, 13), (13, 28))))
    for name in ("descent", "ascent"):
        assert spans(results, name) == [pytest.approx(stairs.truth.intervals[name][0], abs=0.4)]
    assert results.value("up_step_time", trial=1) is None
    assert results.value("up_step_time", trial=2) == results.value("up_step_time")
    assert results.value("down_total_time") == pytest.approx(10 * results.value("down_step_time"))
    assert codes(results) == ["no_ascent", "no_descent"]


def test_too_few_stairs_give_a_time_per_stair_but_no_total():
    short = simulate("stairs", stairs=6, passes=1, duration_s=9, stand_s=1)
    results = analyze("stairs", short.recording, {"stair_count": 7})
    assert results.value("down_step_time") == pytest.approx(short.truth.values["down_step_time"], rel=0.02)
    assert results.value("down_total_time") is None
    assert set(codes(results)) == {"too_few_stairs", "no_ascent", "stair_count_differs"}


def test_a_silence_on_the_stairs_gives_no_total(stairs):
    t_s = stairs.recording.sensors["pelvis"].t_s
    results = analyze("stairs", only(stairs.recording, (t_s < 6) | (t_s > 7)))
    assert results.value("down_total_time") is None
    assert results.value("down_step_time") == pytest.approx(stairs.truth.values["down_step_time"], rel=0.02)
    assert results.value("up_total_time") == pytest.approx(stairs.truth.values["up_total_time"], rel=0.01)
