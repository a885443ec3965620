"""A table whose dates have been read, as it passes between the later steps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from epiforecast.errors import InputError
from epiforecast.ingest.row_groups import combine, count_distinct
from epiforecast.ingest.tables.table import Column, Rows, Table
from epiforecast.phrases import quoted


class NotCases(InputError):
    """The table is not a table of cases. Another sheet may be one."""


@dataclass(frozen=True)
class DateColumn:
    """Where dates came from."""

    name: str
    how: str = ""  # what had to be decided in reading them
    is_header: bool = False
    ends_weeks: bool = False  # whatever its name says
    starts_weeks: bool = False
    is_delay: bool = False  # counted from the date of the event

    @property
    def words(self) -> str:
        where = "across the header" if self.is_header else f"in {quoted(self.name)}"
        return f"{where} ({self.how})" if self.how else where


@dataclass(frozen=True)
class Dated:
    """A table whose date columns have become numbers of days since 1970."""

    table: Table
    day: NDArray[np.int32]
    as_of: NDArray[np.int32] | None
    date_column: DateColumn
    as_of_column: DateColumn | None = None
    undated_totals: Table | None = None  # the rows that say total in place of a date

    def take(self, rows: Rows) -> "Dated":
        as_of = None if self.as_of is None else self.as_of[rows]
        return replace(self, table=self.table.take(rows), day=self.day[rows], as_of=as_of)

    @cached_property
    def moment(self) -> NDArray[np.integer]:
        """The same for rows of one date and edition."""
        day = self.day - self.day.min()
        return day if self.as_of is None else combine(day, self.as_of - self.as_of.min())

    def rows_a_moment(self, *columns: Column) -> float:
        """How many rows of one date and edition these columns separate, on average."""
        moment = self.moment
        return count_distinct(moment, *(c.codes for c in columns)) / count_distinct(moment)


def as_date(day: int | np.integer) -> np.datetime64:
    return np.datetime64(int(day), "D")
