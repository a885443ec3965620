"""The steps from one table to a SignalFile, in order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest import size_limits
from epiforecast.ingest.cases import result_checks
from epiforecast.ingest.cases.age_column import AgesNotKept
from epiforecast.ingest.cases.by_age import AllAges, are_same_events, rows_by_age
from epiforecast.ingest.cases.collect_reports import collect
from epiforecast.ingest.cases.count_columns import Counts
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.description import column_facts, date_facts, describe
from epiforecast.ingest.cases.filters import NeedsFilter
from epiforecast.ingest.cases.measure_rows import warn_of_several_diseases
from epiforecast.ingest.cases.merge_places import Locations, merge_places, populations
from epiforecast.ingest.cases.new_values import Columns, NewValues, new_values
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.places import Places, find_places, with_same_locations
from epiforecast.ingest.cases.renamed_places import warn_of_renamed_places
from epiforecast.ingest.cases.report_arithmetic import (
    add_up,
    counts_in,
    events_in,
    newest,
    with_zeros,
)
from epiforecast.ingest.cases.signal_columns import Wanted
from epiforecast.ingest.cases.signal_rows import signal_rows
from epiforecast.ingest.cases.strata import find_strata, widest_rows
from epiforecast.ingest.cases.week_ends import (
    days_to_end_of_week,
    refuse_fortnights,
    step_days,
    with_strays_in_their_weeks,
)
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import CASES, DEATHS, IMPORTED, Signal, Unit
from epiforecast.surveillance.weeks import Calendar


@dataclass(frozen=True)
class SignalFile:
    """One signal as reported, negatives included. Weekly rows are dated by their last day.

    `rows` has location, date, as_of if the source has it, and a column for each of `signals`.
    `ages` has the same keys, first_age and last_age (missing if unknown), and value.
    """

    rows: pd.DataFrame
    signal: Signal = CASES
    population: dict[str, float] = field(default_factory=dict)
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)  # codes and longer names
    cumulative: bool = False  # if so, each location's first row is its opening balance
    description: str = ""
    warnings: tuple[str, ...] = ()
    ages: pd.DataFrame | None = None  # `signal` by age, if the source has ages

    @property
    def last_date(self) -> date:
        return self.rows["date"].max().date()

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(np.sort(self.rows["date"].unique().to_numpy("datetime64[D]")))

    @property
    def signals(self) -> list[Signal]:
        """`signal`, then the imported cases and the deaths that a file of cases may also have."""
        beside = (IMPORTED, DEATHS) if self.signal == CASES else ()
        return [self.signal, *(one for one in beside if one.name in self.rows)]


def read_table(table: Table, options: ReadOptions, wanted: Wanted) -> SignalFile:
    notes = Notes(facts=list(table.remarks), warnings=list(table.warnings))
    dated, counts, measure, signal = signal_rows(table, options, wanted, notes)
    places, strata = _breakdown(dated, counts, options, wanted, notes)
    collected = collect(dated, counts, places, strata, signal, notes)
    columns, as_found = Columns(counts, measure, places, strata), dated
    by_series = new_values(collected, dated, columns, signal, options, notes)
    dated, is_count = by_series.dated, signal.unit is Unit.COUNT
    warn_of_several_diseases(dated.table.without(places.columns), notes)
    if counts.values:
        warn_of_renamed_places(
            by_series.frame, places.all, by_series.cumulative, table.origin, notes
        )

    reports = _without_covered_groups(by_series.frame, strata, is_count, notes)
    if strata and not signal.unit.adds_up:
        _refuse_groups(reports, strata, signal, dated.table)
    population = populations(reports, dated.table, counts.population, notes)
    reports = add_up(reports, reports["place"].to_numpy())
    reports, locations = merge_places(reports, places, population, signal.unit, table.origin, notes)
    events = events_in(reports)
    reports, step, shifts = _on_calendar(reports, dated, by_series.lists_only_cases, options, notes)
    if step == 7 and is_count:
        refuse_fortnights(reports["day"].to_numpy(), table.origin)
    if step == 1 and is_count and counts.values:
        _refuse_rolling_sums(reports, counts.values[0], dated.table)
    problems = _result_warnings(by_series, reports, counts, locations, is_count, notes)
    notes.warnings += [f"{table.origin}: {problem}" for problem in problems]

    notes.facts += [
        *date_facts(dated),
        *column_facts(signal, counts, places, strata, by_series.cumulative),
    ]
    rows = _tidy(reports, locations, signal, has_editions=dated.as_of is not None)
    whole = AllAges(as_found, columns, by_series, locations, shifts, events, rows)
    ages = _ages(table, whole, signal, options, wanted, notes) if is_count else None
    file = SignalFile(
        rows=rows,
        ages=ages,
        signal=signal,
        population=locations.population,
        aliases=locations.aliases,
        cumulative=by_series.cumulative,
        warnings=tuple(notes.warnings),
    )
    description = describe(table.origin, reports, locations, file.calendar, is_count, notes)
    return replace(file, description=description)


def _ages(
    table: Table, whole: AllAges, signal: Signal, options: ReadOptions, wanted: Wanted, notes: Notes
) -> pd.DataFrame | None:
    ages = None
    try:
        if notes.sums_of_ages:
            by_age = table.without(c for c in table.columns if c.name in notes.sums_of_ages)
            ages, source = _of_age_columns(by_age, whole.rows, options, wanted), ""
        elif column := whole.age_column:
            ages = rows_by_age(column, whole, signal, options)
            source = "" if column.headers else f", from {quoted(column.name)}"
    except AgesNotKept as reason:
        notes.facts.append(f"ages not kept, because {reason}")
    if ages is not None:
        notes.facts.append(f"also kept by age{source}")
    return ages


def _of_age_columns(
    table: Table, rows: pd.DataFrame, options: ReadOptions, wanted: Wanted
) -> pd.DataFrame | None:
    """Reads the table again without its columns of totals, so that the age columns are used."""
    try:
        found = read_table(table, options, wanted)
    except InputError:
        raise AgesNotKept("their columns cannot be read as counts") from None
    if not are_same_events(found.rows, rows, found.signal.name):
        raise AgesNotKept("their columns do not add up to the count")
    return found.ages


def _breakdown(
    dated: Dated, counts: Counts, options: ReadOptions, wanted: Wanted, notes: Notes
) -> tuple[Places, list[Column]]:
    """The places, and the columns such as age that divide them further."""
    line_list = not counts.values
    unused = [column for column in dated.table.columns if column not in counts.columns]
    places = find_places(dated, unused, options.location_column, line_list, notes)
    places = with_same_locations(places, wanted.same_locations, notes)
    day = dated.day - dated.day.min()
    location_days = len(places.all) * (int(day.max()) + 1)
    size_limits.check(
        dated.table.origin, location_days, size_limits.LOCATION_DAYS, "locations times days"
    )
    unused = [column for column in unused if column not in places.columns]
    return places, [] if line_list else find_strata(unused, places.of_row, day)


def _without_covered_groups(
    reports: pd.DataFrame, strata: list[Column], is_count: bool, notes: Notes
) -> pd.DataFrame:
    if not strata or (keep := widest_rows(reports, strata)).all():
        return reports
    left_out = LeftOut("the groups within a wider group, such as all ages")
    if is_count:
        by_series = newest(reports[~keep]).groupby(["place", "series"])["cases"].sum()
        size = by_series.groupby("place").max().sum() / max(events_in(reports[keep]), 1)
        left_out = replace(
            left_out, events=events_in(reports) - events_in(reports[keep]), size=size
        )
    notes.left_out.append(left_out)
    return reports[keep]


def _on_calendar(
    reports: pd.DataFrame, dated: Dated, lists_only_cases: bool, options: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, int, dict[str, int]]:
    """The reports with their final dates, the days that a row covers, and the days added."""
    origin, editions = dated.table.origin, dated.as_of_column
    step, shift = step_days(reports["day"].to_numpy(), origin, lists_only_cases), 0
    if step == 7:
        reports = with_strays_in_their_weeks(reports, origin, notes)
        days = reports["day"].to_numpy()
        shift = days_to_end_of_week(days, dated.date_column, options.weeks, origin, notes)
    if lists_only_cases and reports["as_of"].nunique() == 1:
        reports = with_zeros(reports, step)
    shifts = {"day": shift, "as_of": 0}
    if editions and (editions.is_delay or meaning(editions.name).has("week")):
        # What is reported within a period is known only once the period is over.
        is_start = editions.is_delay or not (
            editions.ends_weeks or meaning(editions.name).has("end")
        )
        shifts["as_of"] = shift * is_start + 1
    return (
        reports.assign(**{k: reports[k] + days for k, days in shifts.items() if days}),
        step,
        shifts,
    )


def _result_warnings(
    read: NewValues,
    used: pd.DataFrame,
    counts: Counts,
    locations: Locations,
    is_count: bool,
    notes: Notes,
) -> Iterator[str]:
    sums = (events_in(read.frame), events_in(used)) if is_count else (0.0, 0.0)
    yield from result_checks.unexplained_losses(notes.left_out, *sums)
    if is_count:
        yield from result_checks.implausible_counts(used, locations.names, read.cumulative)
    if is_count and counts.values and not read.cumulative:
        yield from result_checks.below_stated_total(read.dated, counts.values[0], sums[1])


def _refuse_groups(
    reports: pd.DataFrame, strata: list[Column], signal: Signal, table: Table
) -> None:
    if reports.duplicated(["place", "day", "as_of"]).any():
        column = max(strata, key=lambda column: len(np.unique(column.codes[reports["row"]])))
        raise NeedsFilter(
            f"{table.origin} gives {quoted(signal.name)} by "
            f"{quoted_list(column.name for column in strata)} with no row for all groups "
            f"together, and {signal.unit.words} cannot be summed.",
            column,
            column.text(reports["row"].iloc[0]),
        )


def _refuse_rolling_sums(reports: pd.DataFrame, cases: Column, table: Table) -> None:
    if (
        cases.says.has("week")
        and np.mean(np.diff(reports["day"]) == 1) > 0.9
        and reports["cases"].all()
    ):
        raise InputError(
            f"{table.origin}: {quoted(cases.name)} has a weekly figure for every day, which would "
            "count each case seven times. Give daily counts, or one row a week."
        )


def _tidy(
    reports: pd.DataFrame, locations: Locations, signal: Signal, has_editions: bool
) -> pd.DataFrame:
    def dates(name: str) -> np.ndarray:
        return reports[name].to_numpy().astype("datetime64[D]").astype("datetime64[s]")

    rows = pd.DataFrame(
        {
            "location": pd.Categorical.from_codes(reports["series"].to_numpy(), locations.names),
            "date": dates("day"),
            **({"as_of": dates("as_of")} if has_editions else {}),
            **{name: reports[name].to_numpy() for name in counts_in(reports)},
        }
    )
    if signal.unit is Unit.COUNT:
        rows = rows.astype({"cases": "int64"})
    return rows.rename(columns={"cases": signal.name})
