"""What-if projections from today's calibrated state: under assumptions, not forecasts."""

from epiforecast.scenarios.assumptions import LABEL
from epiforecast.scenarios.compare import Projections
from epiforecast.scenarios.mobility import check_mobility
from epiforecast.scenarios.parsing import (
    DEFAULT_SCENARIOS,
    check_scenarios,
    parse_scenarios,
    without_impossible_dates,
)
from epiforecast.scenarios.run import run_scenarios
from epiforecast.scenarios.schema import ScenarioFile
from epiforecast.scenarios.scope import HEADLINE_OUTCOMES

__all__ = [
    "DEFAULT_SCENARIOS",
    "HEADLINE_OUTCOMES",
    "LABEL",
    "Projections",
    "ScenarioFile",
    "check_mobility",
    "check_scenarios",
    "parse_scenarios",
    "run_scenarios",
    "without_impossible_dates",
]
