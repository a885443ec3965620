"""A column of dates. The order of day and month is decided on the whole column."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from epiforecast.ingest.text.bad_text import BadText
from epiforecast.ingest.text.date_formats import Readings, number_as_date, readings
from epiforecast.ingest.text.parsed_dates import ParsedDates
from epiforecast.ingest.text.vocabulary import Meaning
from epiforecast.ingest.text.week_numbers import are_weeks, read_weeks
from epiforecast.phrases import quoted
from epiforecast.settings.reading import ReadOptions


def parse_dates(texts: Sequence[str], said: Meaning, given: ReadOptions) -> ParsedDates:
    """The days of a column's distinct texts. Raises BadText if the order is ambiguous."""
    if are_weeks(texts, said, is_stated=given.weeks is not None):
        return read_weeks(texts, said, given.weeks)
    day_first = given.day_first
    options = [readings(text) for text in texts]
    order = _order(texts, options, day_first)
    days = [
        getattr(option, order or "day_first") or number_as_date(text)
        for text, option in zip(texts, options, strict=True)
    ]
    if order and day_first is None:
        _refuse_half_converted(options, days)
    return ParsedDates(np.array(days, "datetime64[D]"), order.replace("_", " "))


def _order(texts: Sequence[str], options: list[Readings], day_first: bool | None) -> str:
    """The field of `Readings` to use, or "" if it makes no difference."""
    open_ = {index: option for index, option in enumerate(options) if len(set(option)) > 1}
    if not open_:
        return ""
    if day_first is not None:
        return "day_first" if day_first else "month_first"
    misfits = {
        order: [index for index, option in open_.items() if not getattr(option, order)]
        for order in Readings._fields
    }
    spans = {
        order: _span_days([getattr(option, order) for option in open_.values()])
        for order in Readings._fields
        if not misfits[order]
    }
    # 21.03.04 is year first if the other orders would spread the dates over more years.
    year_first = spans.pop("year_first", None)
    if year_first is not None and all(year_first < span for span in spans.values()):
        return "year_first"
    if len(spans) == 1:
        return next(iter(spans))
    if not spans:
        rare, common = sorted((misfits["day_first"], misfits["month_first"]), key=len)
        raise BadText(
            rare[0],
            f"has day and month in the opposite order to {quoted(texts[common[0]])}. "
            "Write all dates in the same format, preferably YYYY-MM-DD.",
        )
    for index, option in open_.items():
        if option.day_first != option.month_first:
            raise BadText(
                index,
                f"could be {option.day_first} or {option.month_first}, and no other date "
                "shows which is right. Add --day-first or --month-first.",
            )
    return "day_first"


def _span_days(days: Sequence[date]) -> int:
    return (max(days) - min(days)).days


def _refuse_half_converted(options: list[Readings], days: list[date | None]) -> None:
    """A spreadsheet with the other date order swaps days up to the 12th, and keeps the rest."""
    certain = {i: o.day_first for i, o in enumerate(options) if o.day_first and len(set(o)) == 1}
    left = [day for i, day in enumerate(days) if day and i not in certain]
    if not certain or any(d.day > 12 for d in certain.values()) or any(d.day <= 12 for d in left):
        return
    swapped = [date(day.year, day.day, day.month) for day in certain.values()]
    if _span_days([*left, *swapped]) < _span_days([*left, *certain.values()]):
        raise BadText(
            next(index for index, day in certain.items() if day.day != day.month),
            "seems to have had its day and month swapped by a spreadsheet, which left the "
            "dates after the 12th as text. Use the original file.",
        )
