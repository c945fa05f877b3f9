"""Pages and figures: the report on finished work, and the live view of a run."""

from semibench.report.writing import write_report

__all__ = ["write_report"]
