"""How much of each location the charts keep, so that the page stays small enough to mail."""

from dataclasses import dataclass
from math import ceil

# Shared among the locations. Together they come to about 12 MB on the page.
_HISTORY_DAYS = 380_000
_PAST_FORECASTS = 26_000
_SCENARIO_POINTS = 180_000  # Each is a day of one scenario, with all its outcomes.

MOST_HISTORY_DAYS = 1_500
MOST_PAST_WEEKS = 26
_LEAST_HISTORY_DAYS = 56
_LEAST_PAST_WEEKS = 4
_LEAST_CURVE_POINTS = 12


@dataclass(frozen=True)
class Detail:
    """What is kept of a location. `Total` always keeps the most."""

    history_days: int
    past_weeks: int
    scenario_step_days: int
    scenario_locations: int  # Those with the most cases.

    @property
    def is_trimmed(self) -> bool:
        return self.history_days < MOST_HISTORY_DAYS or self.scenario_step_days > 1

    @classmethod
    def fitting(cls, locations: int, scenarios: int, scenario_days: int) -> "Detail":
        locations, curves = max(locations, 1), max(scenarios, 1)
        points = max(_SCENARIO_POINTS // (locations * curves), _LEAST_CURVE_POINTS)
        step = max(ceil(scenario_days / points), 1)
        kept_points = max(ceil(scenario_days / step), _LEAST_CURVE_POINTS)
        return cls(
            history_days=_within(
                _HISTORY_DAYS // locations, _LEAST_HISTORY_DAYS, MOST_HISTORY_DAYS
            ),
            past_weeks=_within(_PAST_FORECASTS // locations, _LEAST_PAST_WEEKS, MOST_PAST_WEEKS),
            scenario_step_days=step,
            scenario_locations=_within(_SCENARIO_POINTS // (curves * kept_points), 1, locations),
        )


def _within(value: int, lowest: int, highest: int) -> int:
    return min(max(value, lowest), highest)
