"""Sentences, dates and names in one language, from that language's catalogue."""

import re
import tomllib
from collections.abc import Iterable
from datetime import date
from functools import cache
from importlib.resources import files
from math import ceil, floor
from typing import Any

from markupsafe import Markup, escape

from epiforecast.phrases import two_digits
from epiforecast.report.number_formats import UNKNOWN, decimal, percent, whole
from epiforecast.report.stored_text import StoredText
from epiforecast.signals import Signal, Unit

_MOST_LISTED = 8


class Wording:
    """A key is a table and an entry of the catalogue, as in "common.forecast"."""

    def __init__(self, language: str) -> None:
        path = files("epiforecast.report").joinpath("catalogues", f"{language}.toml")
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        self.language = language
        self.names: dict[str, str] = tables.pop("names", {})
        self._singular_names: dict[str, str] = tables.pop("singular_names", {})
        self._places: dict[str, str] = tables.pop("places", {})
        self.stored = StoredText(
            tables.pop("stored", {}), tables.pop("stored_parts", {}), self.names | self._places
        )
        self.entries: dict[str, str | list[str]] = {
            f"{table}.{key}": text for table, its in tables.items() for key, text in its.items()
        }

    def say(self, key: str, /, **values: Any) -> str:
        return self._entry(key, values).format(**_with_count_formatted(values))

    def html(self, key: str, /, **values: Any) -> Markup:
        """The values are escaped, unless they are Markup."""
        return as_html(self._entry(key, values)).format(**_with_count_formatted(values))

    def _entry(self, key: str, values: dict[str, Any]) -> str:
        entry = self.entries[key]
        return entry if isinstance(entry, str) else entry[round(values["count"]) != 1]

    def name(self, identifier: str) -> str:
        """A name from the tables, such as no_change, in a sentence."""
        return self.names.get(identifier, identifier.replace("_", " "))

    def label(self, identifier: str) -> str:
        return capitalised(self.name(identifier))

    def place(self, location: str) -> str:
        return self._places.get(location, location)

    def signal(self, signal: Signal, count: float | None = None) -> str:
        if count is not None and round(count) == 1 and signal.name in self._singular_names:
            return self._singular_names[signal.name]
        return self.names.get(signal.name, signal.words)

    def weekly(self, signal: Signal) -> str:
        """What a week's value is, to head a chart."""
        return capitalised(self.say(f"weekly.{signal.unit}", signal=self.signal(signal)))

    def outcome(self, name: str) -> str:
        """Of the scenarios' summary."""
        key = f"outcome.{name}"
        return self.say(key) if key in self.entries else self.label(name.removeprefix("total_"))

    def dated(self, day: date, style: str = "long") -> str:
        return self.say(
            f"date.{style}",
            day=day.day,
            year=day.year,
            month_name=self.say("date.months").split()[day.month - 1],
            month_abbreviation=self.say("date.month_abbreviations").split()[day.month - 1],
        )

    def period(self, signal: Signal, last_day: date, is_short: bool = False) -> str:
        """The week that ends on that day. A census is of that day alone."""
        kind = "day" if signal.unit is Unit.LEVEL else "short_week" if is_short else "week"
        style = "short" if is_short else "day_and_month"
        return self.say(f"period.{kind}", date=self.dated(last_day, style))

    def listed(self, names: Iterable[str]) -> str:
        """A long list ends with the number left out."""
        shown = list(names)
        if len(shown) > _MOST_LISTED + 1:
            shown[_MOST_LISTED:] = [self.say("common.more", count=len(shown) - _MOST_LISTED)]
        if len(shown) < 2:
            return "".join(shown)
        return self.say("common.and", first=", ".join(shown[:-1]), last=shown[-1])

    def locations(self, count: int) -> str:
        return self.say("common.locations", count=count)

    def span(self, lower: str, upper: str) -> str:
        return self.say("common.span", lower=lower, upper=upper)

    def interval(self, lower: str, upper: str) -> str:
        return self.say("common.interval", span=self.span(lower, upper))

    def rate(self, per_100k: float | None) -> str:
        is_tiny = per_100k is not None and 0 < per_100k < 0.05
        return self.say("common.under", value="0.1") if is_tiny else decimal(per_100k, 1)

    def chance(self, probability: float | None) -> str:
        """Never 0% or 100%, as a forecast is never certain."""
        if probability is not None and probability < 0.01:
            return self.say("common.under", value="1%")
        if probability is not None and probability > 0.99:
            return self.say("common.over", value="99%")
        return percent(probability)

    def projected(self, outcome: str, median: float, lower: float, upper: float) -> tuple[str, str]:
        """A scenario's median and interval: people to two digits, with the ends rounded outward."""
        if outcome.endswith("_probability"):
            return self.chance(median), UNKNOWN
        if "day" in outcome:
            return whole(median), self.span(whole(lower), whole(upper))
        return two_digits(median), self.span(two_digits(lower, floor), two_digits(upper, ceil))


@cache
def wording_for(language: str) -> Wording:
    return Wording(language)


def projected_interval(outcome: str, median: float, lower: float, upper: float) -> tuple[str, str]:
    """For the terminal and Prefect, which are in English."""
    return wording_for("en").projected(outcome, median, lower, upper)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def as_html(text: str) -> Markup:
    """R_t gets its subscript, and `text` is shown as code."""
    escaped = re.sub(r"\bR_t\b", "R<sub>t</sub>", str(escape(text)), flags=re.ASCII)
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escaped))


def _with_count_formatted(values: dict[str, Any]) -> dict[str, Any]:
    return values | {"count": whole(values["count"])} if "count" in values else values
