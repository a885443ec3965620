"""When and where an intervention is in force."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self
from unicodedata import normalize

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from epiforecast.inference.progression import Singles
from epiforecast.scenarios.initial_state import InitialState, Mask
from epiforecast.settings.section import Section

PreviousDay = Mapping[str, Singles]
"""The outcomes of the day before, each (locations, draws)."""
Switch = Callable[[int, PreviousDay], Mask]
"""Takes a day and yesterday's outcomes. Returns where it is in force: (locations, draws or 1)."""

_MOST_DAYS_AHEAD = 36_500


def _as_day(given: Any) -> date | int:
    if isinstance(given, str):
        try:
            return date.fromisoformat(given.strip())
        except ValueError:
            pass
    elif type(given) is date or (type(given) is int and 0 <= given <= _MOST_DAYS_AHEAD):
        return given
    raise ValueError(
        f"'{given}' is not a day. Give a date such as 2022-07-25, or whole days after the "
        "forecast date (0 or more, without quotes)."
    )


def _tidy_name(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be empty.")
    return normalize("NFC", name.strip())


Day = Annotated[date | int, BeforeValidator(_as_day)]
Name = Annotated[str, AfterValidator(_tidy_name)]
Watched = Literal["cases", "hospital_occupancy", "icu_occupancy"]


class StrictSection(Section):
    """A table of the scenario file. It is strict, so `true` or "30" is not read as a number."""

    model_config = ConfigDict(strict=True)


class Trigger(StrictSection):
    outcome: Watched
    on: float = Field(ge=0)
    off: float = Field(ge=0)
    per_100k: bool = False
    watch: Name | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.off > self.on:
            raise ValueError(f"off ({self.off:g}) is above on ({self.on:g}). Lower it.")
        return self

    def describe(self) -> str:
        subject = self.outcome.replace("_", " ") + (
            "" if self.outcome.endswith("occupancy") else " a day"
        )
        return (
            f"on above {self.on:,.10g} and off below {self.off:,.10g} {subject}"
            f"{' per 100,000' if self.per_100k else ''} in {self.watch or 'the location itself'}"
        )

    def update(self, on: Mask, yesterday: PreviousDay, outbreak: InitialState) -> Mask:
        level, people = yesterday[self.outcome].astype(float), outbreak.population[:, None]
        if self.watch:
            rows = outbreak.mask([self.watch])
            level, people = level[rows].sum(axis=0), np.maximum(people[rows].sum(), 1)
        if self.per_100k:
            level = level / people * 1e5
        return (level > self.on) | (on & (level >= self.off))


class Timing(StrictSection):
    start: Day = 0
    end: Day | None = None  # the last day in force
    days: int | None = Field(None, ge=1, le=_MOST_DAYS_AHEAD)
    locations: list[Name] | None = None
    trigger: Trigger | None = None

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.end is not None and self.days is not None:
            raise ValueError("both end and days are given. Keep one.")
        if self.locations == []:
            raise ValueError("locations is empty. Name some, or remove the key for everywhere.")
        if type(self.start) is type(self.end):
            self.period(date.min)
        return self

    def period(self, forecast_date: date) -> tuple[int, int | None]:
        """The first and last day in force, counted from the forecast date."""

        def offset(day: date | int) -> int:
            return day if isinstance(day, int) else (day - forecast_date).days

        first = offset(self.start)
        if self.end is None:
            return first, None if self.days is None else first + self.days - 1
        # An end date that has passed must not stop the daily run. The period is then empty.
        has_passed = isinstance(self.start, int) and offset(self.end) < 0
        if offset(self.end) < first and not has_passed:
            raise ValueError(
                f"the end ({self.end}) is before the start ({self.start}). Change one of them."
            )
        return first, offset(self.end)

    def named_locations(self) -> list[str]:
        watched = [self.trigger.watch] if self.trigger and self.trigger.watch else []
        return [*(self.locations or ()), *watched]

    def describe_schedule(self, forecast_date: date) -> str:
        first, last = self.period(forecast_date)
        text = f"in {', '.join(self.locations)}" if self.locations else "everywhere"
        text += f", from {forecast_date + timedelta(first)}"
        if last is not None:
            text += f" to {np.datetime64(forecast_date) + last}"
        return f"{text}, {self.trigger.describe()}" if self.trigger else text

    def switch(self, outbreak: InitialState) -> Switch:
        first, last = self.period(outbreak.forecast_date)
        chosen = outbreak.mask(self.locations)[:, None]
        nowhere = triggered = np.zeros_like(chosen)

        def where_on(day: int, yesterday: PreviousDay) -> Mask:
            nonlocal triggered
            if day < first or (last is not None and day > last):
                return nowhere
            if self.trigger is None:
                return chosen
            triggered = self.trigger.update(triggered, yesterday, outbreak)
            return chosen & triggered

        return where_on
