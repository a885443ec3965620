"""The lines that tell the user how a table was read."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epiforecast.ingest.cases.count_columns import Counts
from epiforecast.ingest.cases.dated_table import Dated, as_date
from epiforecast.ingest.cases.merge_places import Locations
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.places import Places
from epiforecast.ingest.cases.report_arithmetic import events_in
from epiforecast.ingest.cases.stacking import STACKED
from epiforecast.ingest.tables.table import Column
from epiforecast.phrases import counted, quoted, quoted_list
from epiforecast.signals import CASES, Signal, Unit
from epiforecast.surveillance.weeks import Calendar


def column_facts(
    signal: Signal, counts: Counts, places: Places, strata: list[Column], cumulative: bool
) -> list[str]:
    kind = f"{'cumulative' if cumulative else 'new'} {signal.words}"
    if signal.unit is not Unit.COUNT:
        kind = f"{signal.words}, {signal.unit.words},"
    named = [
        column.name for column in counts.values if not (column.headers and column.name == STACKED)
    ]
    facts = [f"{kind} in {quoted_list(named)}" if named else kind.rstrip(",")]
    if not counts.values:
        facts = [
            "one row for each case" if signal == CASES else f"{signal.words}, one row for each"
        ]
    if strata and signal.unit.adds_up:
        facts.append(f"summed over {quoted_list(column.name for column in strata)}")
    if places.columns and not places.columns[0].headers:
        facts.append(f"locations in {quoted(places.columns[0].name)}")
    beside = {**counts.extras, "population": counts.population}
    return facts + [f"{what} in {quoted(column.name)}" for what, column in beside.items() if column]


def date_facts(dated: Dated) -> Iterator[str]:
    if dated.as_of_column and dated.as_of is not None:
        yield f"{counted(len(np.unique(dated.as_of)), 'edition')} {dated.as_of_column.words}"
    yield f"dates {dated.date_column.words}"


def describe(
    origin: str,
    reports: pd.DataFrame,
    locations: Locations,
    calendar: Calendar,
    is_count: bool,
    notes: Notes,
) -> str:
    first, last = as_date(reports["day"].min()), as_date(reports["day"].max())
    in_all = f", {events_in(reports):,.0f} in all" if is_count else ""
    return (
        f"{origin}: {counted(len(locations.names), 'location')}, "
        f"{'weekly' if calendar.is_weekly else 'daily'}, {first} to {last}{in_all}."
        f"\nRead as: {'; '.join(notes.facts)}.{_in_words(notes.left_out)}"
    )


def _in_words(left_out: Sequence[LeftOut]) -> str:
    parts = [one.what + (f" ({one.events:,.0f})" if one.events else "") for one in left_out]
    return f" Left out {'; '.join(parts)}." if parts else ""
