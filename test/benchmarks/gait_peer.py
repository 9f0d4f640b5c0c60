"""Runs gaitmap for gait.py, in an environment of its own: python gait_peer.py CASES.pickle RESULTS.pickle"""

import pickle
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from gaitmap.event_detection import RamppEventDetection
from gaitmap.parameters import SpatialParameterCalculation
from gaitmap.preprocessing import align_dataset_to_gravity
from gaitmap.stride_segmentation import BarthDtw, ConstrainedBarthDtw
from gaitmap.trajectory_reconstruction import StrideLevelTrajectory
from gaitmap.utils.coordinate_conversion import convert_to_fbf
from scipy.signal import butter, sosfiltfilt

COLUMNS = [f"{kind}_{axis}" for kind in ("acc", "gyr") for axis in "xyz"]
# gaitmap must be told the mounting: these are its forward, left and up in the sensor's axes.
ON_THE_INSTEP = np.diag([-1, -1, 1])
ON_THE_SIDE = {"left": [[0, 1, 0], [0, 0, 1], [1, 0, 0]], "right": [[0, -1, 0], [0, 0, -1], [1, 0, 0]]}


def prepared(name, feet, rate_hz):
    tables = {}
    for side, rows in feet.items():
        axes = np.array(ON_THE_SIDE[side] if name.startswith("gaitmap") else ON_THE_INSTEP)
        t_s = np.arange(0, rows[-1, 0], 1 / rate_hz)
        even = np.column_stack([np.interp(t_s, rows[:, 0], signal) for signal in rows[:, 1:].T])
        values = np.hstack([even[:, :3] @ axes.T, np.degrees(even[:, 3:]) @ axes.T])
        tables[f"{side}_sensor"] = pd.DataFrame(values, columns=COLUMNS)
    return align_dataset_to_gravity(tables, rate_hz, static_signal_th=10)


def events(tables, rate_hz, tuned):
    body = smooth = convert_to_fbf(tables, left_like="left_", right_like="right_")
    if tuned:
        sections = butter(2, 6, fs=rate_hz, output="sos")
        smooth = {key: pd.DataFrame(sosfiltfilt(sections, x, axis=0), columns=x.columns) for key, x in body.items()}
    strides = (ConstrainedBarthDtw(max_cost=5) if tuned else BarthDtw()).segment(smooth, sampling_rate_hz=rate_hz)
    return RamppEventDetection().detect(body, strides.stride_list_, sampling_rate_hz=rate_hz)


def strides(tables, rate_hz):
    found = events(tables, rate_hz, tuned=False).min_vel_event_list_
    paths = StrideLevelTrajectory().estimate(tables, found, sampling_rate_hz=rate_hz)
    spatial = SpatialParameterCalculation().calculate(found, paths.position_, paths.orientation_, rate_hz).parameters_
    return {
        key.removesuffix("_sensor"): np.column_stack(
            [found[key]["ic"] / rate_hz, table["stride_length"], table["ic_angle"], table["tc_angle"]]
        )
        for key, table in spatial.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases = pickle.loads(Path(sys.argv[1]).read_bytes())
    ready = {name: (prepared(name, feet, rate_hz), rate_hz) for name, (feet, rate_hz) in cases.items()}
    results = {"strides": strides(*ready["gaitmap_2x20m"])}
    events(*ready["gaitmap_2x20m"], tuned=True)  # Compiling is not timed.
    for label, tuned in (("default", False), ("tuned", True)):
        found, cpu_s = {}, {}
        for name, (tables, rate_hz) in ready.items():
            start_s = time.process_time()
            lists = events(tables, rate_hz, tuned).annotated_original_event_list_
            cpu_s[name] = time.process_time() - start_s
            found[name] = {
                (kind, key.removesuffix("_sensor")): table[column].dropna().to_numpy(dtype=float) / rate_hz
                for key, table in lists.items()
                for kind, column in (("initial", "ic"), ("final", "tc"))
            }
        results[label] = found, cpu_s
    Path(sys.argv[2]).write_bytes(pickle.dumps(results))
