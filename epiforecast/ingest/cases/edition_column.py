"""When each row was published: by a column of dates, or of delays."""

from dataclasses import replace

import numpy as np

from epiforecast.ingest.cases.date_column import NOT_A_DATE, WHEN
from epiforecast.ingest.cases.dated_table import DateColumn, Dated
from epiforecast.ingest.tables.table import Column
from epiforecast.phrases import as_option
from epiforecast.settings.reading import ReadOptions


def with_editions(dated: Dated, column: Column, options: ReadOptions) -> Dated:
    """`column` says when each row was published: by a date, or by its delay."""
    table = dated.table
    if holds_delays(column):
        days_apart = np.diff(np.unique(dated.day)).astype(int)
        is_weekly = len(days_apart) > 0 and not (days_apart % 7).any()
        in_weeks = column.says.has("week") or (is_weekly and not column.says.has("day"))
        as_of = dated.day + table.numbers(column) * (7 if in_weeks else 1)
        source = DateColumn(column.name, is_header=bool(column.headers), is_delay=True)
    else:
        dates = table.dates(column, options)
        as_of = np.where(np.isnat(dates.days), np.nan, dates.days.astype(float))
        source = DateColumn(
            column.name, is_header=bool(column.headers), ends_weeks=dates.numbered_weeks
        )
    if (bad := np.isnan(as_of)).any():
        raise table.fault(int(bad.argmax()), column, NOT_A_DATE)
    if (early := as_of < dated.day - 6).any():  # a week may be published in part
        remedy = "Correct one of them."
        if (as_of <= dated.day).all():
            remedy = f"Use {triangle_options(column.name, dated.date_column.name)}."
        complaint = f"is before the date that the row reports. {remedy}"
        raise table.fault(int(early.argmax()), column, complaint)
    return replace(
        dated, table=table.without([column]), as_of=as_of.astype(np.int32), as_of_column=source
    )


def triangle_options(event: str, report: str) -> str:
    return f"{as_option('--date-column', event)} {as_option('--as-of-column', report)}"


def holds_delays(column: Column) -> bool:
    said = column.says
    return column.kind == "number" and said.has("delay") and said.only("delay", "report", *WHEN)
