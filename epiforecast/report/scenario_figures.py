"""The scenarios' main figures as text, for the terminal and for Prefect."""

from datetime import date
from typing import NamedTuple

from epiforecast.report.wording import projected_interval
from epiforecast.store.published import Published

# A run has either cases or admissions, and may lack the others.
HEADLINE_OUTCOMES = [
    *("total_cases", "total_admissions", "cases_averted", "admissions_averted"),
    *("peak_hospital_occupancy", "peak_icu_occupancy", "total_deaths"),
]


class Figure(NamedTuple):
    location: str
    scenario: str
    outcome: str
    median: str
    interval: str
    note: str  # such as "assumed, still rising"


def headline_figures(published: Published, forecast_date: date) -> list[Figure]:
    """Of Total or the only location, by outcome, with the bases first."""
    rows = published.rows(
        """SELECT summary.location, scenario, summary.outcome, median, summary.lower, summary.upper,
            concat_ws(', ', nullif(source, 'estimated'), note)
        FROM scenario_summary AS summary
        LEFT JOIN severity ON severity.forecast_date = summary.forecast_date
            AND severity.location = summary.location AND suffix(summary.outcome, severity.outcome)
        WHERE summary.forecast_date = $1 AND list_contains($2, summary.outcome)
            AND NOT (scenario = base AND suffix(summary.outcome, '_averted'))
        QUALIFY summary.location = 'Total' OR count(DISTINCT summary.location) OVER () = 1
        ORDER BY list_position($2, summary.outcome), scenario <> base, scenario""",
        forecast_date,
        HEADLINE_OUTCOMES,
    )
    return [
        Figure(
            location, scenario, outcome, *projected_interval(outcome, median, lower, upper), note
        )
        for location, scenario, outcome, median, lower, upper, note in rows
    ]
