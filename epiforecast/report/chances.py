"""What the samples say of the next four weeks, in plain sentences."""

from collections.abc import Iterator
from datetime import date

from epiforecast.report.locations import Location
from epiforecast.report.records import Record, records
from epiforecast.report.wording import chance, day_and_month, period, roughly
from epiforecast.signals import Signal
from epiforecast.store.published import Published

MOST_THRESHOLDS = 3


def chance_paragraphs(published: Published, forecast_date: date, overall: Location) -> list[str]:
    signal = overall.signal
    chosen = (forecast_date, signal.weekly_target, overall.name)
    outlooks = records(
        published,
        "FROM four_week_outlook WHERE forecast_date = ? AND target = ? AND location = ?",
        *chosen,
    )
    thresholds = records(
        published,
        """FROM threshold_chances WHERE forecast_date = ? AND target = ? AND horizon = 4
        ORDER BY location <> ?, probability_by_then DESC, location, threshold""",
        *chosen,
    )
    sentences = []
    for row in thresholds[:MOST_THRESHOLDS]:
        place = "" if row.location == overall.name else f" in {row.location}"
        sentences.append(
            f"The chance of reaching {signal.format(row.threshold)}{place} in any week to "
            f"{day_and_month(row.target_date)} is {chance(row.probability_by_then)}."
        )
    if thresholds[MOST_THRESHOLDS:]:
        sentences.append("The other thresholds are in the view threshold_chances.")
    paragraphs = [*(_of_outlook(row, signal) for row in outlooks), sentences]
    return list(filter(None, map(" ".join, paragraphs)))


def _of_outlook(row: Record, signal: Signal) -> Iterator[str]:
    if row.prob_next_week_higher is None:
        return
    yield (
        f"The chance that {period(signal)}{day_and_month(row.next_week_end)} is higher than the "
        f"week before is {chance(row.prob_next_week_higher)}."
    )
    if row.prob_peak_passed is not None:
        yield (
            f"The chance that this wave has passed its peak is {chance(row.prob_peak_passed)}, and "
            f"that the peak comes within four weeks, {chance(row.prob_peak_within)}."
        )
    if row.total is not None:
        total, lower, upper = (
            signal.format(roughly(value)) for value in (row.total, row.total_lower, row.total_upper)
        )
        yield f"The four weeks' total is about {total} (95%: {lower} to {upper})."
