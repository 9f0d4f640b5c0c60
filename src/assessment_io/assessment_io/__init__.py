"""Files and bags, to and from the types of assessment_core. No ROS."""

from assessment_io._bag.export import write_bag
from assessment_io._read import read_recording
from assessment_io._results import write_results

__all__ = ["read_recording", "write_bag", "write_results"]
