"""Settings of the forecast and of the surge alerts."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from epiforecast.settings.section import Section
from epiforecast.settings.signals import SignalName

FEWEST_SAMPLES = 100  # for a 95% interval of their sum


class ForecastSettings(Section):
    targets: tuple[SignalName, ...] = Field(
        ("cases",),
        min_length=1,
        description="The signals to forecast. The report starts with the first one.",
    )
    history_weeks: int = Field(
        78,
        ge=0,
        le=520,
        description="The number of past weeks that each run forecasts again. The errors of these "
        "forecasts determine the correction, the ensemble weights and the widths of the intervals.",
    )
    correction: bool = Field(
        True,
        description="Whether to use XGBoost. It is needed for the correction of the compartmental "
        "forecast, for the seasonal model and for the side signals.",
    )
    samples: int = Field(
        200,
        ge=FEWEST_SAMPLES,
        le=10_000,
        description="The number of joint samples. Each sample is one possible future of all "
        "locations and weeks. Very large runs draw fewer.",
    )
    keep_samples: int = Field(
        7, ge=1, description="Samples are kept for this many of the newest forecast dates."
    )

    @field_validator("targets", mode="before")
    @classmethod
    def _check_targets(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple) or not names:
            raise ValueError('give a list of one or more signals, such as ["admissions"].')
        if len(set(map(str, names))) < len(names):
            raise ValueError("a signal is named twice. Remove one.")
        return names


class Threshold(Section):
    """A weekly value, such as a capacity."""

    location: str | None = Field(None, description="The location. The default is every location.")
    signal: SignalName | None = Field(None, description="The target. The default is the first.")
    value: float | None = Field(
        None, gt=0, allow_inf_nan=False, description="In the signal's unit."
    )
    per_100k: float | None = Field(
        None, gt=0, allow_inf_nan=False, description="Instead of value: per 100,000 people."
    )

    @model_validator(mode="after")
    def _need_one_value(self) -> Self:
        if (self.value is None) == (self.per_100k is None):
            raise ValueError("give either value or per_100k.")
        return self


class AlertSettings(Section):
    surge_ratio: float = Field(
        1.5,
        gt=1,
        description="A surge means that the weekly value two weeks ahead is at least this many "
        "times the value of last week.",
    )
    min_cases: int = Field(
        20, ge=1, description="A weekly count or a census below this is never a surge."
    )
    min_probability: float = Field(
        0.4,
        gt=0,
        le=1,
        description="An alert is raised if the probability of a surge is at least this.",
    )
    thresholds: tuple[Threshold, ...] = Field(
        (),
        description="Weekly values, such as capacities. Each run gives the chance of reaching "
        "them. An entry has value or per_100k, and can name a location and a signal.",
        examples=[[{"location": "Total", "value": 5000}]],
    )
