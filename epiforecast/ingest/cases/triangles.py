"""Reporting triangles: counts by the date of the event, and by when they were reported."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import names_cases
from epiforecast.ingest.cases.date_column import holds_dates, names_editions
from epiforecast.ingest.cases.dated_table import DateColumn, Dated
from epiforecast.ingest.cases.edition_column import holds_delays, triangle_options, with_editions
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.report_arithmetic import counts_in, in_order, repeats_previous
from epiforecast.ingest.cases.stacking import STACKED, stacked
from epiforecast.ingest.place_columns import PLACE_WORDS
from epiforecast.ingest.tables.table import Column
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import quoted
from epiforecast.settings.reading import ReadOptions, TriangleKind

_DELAY_HEADER = re.compile(r"(?i)([^\d>]*?)[ _]?(>=?)?(\d{1,3})[ _]?(d|days?|w|weeks?)?")
# Totals so far fall only by corrections. Additions shrink as the delay grows.
_MOST_FALLS_OF_RISES = 0.05
_MOST_FALLS_OF_TOTALS = 0.01
_MOST_LAST_RISE = 0.15
_LEAST_SHRINKAGE = 0.3
_FEWEST_REPEATED_DATES = 5
_CELL = ["series", "day"]


def stack_delays(dated: Dated, options: ReadOptions) -> Dated:
    """A column for each delay, as in value_0d, value_1d..., becomes rows."""
    delays = _delay_columns(dated) if dated.as_of is None else {}
    others = [c for c in dated.table.columns if c.kind == "number" and c not in delays]
    is_chosen = options.cases_column and dated.table.find(options.cases_column)
    if not delays or is_chosen or any(names_cases(column.says) for column in others):
        return dated
    first = _DELAY_HEADER.fullmatch(next(iter(delays)).name)
    unit = {"d": " days", "w": " weeks"}.get(((first and first[4]) or "")[:1].lower(), "")
    split = {column: (str(delay), STACKED) for column, delay in delays.items()}
    long = stacked(dated, split, f"delay{unit}")
    *_, delay, values = long.table.columns
    long = with_editions(long, delay, options)
    # Reports that are still to come are blank, or zero.
    is_due = long.as_of <= long.day.max() if long.as_of is not None else True
    numbers = long.table.numbers(values)
    return long.take(np.where(is_due, values.cells != 0, np.nan_to_num(numbers) != 0))


def with_second_date(dated: Dated, reports: pd.DataFrame, options: ReadOptions) -> Dated | None:
    """The table as a triangle, if a second date separates the rows of one series and date."""
    if dated.as_of is not None:
        return None
    is_later = repeats_previous(reports, _CELL)
    # Equal counts are one report given twice, unless they are small enough to be equal by chance.
    if not (is_later & (~repeats_previous(reports, ["cases"]) | (reports["cases"] <= 2))).any():
        return None
    for column in dated.table.columns:
        if not (holds_dates(column) or holds_delays(column)):
            continue
        try:
            triangle = _by_event_and_report(dated, column, options)
        except InputError:
            continue
        repeats = repeats_previous(redated(reports, triangle), [*_CELL, "as_of"])
        if repeats.sum() < 0.1 * is_later.sum():
            return triangle
    return None


def redated(reports: pd.DataFrame, dated: Dated) -> pd.DataFrame:
    rows = reports["row"].to_numpy()
    as_of = 0 if dated.as_of is None else dated.as_of[rows]
    return in_order(reports.assign(day=dated.day[rows], as_of=as_of))


def kind_shown(reports: pd.DataFrame) -> TriangleKind | None:
    """None if the values fit both kinds."""
    values, is_later = reports["cases"].to_numpy(), repeats_previous(reports, _CELL)
    if not is_later.any():
        return TriangleKind.CUMULATIVE
    cell = np.cumsum(~is_later)
    by_cell, repeated = pd.Series(values).groupby(cell), np.unique(cell[is_later])
    if len(repeated) < _FEWEST_REPEATED_DATES:
        return None
    largest, last = (its[repeated].sum() for its in (by_cell.max(), by_cell.last()))
    if last <= (1 - _LEAST_SHRINKAGE) * largest:
        return TriangleKind.INCREMENTAL
    steps = np.diff(values, prepend=0)[is_later]
    rises, falls = steps[steps > 0].sum(), -steps[steps < 0].sum()
    seldom_falls = falls <= max(_MOST_FALLS_OF_RISES * rises, _MOST_FALLS_OF_TOTALS * largest)
    # Additions of one or two cases seldom fall either, nor do those of the shortest delays.
    are_few = largest < 3 * len(repeated) and (falls > 0 or rises < 10)
    is_last = by_cell.cumcount().to_numpy() == by_cell.size().max() - 1
    still_rises = steps[is_last[is_later]].sum() > _MOST_LAST_RISE * values[is_last].sum()
    return TriangleKind.CUMULATIVE if seldom_falls and not (are_few or still_rises) else None


def holds_additions(
    reports: pd.DataFrame, dated: Dated, is_line_list: bool, options: ReadOptions, notes: Notes
) -> bool:
    """Whether each report adds to the earlier ones. In a column such as as_of, it replaces them."""
    column = dated.as_of_column
    if column is None or (names_editions(column.name) and not options.triangle):
        return False
    kind = options.triangle or kind_shown(reports)
    several = f"{dated.table.origin}: a date has several reports {column.words}."
    if_additions = "--triangle incremental if each gives only the additions."
    if kind is None and (is_line_list or not options.as_of_column):
        raise InputError(
            f"{several} Add --triangle cumulative if each gives the total so far, or {if_additions}"
        )
    if kind is None:
        notes.warnings.append(
            f"{several} Each is assumed to replace the previous one. Add --triangle cumulative to "
            f"confirm that, or {if_additions}"
        )
    adds = kind is TriangleKind.INCREMENTAL
    notes.facts.append(f"each report {'is added to' if adds else 'replaces'} the earlier ones")
    return adds


def as_totals_so_far(reports: pd.DataFrame, step_days: int, notes: Notes) -> pd.DataFrame:
    """Where only additions are listed, a date had none until its first report."""
    if reports["cases"].all() and not notes.has_withheld_values:
        reports = _with_opening_zeros(reports, step_days)
    names = counts_in(reports)
    totals = reports[names].groupby([reports[key] for key in _CELL]).cumsum()
    return reports.assign(**{name: totals[name] for name in names})


def refuse_sum_by_report_date(triangle: Dated) -> None:
    report = triangle.as_of_column.name if triangle.as_of_column else ""
    raise InputError(
        f"{triangle.table.origin} may repeat each date's count in later reports, so it cannot be "
        f"summed by {quoted(report)}. Use {triangle_options(triangle.date_column.name, report)}."
    )


def _by_event_and_report(dated: Dated, other: Column, options: ReadOptions) -> Dated:
    """Raises InputError unless one of the two dates is the later in every row."""
    if holds_delays(other):
        return with_editions(dated, other, options)
    dates = dated.table.dates(other, options)
    if np.isnat(dates.days).any():
        raise InputError("some dates are blank")
    days = dates.days.astype(np.int32)
    if np.mean(days) >= np.mean(dated.day):
        return with_editions(dated, other, options)
    if (dated.day < days - 6).any():
        raise InputError("neither date is always the later")
    event = DateColumn(other.name, dates.how, ends_weeks=dates.numbered_weeks)
    return replace(
        dated,
        table=dated.table.without([other]),
        day=days,
        date_column=event,
        as_of=dated.day,
        as_of_column=dated.date_column,
    )


def _delay_columns(dated: Dated) -> dict[Column, int]:
    by_pattern: dict[tuple[str, str], dict[Column, int]] = defaultdict(dict)
    for column in dated.table.columns:
        if column.kind in ("number", "empty") and (found := _DELAY_HEADER.fullmatch(column.name)):
            stem, above, number, unit = found.groups("")
            by_pattern[stem, unit[:1]][column] = int(number) + (above == ">")
    for (stem, unit), delays in by_pattern.items():
        numbers = sorted(delays.values())
        if len(numbers) < 3 or numbers != list(range(numbers[0] > 0, numbers[-1] + 1)):
            continue
        said = meaning(stem)
        # Else they may be ages or districts.
        is_likely = numbers[0] == 0 and not said.has("age", *PLACE_WORDS)
        if said.has("delay") or (is_likely and (unit or _is_blank_below_diagonal(dated, delays))):
            return delays
    return {}


def _is_blank_below_diagonal(dated: Dated, delays: dict[Column, int]) -> bool:
    last_days = [
        dated.day[column.where(map(str.isdecimal, column.labels))].max(initial=0)
        for column in sorted(delays, key=delays.__getitem__)[:4]
    ]
    return bool((np.diff(last_days) < 0).all())


def _with_opening_zeros(reports: pd.DataFrame, step_days: int) -> pd.DataFrame:
    editions = np.unique(reports["as_of"])
    shortest_delay = (reports["as_of"] - reports["day"]).min()
    days = np.arange(reports["day"].min(), editions[-1] - shortest_delay + 1, step_days)
    first_editions = editions[np.searchsorted(editions, days + shortest_delay)]
    zeros = (
        reports.drop_duplicates("series")[["series", "place", "row"]]
        .merge(pd.DataFrame({"day": days, "as_of": first_editions}), how="cross")
        .assign(**dict.fromkeys(counts_in(reports), 0.0))
    )
    return in_order(pd.concat([reports, zeros]).drop_duplicates([*_CELL, "as_of"]))
