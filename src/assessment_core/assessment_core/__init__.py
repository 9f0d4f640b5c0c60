"""Recordings, and the measures computed from them. No files and no ROS."""

from assessment_core._analysis import analyze
from assessment_core._errors import InputError
from assessment_core._force_plate import ForcePlate
from assessment_core._orientation import orient
from assessment_core._recording import Caution, Mark, Recording, Sensor
from assessment_core._results import Event, Metric, Results
from assessment_core._segments import SEGMENTS
from assessment_core._version import __version__

__all__ = [
    "SEGMENTS",
    "Caution",
    "Event",
    "ForcePlate",
    "InputError",
    "Mark",
    "Metric",
    "Recording",
    "Results",
    "Sensor",
    "__version__",
    "analyze",
    "orient",
]
