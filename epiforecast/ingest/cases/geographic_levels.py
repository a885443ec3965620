"""Chooses one geographic level, if a table has the same cases by nation, region and district."""

import re

import numpy as np
import pandas as pd

from epiforecast.ingest.cases.count_columns import Counts
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.place_columns import PLACE_WORDS
from epiforecast.ingest.tables.table import Column, Mask
from epiforecast.ingest.text.names import name_key
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import as_option, counted, quoted
from epiforecast.settings.reading import ReadOptions

_COMPLETE_SHARE = 0.9  # of the largest level; the rest may be cases of unknown place
_RECENT_DATES = 4
_BESIDE_THE_OTHERS = re.compile("(?i)territor")


def rows_of_one_level(
    dated: Dated, counts: Counts, options: ReadOptions, may_add_up: bool, notes: Notes
) -> Mask:
    """The finest level that is complete, and any others that hold further cases."""
    table, asked = dated.table, set(map(name_key, options.wanted_values))
    keep = np.ones(len(table), bool)
    column = next(filter(_names_levels, table.columns), None)
    if column is None or name_key(column.name) in asked:
        return keep
    values = pd.Series(table.numbers(counts.values[0], may_have_fractions=not may_add_up))
    if values.isna().all():
        return keep
    by_day = values.groupby([dated.day, column.codes]).sum(min_count=1).unstack().dropna(how="all")
    rows = np.bincount(column.codes, values.notna())
    finest_first = [int(code) for code in np.argsort(-rows, kind="stable") if rows[code]]
    adds_up = may_add_up and not (values % 1 > 0).any()
    chosen = _first_complete(by_day, finest_first, column) if adds_up else finest_first[0]
    sums = by_day.sum()
    for code, label in enumerate(column.labels):
        if code == chosen or (rows[code] and not _overlaps(code, chosen, column, by_day, adds_up)):
            continue
        keep &= column.codes != code
        option = as_option("--where", f"{column.name}={label}")
        where = f"{quoted(column.name)} is {quoted(label)}"
        what = f"the {counted(int((column.codes == code).sum()), 'row')} where {where}"
        size = sums[code] / max(sums[chosen], 1) if adds_up else 0.0
        notes.left_out.append(
            LeftOut(what, size=size, remedy=f"To read those rows instead, add {option}")
        )
        if code == finest_first[0]:
            both = f"{column.name}={column.labels[chosen]}"
            notes.warnings.append(
                f"{table.origin}: the rows where {where} do not cover all the cases, so the rows "
                f"of {quoted(column.labels[chosen])} are read. To read the rows of {quoted(label)} "
                f"instead, add {option} and, if the two levels are different places, also "
                f"{as_option('--where', both)}"
            )
    return keep


def _names_levels(column: Column) -> bool:
    said = column.says
    is_named = said.has("type") and (said.has(*PLACE_WORDS) or column.name.casefold() == "level")
    return is_named and 1 < len(column.labels) <= 20


def _first_complete(by_day: pd.DataFrame, finest_first: list[int], column: Column) -> int:
    """A level may start late, but must not stop early."""

    def is_complete(code: int) -> bool:
        since_start = by_day.loc[by_day[code].first_valid_index() :]
        wider = [other for other in finest_first if _is_wider(other, code, column, by_day)]
        overall, recent = since_start.sum(), since_start.tail(_RECENT_DATES).sum()
        beside = overall.drop(wider)
        if wider and len(beside) > 1 and np.isclose(beside.sum(), overall[wider].max(), rtol=0.01):
            return True  # together with the levels beside it
        return all(
            overall[code] >= _COMPLETE_SHARE * overall[other] and recent[code] >= recent[other] / 2
            for other in wider
        )

    return next(filter(is_complete, finest_first), finest_first[0])


def _is_wider(code: int, other: int, column: Column, by_day: pd.DataFrame) -> bool:
    """Whether a level covers another: by its name, or if a third level has the same cases."""
    said, sums = meaning(column.labels[code]), by_day.sum()
    if code == other or sums[code] <= sums[other] / 2:
        return False
    is_named = said.only("continent", "country", "region", "total") and not any(
        _BESIDE_THE_OTHERS.search(column.labels[one]) for one in (code, other)
    )
    return is_named or any(_are_twins(by_day, code, twin) for twin in by_day if twin != code)


def _are_twins(by_day: pd.DataFrame, one: int, other: int) -> bool:
    """Whether two levels hold the same cases. Unknown places make one level always smaller."""
    gaps = by_day[one].sub(by_day[other], fill_value=0) / max(by_day[other].sum(), 1)
    apart = gaps.abs().sum()
    return bool(apart <= 0.005 or (apart <= 0.05 and abs(gaps.sum()) >= 0.8 * apart))


def _overlaps(code: int, chosen: int, column: Column, by_day: pd.DataFrame, adds_up: bool) -> bool:
    """Whether two levels share cases. States and territories, for example, do not."""
    if not adds_up:
        return meaning(column.labels[code]).only("continent", "country", "region", "total")
    sums = by_day.sum()
    wholes = [one for one in by_day if _is_wider(one, chosen, column, by_day)]
    if code in wholes:
        return True
    is_whole = meaning(column.labels[chosen]).only("country", "total")
    if is_whole and _is_wider(chosen, code, column, by_day):
        return True
    if not wholes:  # then the chosen one is coarser, if it has fewer rows
        return _is_wider(chosen, code, column, by_day) and code == _finest(column)
    whole = sums[wholes].max()
    return bool(abs(sums[chosen] + sums[code] - whole) >= abs(sums[chosen] - whole))


def _finest(column: Column) -> int:
    return int(np.bincount(column.codes).argmax())
