"""The report of one disease and the overview of several: HTML files, from the published tables."""

from epiforecast.report.overview_page import DiseaseFolder, write_overview
from epiforecast.report.page import write_report

__all__ = ["DiseaseFolder", "write_overview", "write_report"]
