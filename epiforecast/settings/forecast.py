"""Settings of the forecast and of the surge alerts."""

from typing import Any

from pydantic import Field, field_validator

from epiforecast.settings.section import Section
from epiforecast.settings.signals import SignalName


class ForecastSettings(Section):
    targets: tuple[SignalName, ...] = Field(
        ("cases",), min_length=1, description="The signals to forecast. The first leads the report."
    )
    history_weeks: int = Field(
        78,
        ge=0,
        le=520,
        description="How many past weekly forecasts are remade to learn the correction, the "
        "ensemble weights and the interval widths.",
    )
    correction: bool = Field(
        True,
        description="Whether XGBoost is used: for the correction of the compartmental forecast, "
        "the seasonal model and the side signals.",
    )

    @field_validator("targets", mode="before")
    @classmethod
    def _check_targets(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple) or not names:
            raise ValueError('give a list of one or more signals, such as ["admissions"].')
        if len(set(map(str, names))) < len(names):
            raise ValueError("a signal is named twice. Remove one.")
        return names


class AlertSettings(Section):
    surge_ratio: float = Field(
        1.5,
        gt=1,
        description="A surge is a week's value, two weeks ahead, of at least this many times "
        "last week's.",
    )
    min_cases: int = Field(
        20, ge=1, description="A weekly count or a census below this is never a surge."
    )
    min_probability: float = Field(
        0.4, gt=0, le=1, description="An alert is raised at this probability of a surge or above."
    )
