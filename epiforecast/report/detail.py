"""How much of each location the charts keep, so that the page stays small enough to mail."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

MOST_PAST_WEEKS = 26
_LEAST_HISTORY_DAYS = 42
_LEAST_PAST_WEEKS = 2
_LEAST_CURVE_POINTS = 6

# Shared among the locations and targets.
_HISTORY_DAYS = 300_000
_PAST_FORECASTS = 14_000
_SCENARIO_POINTS = 160_000  # Each is a day of one scenario, with all its outcomes.


@dataclass(frozen=True)
class Detail:
    """What is kept of a location. `Total` is never trimmed."""

    history_days: int
    past_weeks: int
    scenario_step_days: int
    scenario_locations: int  # Those with the most cases.


def levels_of_detail(
    locations: int, targets: int, scenarios: int, scenario_days: int
) -> Iterator[Detail]:
    """From most to least, as the compressed size is unknown. The first usually fits."""
    curves = max(scenarios, 1)
    for share in (1, 0.5, 0.1):
        each = share / locations
        each_series = each / targets
        points = max(int(_SCENARIO_POINTS * each / curves), _LEAST_CURVE_POINTS)
        step = max(ceil(scenario_days / points), 1)
        points_a_location = curves * max(ceil(scenario_days / step), _LEAST_CURVE_POINTS)
        yield Detail(
            history_days=max(int(_HISTORY_DAYS * each_series), _LEAST_HISTORY_DAYS),
            past_weeks=_within(_PAST_FORECASTS * each_series, _LEAST_PAST_WEEKS, MOST_PAST_WEEKS),
            scenario_step_days=step,
            scenario_locations=_within(_SCENARIO_POINTS * share / points_a_location, 1, locations),
        )


def _within(value: float, lowest: int, highest: int) -> int:
    return min(max(int(value), lowest), highest)
