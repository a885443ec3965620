"""What the samples say about the next four weeks, in sentences."""

from collections.abc import Iterator
from datetime import date

from epiforecast.report.location_table import Location
from epiforecast.report.number_formats import roughly
from epiforecast.report.queries import Record, records
from epiforecast.report.wording import Wording
from epiforecast.signals import Signal
from epiforecast.store.published import Published

MOST_THRESHOLDS = 3


def chance_paragraphs(
    words: Wording, published: Published, forecast_date: date, overall: Location
) -> list[str]:
    chosen = (forecast_date, overall.signal.weekly_target, overall.name)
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
    paragraphs = [
        *(_of_outlook(words, row, overall.signal) for row in outlooks),
        _of_thresholds(words, thresholds, overall),
    ]
    return list(filter(None, map(" ".join, paragraphs)))


def _of_outlook(words: Wording, row: Record, signal: Signal) -> Iterator[str]:
    if row.prob_next_week_higher is None:
        return
    if row.prob_peak_passed is not None:
        passed, within = words.chance(row.prob_peak_passed), words.chance(row.prob_peak_within)
        yield words.say("chance.peak", passed=passed, within=within)
    yield words.say(
        "chance.higher",
        period=words.period(signal, row.next_week_end),
        chance=words.chance(row.prob_next_week_higher),
    )
    if row.total is not None:
        total, lower, upper = (
            signal.format(roughly(value)) for value in (row.total, row.total_lower, row.total_upper)
        )
        yield words.say("chance.total", total=total, interval=words.interval(lower, upper))


def _of_thresholds(words: Wording, rows: list[Record], overall: Location) -> Iterator[str]:
    for row in rows[:MOST_THRESHOLDS]:
        yield words.say(
            "chance.threshold" if row.location == overall.name else "chance.local_threshold",
            value=overall.signal.format(row.threshold),
            place=row.location,
            date=words.dated(row.target_date, "day_and_month"),
            chance=words.chance(row.probability_by_then),
        )
    if rows[MOST_THRESHOLDS:]:
        yield words.say("chance.other_thresholds")
