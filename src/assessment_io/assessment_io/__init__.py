"""Files and bags, to and from the types of assessment_core. No ROS."""

from assessment_io._bag.export import write_bag

__all__ = ["write_bag"]
