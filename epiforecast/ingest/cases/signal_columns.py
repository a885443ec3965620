"""For a signal other than cases: which column holds it, and what its unit is."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.ingest.cases.count_columns import (
    COUNT_WORDS,
    Counts,
    is_line_list,
    names_population,
    new_counts_among,
    number_columns,
    whole_numbers,
)
from epiforecast.ingest.cases.dated_table import Dated, NotCases
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.tables.table import Column, Table
from epiforecast.ingest.text.names import name_key, words_of
from epiforecast.ingest.text.numbers import is_dash
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import quoted, quoted_list
from epiforecast.signals import CASES, DEATHS, DEFAULT_UNITS, Outcome, Signal, Unit

_WITH_PERCENT_SIGN = r"^([-+]?[\d.,]+)\s*[%％]$"
_SAYS_CENSUS = re.compile(r"(?i)occupan|occupied|census|beds|patients|current|hospitali[sz]ed")
_SAYS_CONCENTRATION = re.compile(r"(?i)wastewater|sewage|copies|concentration|viral.?load")
_SAYS_PERCENT = re.compile(r"(?i)percent|pct|%")
# A few impossible values are errors in the data. More show that the unit is wrong.
_MOST_IMPOSSIBLE_SHARE = 0.1


@dataclass(frozen=True)
class Wanted:
    """The signal to read, and its unit if the user or the folder has stated one."""

    name: str = CASES.name
    unit: Unit | None = None
    same_locations: Mapping[str, str] = field(default_factory=dict)  # from old name to new name

    @property
    def is_cases(self) -> bool:
        return self.name == CASES.name

    @property
    def may_add_up(self) -> bool:
        return not _is_rate(self)

    def is_called(self, text: str) -> bool:
        """Whether a header or a label names it, as new_admissions names admissions."""
        if self.name == DEATHS.name and meaning(text).has("deaths"):
            return True
        return name_key(text) == name_key(self.name) or words_of(self.name) <= words_of(text)


def without_percent_signs(table: Table) -> tuple[Table, Callable[[Column], bool]]:
    """The table with 12.5% as 12.5, and a test of whether one of its columns had the sign."""
    bare, had_sign = {}, {}
    for texts in {id(column.texts): column.texts for column in table.columns}.values():
        bare[id(texts)] = pc.replace_substring_regex(texts, _WITH_PERCENT_SIGN, r"\1")
        had_sign[id(bare[id(texts)])] = pc.not_equal(texts, bare[id(texts)]).to_numpy(False)

    def had_signs(column: Column) -> bool:
        signs = had_sign.get(id(column.texts))
        return signs is not None and bool(signs[column.cells].any())

    columns = [replace(column, texts=bare[id(column.texts)]) for column in table.columns]
    return replace(table, columns=columns), had_signs


def name_in(table: Table, wanted: Wanted) -> str | None:
    """The one header that names the signal, or else the signal's name if it labels some rows."""
    numbers = [column for column in table.columns if column.kind == "number"]
    key = name_key(wanted.name)
    named = [c for c in numbers if name_key(c.name) == key] or _named_columns(numbers, wanted)
    if len(named) == 1:
        return named[0].name
    labels = (label for c in table.columns if c.kind == "text" for label in c.labels[:200])
    return wanted.name if not named and key in map(name_key, labels) else None


def find_values(dated: Dated, asked: str | None, wanted: Wanted, notes: Notes) -> Counts:
    table, numbers = dated.table, number_columns(dated)
    population = next((c for c in reversed(numbers) if names_population(c.says)), None)
    if asked:
        return Counts([table.named(asked, "--cases-column")], population=population)
    numbers = [column for column in numbers if column is not population]
    found = _named_columns(numbers, wanted)
    if not found and wanted.unit in (None, Unit.COUNT) and is_line_list(dated, numbers):
        return Counts([])
    found = found or (numbers if len(numbers) == 1 else _unnamed_columns(numbers, wanted))
    if len(found) > 1 and wanted.unit in (None, Unit.COUNT):
        found = new_counts_among(dated, found)
    if len(found) != 1:
        names = quoted_list(column.name for column in found or numbers or table.columns)
        raise NotCases(
            f"{table.origin}: cannot tell which column holds {quoted(wanted.name)} among {names}. "
            "Name its column with --cases-column."
        )
    if _is_another_outcome(found[0], wanted):
        message = (
            f"{table.origin}: the column {quoted(found[0].name)} is not called "
            f"{quoted(wanted.name)}. If it is the right one, name it with --cases-column."
        )
        # Many files call any count "cases".
        if Signal(found[0].name).outcome is not Outcome.CASES:
            raise NotCases(message)
        notes.warnings.append(message)
    return Counts(found, population=population)


def _is_another_outcome(column: Column, wanted: Wanted) -> bool:
    outcomes = {Signal(name).outcome for name in (column.name, wanted.name)}
    return len(outcomes - {Outcome.OTHER}) > 1


