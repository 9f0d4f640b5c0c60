"""Reports on assessments."""

from assessment_report._visit import write_report

__all__ = ["write_report"]
