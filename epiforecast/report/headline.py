"""The title and the first sentences of a report."""

from collections import Counter
from collections.abc import Iterator, Sequence

from epiforecast.report.earlier_seasons import Level
from epiforecast.report.location_table import Location
from epiforecast.report.number_formats import percent
from epiforecast.report.wording import Wording, capitalised
from epiforecast.signals import CASES, UNNAMED, Signal, Unit

_TRENDS = ("growing", "declining", "steady", "unclear", "not estimated")


def title(
    words: Wording, locations: Sequence[Location], has_forecast: bool, fitted: Signal | None = CASES
) -> str:
    """The trend is that of the `fitted` count, which need not be the target."""
    if not locations:
        return words.say("title.no_data")
    if not has_forecast:
        return words.say("title.no_forecast")
    overall, *parts = locations
    target = words.signal(overall.signal)
    if overall.status == "stale":
        return words.say("title.stale")
    if overall.last_week == 0 and overall.signal.unit is Unit.COUNT:
        return words.say("title.none_reported", signal=target)
    if fitted is None:
        return words.say("title.without_trend", signal=target)
    if overall.trend == "not estimated" and overall.alert:
        return capitalised(words.say("title.surge_without_trend", signal=target))
    trend = capitalised(words.say(f"title.{overall.trend}", signal=words.signal(fitted)))
    growing = [part.name for part in parts if part.trend == "growing"]
    if growing and overall.trend in ("declining", "steady"):
        # Name the growing locations even if Total is not growing.
        places = words.locations(len(growing)) if growing[1:] else growing[0]
        return words.say("title.but_growing", trend=trend, places=places)
    if parts:
        return words.say("title.overall", trend=trend)
    if overall.name == UNNAMED:
        return trend
    return words.say("title.in_place", trend=trend, place=words.place(overall.name))


def sentences(words: Wording, locations: Sequence[Location]) -> Iterator[str]:
    if not locations:
        return
    overall, *parts = locations
    if overall.weeks and overall.last_week is not None:
        yield _last_week(words, overall, overall.last_week)
    if overall.level:
        yield _level(words, overall.level)
        if overall.level.season_peak and overall.level.name != "low":
            peak = overall.signal.format(overall.level.season_peak)
            yield words.say("level.season_peak", value=peak)
    trends = Counter(part.trend for part in parts)
    if len(parts) > trends["not estimated"] and overall.status != "stale":
        yield _tally(words, trends)
    if stale := sum(part.status == "stale" for part in parts):
        yield words.say("headline.stale", locations=words.locations(stale))


def _level(words: Wording, level: Level) -> str:
    key = {0.0: "level.lowest", 1.0: "level.highest"}.get(level.share_below, "level.sentence")
    share = percent(min(max(level.share_below, 0.01), 0.99))
    return words.say(key, level=words.say(f"level.{level.name}"), share=share)


def _last_week(words: Wording, location: Location, value: float) -> str:
    signal = location.signal
    keys = {Unit.COUNT: "headline.count", Unit.LEVEL: "headline.level"}
    return words.say(
        keys.get(signal.unit, "headline.mean"),
        date=words.dated(location.weeks[-1].end, "day_and_month"),
        value=signal.format(value),
        signal=words.signal(signal, value),
        change=_against_week_before(words, location),
    )


def _against_week_before(words: Wording, location: Location) -> str:
    change = location.weekly_change
    if change is None:
        return ""
    if abs(change) < 0.005:
        return words.say("headline.same")
    if location.signal.unit is Unit.COUNT:
        key = "headline.more" if change > 0 else "headline.fewer"
    else:
        key = "headline.higher" if change > 0 else "headline.lower"
    return words.say(key, share=percent(abs(change)))


def _tally(words: Wording, trends: Counter[str]) -> str:
    locations = words.locations(trends.total())
    counts = {words.say(f"trend.{trend}"): trends[trend] for trend in _TRENDS if trends[trend]}
    if len(counts) == 1:
        return words.say("headline.all_alike", locations=locations, trend=next(iter(counts)))
    parts = (
        words.say("headline.tally_other" if place else "headline.tally_first", count=n, trend=trend)
        for place, (trend, n) in enumerate(counts.items())
    )
    return words.say("headline.tally", locations=locations, trends=words.listed(parts))