def _named_columns(numbers: list[Column], wanted: Wanted) -> list[Column]:
    """Of admissions and admissions per 100,000, the one that suits the unit."""
    named = [column for column in numbers if wanted.is_called(column.name)]
    return [c for c in named if c.says.has("rate") == _is_rate(wanted)] or named


def _unnamed_columns(numbers: list[Column], wanted: Wanted) -> list[Column]:
    """Columns with a general name such as value. For a rate, also those that say rate."""
    return [
        column
        for column in numbers
        if (column.says.only(*COUNT_WORDS) and not column.says.has("cases", "positive"))
        or (_is_rate(wanted) and column.says.has("rate"))
    ]


def _is_rate(wanted: Wanted) -> bool:
    return not wanted.unit.adds_up if wanted.unit else meaning(wanted.name).has("rate")


def decide_unit(
    table: Table, column: Column | None, wanted: Wanted, had_signs: bool, notes: Notes
) -> Signal:
    unit = wanted.unit or DEFAULT_UNITS.get(wanted.name)
    if had_signs and column and unit and unit.adds_up:
        raise InputError(
            f"{table.origin}: {quoted(column.name)} holds percentages, but {quoted(wanted.name)} "
            f"is {unit.words}. Add --unit percent, or choose another --signal."
        )
    if column is None:
        return Signal(wanted.name, unit or Unit.COUNT)
    signal = Signal(wanted.name, unit or _likely_unit(table, column, wanted, had_signs))
    signs = _unit_warnings(
        table, column, signal, is_stated=wanted.unit is not None, had_signs=had_signs
    )
    notes.warnings += (f"{table.origin}: {quoted(signal.name)} {sign}" for sign in signs)
    return signal


def _likely_unit(table: Table, column: Column, wanted: Wanted, had_signs: bool) -> Unit:
    if had_signs:
        return Unit.PERCENT
    says_rate = _is_rate(wanted) or column.says.has("rate")
    says_rate = says_rate or bool(_SAYS_CONCENTRATION.search(f"{wanted.name} {column.name}"))
    return Unit.RATE if _has_fractions(table, column) or says_rate else Unit.COUNT


def _unit_warnings(
    table: Table, column: Column, signal: Signal, is_stated: bool, had_signs: bool
) -> Iterator[str]:
    """Signs of a wrong unit. Each continues a sentence that starts with the signal."""
    names = f"{signal.name} {column.name}"
    if signal.unit is Unit.PERCENT and not had_signs:
        if 0 < np.nanmax(table.numbers(column, may_have_fractions=True), initial=0) <= 1:
            yield (
                "is never above 1%. If 0.5 means 50%, as in a spreadsheet's percent cells, "
                "multiply the values by 100 or use --unit rate."
            )
    elif is_stated:
        return
    elif signal.unit is Unit.COUNT and _SAYS_CENSUS.search(signal.name):
        yield (
            "is read as a count of new events, so a week is the sum of its days. If it is a "
            "census, such as of occupied beds, add --unit level."
        )
    elif signal.unit is Unit.RATE and _SAYS_PERCENT.search(names):
        yield "is read as a rate, which has no upper limit. For a percentage, add --unit percent."
    elif (
        signal.unit is Unit.RATE
        and Signal(signal.name).outcome is not Outcome.OTHER
        and not meaning(names).has("rate")
    ):
        yield (
            "has fractions, so it is read as a rate, and its Total is a mean. If it is a count, "
            "round the values and load it again with --unit count."
        )


def _has_fractions(table: Table, column: Column) -> bool:
    values = table.numbers(column, may_have_fractions=True)
    if not (fractional := values % 1 > 0).any():
        return False
    try:
        as_counts = table.numbers(column)
    except InputError:
        return True
    if np.array_equal(values, as_counts, equal_nan=True):
        return True
    complaint = (
        "could have a decimal mark or a thousands separator. Add --unit rate or --unit count."
    )
    raise table.fault(int(fractional.argmax()), column, complaint)


def read_values(table: Table, column: Column, signal: Signal) -> NDArray[np.float64]:
    """NaN where missing."""
    if signal.unit is Unit.COUNT:
        return whole_numbers(table, column, signal.name)
    if signal.unit is Unit.LEVEL:
        values = table.numbers(column)
    else:
        # In a count a dash means zero. In a rate it means that there is no measurement.
        is_absent = column.where(map(is_dash, column.labels))
        values = np.where(is_absent, np.nan, table.numbers(column, may_have_fractions=True))
    impossible = (values < 0) | (values > signal.unit.highest)
    if impossible.sum() > max(_MOST_IMPOSSIBLE_SHARE * np.isfinite(values).sum(), 1):
        complaint = (
            f"cannot be {signal.unit.words}, and neither can {impossible.sum() - 1:,} other "
            "values. Check the column and --unit. Values on a log scale must be converted first."
        )
        raise table.fault(int(impossible.argmax()), column, complaint)
    return values
