"""A table of daily contacts between age groups: long, or as square matrices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.age_bands import Band, parse_band
from epiforecast.errors import InputError
from epiforecast.ingest.age_labels import (
    column_bands,
    covering_all_ages,
    holds_ages,
    is_all_ages,
    not_an_age,
    read_bands,
)
from epiforecast.ingest.cases.count_columns import is_serial
from epiforecast.ingest.cases.stacking import stack
from epiforecast.ingest.tables.open_tables import Source, open_tables, source_name
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import words_of
from epiforecast.ingest.text.vocabulary import is_total, meaning
from epiforecast.phrases import listed, quoted, quoted_list

_LOWEST_END = 79
_MOST_SETTINGS = 12
_NEGLIGIBLE = 0.02  # of all contacts
_ALL_SETTINGS = {"all", "any", "combined", "overall", "total"}
_PAIR = ["age", "other"]


@dataclass(frozen=True)
class Contacts:
    # setting ("" if there are none), first_age, last_age, contact_first_age, contact_last_age and
    # contacts: those of one person in a day
    rows: pd.DataFrame
    description: str
    warnings: tuple[str, ...] = ()


def read_contacts(source: Source) -> Contacts:
    """If a workbook has several sheets, each is a setting."""
    tables = open_tables(source)
    tables = [table for table in tables if any(c.kind == "number" for c in table.columns)] or tables
    origin = source_name(source)
    parts = [_cells(table) for table in tables]
    if len(tables) > 1:
        parts = [p.replace({"setting": {"": t.sheet}}) for p, t in zip(parts, tables, strict=True)]
    cells = pd.concat(parts, ignore_index=True)
    cells = cells.assign(setting=cells["setting"].str.strip().str.casefold())
    bands = sorted(set(cells["age"]))
    _check_square(bands, sorted(set(cells["other"])), origin)
    used, warnings = covering_all_ages(bands, _LOWEST_END, origin)
    _check_complete(cells, bands, origin)
    cells = _without_sum_of_settings(cells, origin)
    if not cells["contacts"].any():
        raise InputError(f"{origin}: every number of contacts is 0. Check the file.")

    rows = cells[["setting", "contacts"]].copy()
    rows[["first_age", "last_age"]] = [used[band] for band in cells["age"]]
    rows[["contact_first_age", "contact_last_age"]] = [used[band] for band in cells["other"]]
    settings = [name for name in rows["setting"].unique() if name]
    description = (
        f"{origin}: contacts between {len(bands)} age bands, from {bands[0].label} to "
        f"{used[bands[-1]].label}{f', in the settings {listed(settings)}' if settings else ''}."
    )
    return Contacts(rows, description, tuple(warnings))


def _cells(table: Table) -> pd.DataFrame:
    """Columns setting, age, other and contacts."""
    across = [column for column in table.columns if parse_band(column.name)]
    table, age, other = _from_matrix(table, across) if len(across) > 1 else _from_pairs(table)
    rest = [c for c in table.columns if c not in (age, other) and c.kind != "empty"]
    setting = _setting_column(table, [column for column in rest if column.kind == "text"])
    amounts = _amount_columns(table, [column for column in rest if column is not setting], setting)
    ends = {}
    for name, column in zip(_PAIR, (age.filled_down(), other), strict=True):
        bands = column_bands(table, column)
        ends[name] = pd.Series([bands.get(label) for label in column.labels], dtype=object)[
            column.codes
        ].to_numpy()
    kept = pd.notna(ends["age"]) & pd.notna(ends["other"])
    parts = []
    for column in amounts:
        values = table.numbers(column, may_have_fractions=True)
        for complaint, is_bad in (
            ("is negative. Give the mean number of contacts a day.", values < 0),
            ("is not a number of contacts. Write 0 where there are none.", ~np.isfinite(values)),
        ):
            if (is_bad & kept).any():
                raise table.fault(int((is_bad & kept).argmax()), column, complaint)
        names = setting.filled_down().texts_at(np.arange(len(table))) if setting else ""
        cells = {"setting": column.name if len(amounts) > 1 else names, **ends, "contacts": values}
        parts.append(pd.DataFrame(cells).assign(row=table.row_numbers)[kept])
    if not kept.any():
        raise InputError(f"{table.origin} has no contacts between age bands. Check the file.")
    return pd.concat(parts)


def _from_matrix(table: Table, across: list[Column]) -> tuple[Table, Column, Column]:
    rest = table.without(across).columns
    for column in rest:
        is_among = table.columns.index(column) > table.columns.index(across[0])
        if is_among and column.kind == "number" and not is_all_ages(column.name):
            raise InputError(
                f"{table.origin}: the header {quoted(column.name)} {not_an_age(column.name)}"
            )
    down = [c for c in rest if holds_ages(c) or (c.kind != "text" and c is table.columns[0])]
    down = [c for c in down if holds_ages(c)] or down
    if not down and len(table) != len(across):
        raise _not_square(table.origin, f"it has {len(table)} rows and {len(across)} columns")
    names = [column.name for column in across]
    age = down[0] if down else Column.of("age", names, np.arange(len(table)))
    labels = [c for c in rest if c.kind == "text" and c is not age]
    square = Table(
        table.origin, [age, *labels, *across], table.row_numbers, decimal_mark=table.decimal_mark
    )
    long = stack(square, {column: (column.name, "contacts") for column in across}, "contact age")[0]
    return long, long.columns[0], long.columns[-2]


def _from_pairs(table: Table) -> tuple[Table, Column, Column]:
    """The person's age comes first, unless the names say otherwise."""
    ages = [column for column in table.columns if holds_ages(column) or _names_an_end(column)]
    if len(ages) != 2:
        raise InputError(
            f"{table.origin}: cannot find two columns of ages among "
            f"{quoted_list(column.name for column in table.columns)}. Give the columns age_group, "
            "contact_age_group and contacts, or a square matrix with age bands in its header."
        )
    age, other = sorted(ages, key=_is_of_the_other)
    return table, age, other


