"""Sitting on real signals. They have no reference for sway, but say who was lying down."""

import back_scoring as scoring
from assessment_core import analyze


def test_the_quiet_window_is_not_lying_down(shared_data):
    for sensor, reference in list(scoring.load(shared_data / "sitting").values())[::2]:
        results = analyze("sitting", scoring.worn(sensor), {"window_s": 10})
        (middle_s,) = scoring.event_times(results, "quiet_sitting") + 5
        assert [i["label"] for i in reference["intervals"] if i["start"] < middle_s < i["end"]] in (
            ["sitting"],
            ["standing"],
        )
        assert results.value("jerk_rms_resultant") > results.value("jerk_noise_floor") * 0.8
        assert "no_chest" in [caution.code for caution in results.cautions]
