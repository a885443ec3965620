"""The morning report: one HTML file, drawn from the published tables alone."""

from epiforecast.report.page import write_report

__all__ = ["write_report"]
