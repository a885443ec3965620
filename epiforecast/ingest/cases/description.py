"""The lines that tell the user how a table was read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epiforecast.ingest.cases import accounting
from epiforecast.ingest.cases.counts import Counts
from epiforecast.ingest.cases.dated import Dated, Notes
from epiforecast.ingest.cases.merge_places import Locations
from epiforecast.ingest.cases.places import Places
from epiforecast.ingest.cases.series import events_in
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
    origin: str, reports: pd.DataFrame, locations: Locations, is_count: bool, notes: Notes
) -> str:
    days = np.sort(reports["day"].unique()).astype("datetime64[D]")
    in_all = f", {events_in(reports):,.0f} in all" if is_count else ""
    return (
        f"{origin}: {counted(len(locations.names), 'location')}, "
        f"{'weekly' if Calendar.of(days).is_weekly else 'daily'}, {days[0]} to {days[-1]}{in_all}."
        f"\nRead as: {'; '.join(notes.facts)}.{accounting.in_words(notes.left_out)}"
    )
