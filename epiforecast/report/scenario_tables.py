"""What the page shows of the scenarios outside their charts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import attrgetter

from epiforecast.report.queries import Record, first_record, records
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL

MAIN_OUTCOMES = (
    *("total_deaths", "peak_hospital_occupancy", "peak_icu_occupancy"),
    *("total_cases", "total_admissions"),
)
_MOST_VARIANTS_LISTED = 8
_FORECAST_DAYS = 28


@dataclass(frozen=True)
class Sweep:
    name: str
    location: str
    base: str  # the scenario that its variants change
    outcomes: list[str]  # The first decides the rank.
    variants: list[dict[str, Record]]  # The best ones, each by outcome.


@dataclass(frozen=True)
class Scenarios:
    names: list[str]  # expected and no_change come first.
    days: int
    outcomes: list[str]
    assumptions: dict[str, list[Record]]  # Those of no_change hold for all.
    sweeps: list[Sweep]
    age_outcomes: list[str]


def read_expected_beds(
    published: Published, forecast_date: date, locations: Sequence[str]
) -> Record | None:
    """The day in the next four weeks with the highest median in the first of `locations`.

    It is None if the scenarios cover other locations, as their Total would then mislead.
    """
    query = "SELECT DISTINCT location FROM severity WHERE forecast_date = ?"
    projected = {name for (name,) in published.rows(query, forecast_date)}
    if not projected <= set(locations):
        return None
    return first_record(
        published,
        f"""SELECT date, median, beds.lower, beds.upper, source, basis, ? AS locations_covered
        FROM scenario_results AS beds JOIN severity USING (forecast_date, location, outcome)
        WHERE forecast_date = ? AND location = ? AND scenario = 'expected'
            AND outcome = 'hospital_occupancy' AND date - forecast_date < {_FORECAST_DAYS}
        ORDER BY median DESC, beds.upper DESC, date DESC""",
        *(len(projected - {TOTAL}), forecast_date, locations[0]),
    )


def read_scenarios(published: Published, forecast_date: date | None) -> Scenarios:
    extents = published.rows(
        """SELECT scenario, max(date - forecast_date) + 1 FROM scenario_results
        WHERE forecast_date = ? GROUP BY scenario ORDER BY scenario""",
        forecast_date,
    )
    assumptions = defaultdict(list)
    query = "FROM scenario_assumptions WHERE forecast_date = ? ORDER BY position"
    for row in records(published, query, forecast_date):
        assumptions[row.scenario].append(row)
    outcomes, age_outcomes = (
        published.rows(
            f"SELECT DISTINCT outcome FROM {view} WHERE forecast_date = ?", forecast_date
        )
        for view in ("scenario_results", "scenario_ages")
    )
    days = dict(extents)
    # The assumptions are in the file's order; a scenario that changes nothing may have none.
    names = [name for name in dict.fromkeys([*assumptions, *days]) if name in days]
    return Scenarios(
        names=names,
        days=max(days.values(), default=0),
        outcomes=[name for (name,) in outcomes],
        assumptions=assumptions,
        sweeps=_read_sweeps(published, forecast_date),
        age_outcomes=[name for (name,) in age_outcomes],
    )


def _read_sweeps(published: Published, forecast_date: date | None) -> list[Sweep]:
    rows = records(
        published,
        f"""FROM scenario_sweeps WHERE forecast_date = $1 AND rank <= {_MOST_VARIANTS_LISTED}
            AND (outcome = ranked_by OR list_contains($2, outcome))
        ORDER BY sweep, rank""",
        forecast_date,
        list(MAIN_OUTCOMES),
    )
    query = "SELECT base FROM scenario_summary WHERE forecast_date = ? AND scenario <> base LIMIT 1"
    sweeps, base = [], published.value(query, forecast_date)
    for name, group in groupby(rows, attrgetter("sweep")):
        its = list(group)
        given = {row.outcome for row in its}
        outcomes = dict.fromkeys([its[0].ranked_by, *filter(given.__contains__, MAIN_OUTCOMES)])
        variants = [
            {row.outcome: row for row in one} for _, one in groupby(its, attrgetter("rank"))
        ]
        sweeps.append(Sweep(name, its[0].location, base, list(outcomes), variants))
    return sweeps
