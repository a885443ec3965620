"""Scenarios: projections from today's calibrated state under stated assumptions."""

from epiforecast.scenarios.ages.age_data import AgeData
from epiforecast.scenarios.assumptions_table import LABEL
from epiforecast.scenarios.forecast_samples import Futures
from epiforecast.scenarios.mobility import check_mobility
from epiforecast.scenarios.parsing import (
    DEFAULT_SCENARIOS,
    STARTER_SCENARIOS,
    check_ages,
    check_scenarios,
    default_scenarios,
    parse_scenarios,
    without_impossible_dates,
)
from epiforecast.scenarios.projection_tables import Projections
from epiforecast.scenarios.run import ScenarioData, run_scenarios
from epiforecast.scenarios.schema import ScenarioFile

__all__ = [
    "DEFAULT_SCENARIOS",
    "LABEL",
    "STARTER_SCENARIOS",
    "AgeData",
    "Futures",
    "Projections",
    "ScenarioData",
    "ScenarioFile",
    "check_ages",
    "check_mobility",
    "check_scenarios",
    "default_scenarios",
    "parse_scenarios",
    "run_scenarios",
    "without_impossible_dates",
]
