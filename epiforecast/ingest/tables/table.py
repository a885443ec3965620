"""Named columns of text that remember where in the file each cell came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from epiforecast.errors import InputError, did_you_mean
from epiforecast.ingest.tables.grid import Codes
from epiforecast.ingest.text.bad_text import BadText
from epiforecast.ingest.text.date_formats import TIME_OF_DAY, is_date
from epiforecast.ingest.text.dates import parse_dates
from epiforecast.ingest.text.names import name_key
from epiforecast.ingest.text.numbers import has_no_value, is_number, parse_numbers
from epiforecast.ingest.text.parsed_dates import ParsedDates
from epiforecast.ingest.text.timestamps import local_days
from epiforecast.ingest.text.vocabulary import Meaning, meaning
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings.reading import ReadOptions

Kind = Literal["empty", "number", "date", "text"]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp] | Mask

HEADER_JOIN = " / "  # between the parts of a name that is spread over several rows
_SAMPLE_CELLS = 40
_LONGEST_VALUE = 80


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind:
    if len(text) > _LONGEST_VALUE:
        return "text"
    if has_no_value(text):
        return "empty"
    if is_number(text):
        return "number"
    return "date" if re.search(r"\d", text) and is_date(text) else "text"


def even_sample(items: NDArray[np.integer], most: int) -> NDArray[np.integer]:
    """At most `most` items at equal distances, from the first to the last."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Codes  # indices into `texts`
    texts: pa.Array  # the first is ""
    headers: "Column | None" = None  # of each cell in the file, if several columns were stacked

    @classmethod
    def of(cls, name: str, labels: Sequence[str], codes: NDArray[np.integer]) -> "Column":
        encoded = pa.array(["", *labels], pa.string()).dictionary_encode()
        return cls(name, encoded.indices.to_numpy()[1:][codes], encoded.dictionary)

    @property
    def says(self) -> Meaning:
        return meaning(self.name)

    @property
    def is_unnamed(self) -> bool:
        """Whether its header is blank, or is a default name from R or pandas."""
        return bool(re.fullmatch(r"(#|\.\.\.|Unnamed: |V)\d+|X|", self.name))

    @cached_property
    def _distinct(self) -> tuple[Codes, list[str]]:
        codes, used = pd.factorize(self.cells)
        return codes.astype(np.int32), self.texts.take(used).to_pylist()

    @property
    def labels(self) -> list[str]:
        """The distinct texts, in order of first appearance."""
        return self._distinct[1]

    @property
    def codes(self) -> Codes:
        """Each cell's index into `labels`."""
        return self._distinct[0]

    @cached_property
    def sample(self) -> list[str]:
        return self.texts.take(even_sample(self.cells[self.cells != 0], _SAMPLE_CELLS)).to_pylist()

    @cached_property
    def kind(self) -> Kind:
        """What most of its filled cells hold."""
        kinds = [kind_of(text) for text in self.sample]
        choices: list[Kind] = ["date", "number", "text"]
        commonest = max(choices, key=kinds.count)
        if commonest in kinds:
            return commonest
        # The sample may hold nothing but markers of withheld counts.
        return "number" if any(map(is_number, self.labels)) else "empty"

    def text(self, row: int) -> str:
        return self.texts[self.cells[row]].as_py()

    def texts_at(self, rows: NDArray[np.integer]) -> list[str]:
        return self.texts.take(self.cells[rows]).to_pylist()

    def where(self, of_labels: Iterable[bool]) -> Mask:
        """Turns one boolean for each label into one for each row."""
        return np.fromiter(of_labels, bool, len(self.labels))[self.codes]

    def take(self, rows: Rows) -> "Column":
        return Column(
            self.name, self.cells[rows], self.texts, self.headers and self.headers.take(rows)
        )

    def filled_down(self) -> "Column":
        """With merged cells undone, if each text is written once above a run of blanks."""
        filled = self.cells != 0
        written = self.cells[filled]
        if not filled[0] or filled.mean() > 0.5:
            return self
        cycle = len(np.unique(written))  # the regions may repeat under every date
        if (written[cycle:] != written[:-cycle]).any():
            return self
        return replace(self, cells=written[np.cumsum(filled) - 1])


@dataclass(frozen=True, eq=False)
class Table:
    origin: str  # the file, and its sheet, as messages name them
    columns: list[Column]
    row_numbers: NDArray[np.integer]  # as a spreadsheet would show them
    title: str = ""  # the lines above the header
    sheet: str | None = None
    decimal_mark: str = "."  # the likelier one, given the separator
    remarks: list[str] = field(default_factory=list)  # on the format, for the description
    warnings: list[str] = field(default_factory=list)  # on the format
    is_complete: bool = False  # the source states this number of rows, or has no further page

    def __len__(self) -> int:
        return len(self.row_numbers)

    def take(self, rows: Rows) -> "Table":
        if rows.dtype == bool and rows.all():
            return self
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def filled_down(self) -> "Table":
        """With merged cells undone, so that any row can be left out. Only a sheet merges names."""
        kinds = ("date", "text") if self.sheet else ("date",)
        columns = [c.filled_down() if c.kind in kinds else c for c in self.columns]
        return replace(self, columns=columns)

    def without(self, unwanted: Iterable[Column | None]) -> "Table":
        gone = set(unwanted)
        return replace(self, columns=[column for column in self.columns if column not in gone])

    def find(self, name: str) -> Column | None:
        exact = [column for column in self.columns if column.name == name]
        found = exact or [c for c in self.columns if name_key(c.name) == name_key(name)]
        if len(found) > 1:
            raise InputError(f"{self.origin} has two columns named {quoted(name)}. Rename one.")
        return found[0] if found else None

    def named(self, name: str, option: str) -> Column:
        if column := self.find(name):
            return column
        names = [column.name for column in self.columns]
        remedy = did_you_mean(name, names) or f" Its columns are {quoted_list(names, 20)}."
        raise InputError(f"{self.origin} has no column {quoted(name)} for {option}.{remedy}")

    def fault(self, row: int, column: Column, complaint: str) -> InputError:
        """An error that names a cell. `complaint` continues a sentence after the cell's text."""
        header = column.headers.text(row) if column.headers else column.name
        return InputError(
            f"{self.origin}, row {self.row_numbers[row]}, column {quoted(header)}: "
            f"{quoted(column.text(row))} {complaint}"
        )

    def numbers(self, column: Column, may_have_fractions: bool = False) -> NDArray[np.float64]:
        """NaN where the value is missing. Text is an error."""
        try:
            return parse_numbers(column.labels, self.decimal_mark, may_have_fractions)[column.codes]
        except BadText as bad:
            row = int(np.argmax(column.codes == bad.index))
            raise self.fault(row, column, bad.complaint) from None

    def dates(self, column: Column, options: ReadOptions) -> ParsedDates:
        """NaT where the text is not a date."""
        # Without their times of day, far fewer distinct texts need parsing.
        bare = pc.replace_substring_regex(pa.array(column.labels), TIME_OF_DAY, "")
        encoded = bare.dictionary_encode()
        codes = encoded.indices.to_numpy()[column.codes]
        try:
            dates = parse_dates(encoded.dictionary.to_pylist(), column.says, options)
        except BadText as bad:
            raise self.fault(int(np.argmax(codes == bad.index)), column, bad.complaint) from None
        days = dates.days[codes]
        if local := local_days(column.labels, column.sample, options.time_zone):
            moved = local.days[column.codes]
            return local._replace(days=np.where(np.isnat(moved), days, moved))
        return dates._replace(days=days)
