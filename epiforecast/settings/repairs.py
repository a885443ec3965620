"""How reported counts are repaired before the models use them."""

from collections.abc import Iterable
from datetime import date

from pydantic import Field, field_validator, model_validator

from epiforecast.settings.section import Section


class Period(Section):
    """Days of one location, or of all."""

    location: str | None = Field(
        default=None, description="The location. The default is every location."
    )
    signal: str | None = Field(default=None, description="The signal. The default is every signal.")
    start: date = Field(description="The first day.")
    end: date | None = Field(
        default=None, description="The last day. The default is the same day as start."
    )

    def applies_to(self, signal: str) -> bool:
        return self.signal in (None, signal)

    @model_validator(mode="after")
    def _refuse_reversed(self) -> "Period":
        if self.end is not None and self.end < self.start:
            raise ValueError(f"end {self.end} is before start {self.start}. Swap them.")
        return self


class RepairSettings(Section):
    """Repairs to the copy of the data that the models use."""

    drop_last_days: int = Field(
        default=0,
        ge=0,
        le=60,
        description="Ignore this many of the newest days. Use it if those days are always "
        "incomplete.",
    )
    nowcast: bool = Field(
        default=True,
        description="Whether to raise the values of the newest days, if past editions show that "
        "such values are later revised upward.",
    )
    country: str | None = Field(
        default=None,
        description="The country whose public holidays apply, as an ISO 3166 code. Add the region "
        "if it has different holidays. Without a country, only large drops in the counts are "
        "recognised as holidays.",
        examples=["DE-BY"],
    )
    stale_after_days: int = Field(
        default=14,
        ge=1,
        description="A location is stale if it has not reported for more than this many days.",
    )
    exclude: tuple[Period, ...] = Field(
        default=(),
        description="Days that no model may use. An entry has start, and can have end, location "
        "and signal.",
        examples=[[{"location": "Seoul", "start": date(2022, 3, 1), "end": date(2022, 3, 3)}]],
    )
    keep: tuple[Period, ...] = Field(
        default=(),
        description="Days to use as reported, even if they look wrong. The entries are like those "
        "of exclude.",
        examples=[[{"location": "Daegu", "start": date(2020, 2, 29)}]],
    )

    @field_validator("country")
    @classmethod
    def _check_country(cls, country: str | None) -> str | None:
        try:
            if country is not None:
                holiday_calendar(country)
        except NotImplementedError:
            raise ValueError(
                f"no holidays are known for {country!r}. Give an ISO 3166 code, such as "
                '"KR", "US" or "GB-ENG".'
            ) from None
        return country


def holiday_calendar(country: str, year: int | None = None) -> Iterable[date]:
    import holidays  # Slow to import, and needed only where a country is set.

    code, _, region = country.upper().partition("-")
    return holidays.country_holidays(code, subdiv=region or None, years=year)