def _names_an_end(column: Column) -> bool:
    is_named = column.says.has("participant", "origin", "destination") or column.name == "contact"
    return is_named and len(read_bands(column.labels)) == len(column.labels)


def _is_of_the_other(column: Column) -> int:
    said = column.says
    return said.has("contact", "destination") - 2 * said.has("participant", "origin")


def _setting_column(table: Table, texts: list[Column]) -> Column | None:
    varying = [column for column in texts if len(column.labels) > 1]
    named = [c for c in varying if any(meaning(text).has("meeting_place") for text in c.labels)]
    named += [column for column in texts if column.says.has("setting")]
    setting = next(iter(named or varying), None)
    others = [c for c in varying if c is not setting or c.says.has("country", "region", "sex")]
    if others:
        raise InputError(
            f"{table.origin} has contacts for {quoted_list(others[0].labels, 3)} in "
            f"{quoted(others[0].name)}. Keep the rows of only one of them."
        )
    return setting


def _amount_columns(table: Table, columns: list[Column], setting: Column | None) -> list[Column]:
    """One column, or one for each setting if their names are settings."""
    numbers = [c for c in columns if c.kind == "number" and not (c.is_unnamed and is_serial(c))]
    places = [column for column in numbers if column.says.has("meeting_place")]
    if len(places) > 1 and not setting:
        return [c for c in numbers if not c.says.has("year", "id", "population")]
    named = [c for c in numbers if c.says.has("contact")] or [
        c for c in numbers if c.says.has("count", "rate")
    ]
    if len(found := numbers if len(numbers) == 1 else named) != 1:
        raise InputError(
            f"{table.origin}: cannot tell which column holds the number of contacts among "
            f"{quoted_list(column.name for column in table.columns)}. Name that column 'contacts'."
        )
    return found


def _check_square(bands: list[Band], others: list[Band], origin: str) -> None:
    if odd := set(others) ^ set(bands):
        side = "the people" if min(odd) in bands else "their contacts"
        sizes = f"{len(bands)} age bands of people and {len(others)} of contacts"
        raise _not_square(origin, f"it has {sizes}, and only {side} have {min(odd).label}")


def _check_complete(cells: pd.DataFrame, bands: list[Band], origin: str) -> None:
    if (twice := cells.duplicated(["setting", *_PAIR])).any():
        second = cells[twice].iloc[0]
        pair = _pair(second["setting"], second["age"], second["other"])
        raise InputError(
            f"{origin}, row {second['row']}: a second figure for {pair}. "
            "Keep one for each pair of ages and setting."
        )
    for pair in _absent_pairs(cells, bands):
        raise InputError(
            f"{origin}: the figure for {pair} is missing, so the matrix is not complete. Give "
            "every pair of ages, with 0 where there are no contacts."
        )


def _absent_pairs(cells: pd.DataFrame, bands: list[Band]) -> Iterator[str]:
    for setting, its in cells.groupby("setting", sort=False):
        given = set(zip(its["age"], its["other"], strict=True))
        yield from (_pair(str(setting), a, b) for a in bands for b in bands if (a, b) not in given)


def _pair(setting: str, age: Band, other: Band) -> str:
    return f"{age.label} with {other.label}" + (f" in {quoted(setting)}" if setting else "")


def _not_square(origin: str, cause: str) -> InputError:
    return InputError(
        f"{origin}: the matrix is not square: {cause}. Give the same age bands on both sides."
    )


def _without_sum_of_settings(cells: pd.DataFrame, origin: str) -> pd.DataFrame:
    """What a setting such as "all" has beyond the others becomes the setting "other"."""
    names = list(cells["setting"].unique())
    if len(names) > _MOST_SETTINGS or ("" in names and len(names) > 1):
        raise InputError(
            f"{origin}: {quoted_list(names, 4)} are read as settings. Give one table for one "
            f"population, with at most {_MOST_SETTINGS} settings, each with a name."
        )
    sums = [name for name in names if _is_sum(name, cells)]
    if sums == names:
        return cells[cells["setting"] == names[0]].assign(setting="")
    if not sums:
        return cells
    parts, whole = cells[~cells["setting"].isin(sums)], cells[cells["setting"] == sums[0]]
    summed = parts.groupby(_PAIR)["contacts"].sum()
    rest = whole["contacts"] - whole.join(summed.rename("summed"), on=_PAIR)["summed"]
    if rest.sum() < _NEGLIGIBLE * whole["contacts"].sum():
        return parts
    both = pd.concat([parts, whole.assign(setting="other", contacts=rest.clip(lower=0))])
    return both.groupby(["setting", *_PAIR], as_index=False, sort=False)["contacts"].sum()


def _is_sum(setting: str, cells: pd.DataFrame) -> bool:
    """Whether it is a total: by its name, or because it equals the sum of the other settings."""
    if is_total(setting) or not words_of(setting).isdisjoint(_ALL_SETTINGS):
        return True
    table = cells.set_index([*_PAIR, "setting"])["contacts"].unstack()
    own, others = table[setting], table.drop(columns=setting)
    gap = (own - others.sum(axis=1)).abs().sum()
    return bool(others.any().sum() > 1 and gap < _NEGLIGIBLE * own.sum())
