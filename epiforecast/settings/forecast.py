"""Settings of the forecast and of the surge alerts."""

from pydantic import Field

from epiforecast.settings.section import Section


class ForecastSettings(Section):
    history_weeks: int = Field(
        78,
        ge=0,
        le=520,
        description="How many past weekly forecasts are remade to learn the correction, the "
        "ensemble weights and the interval widths.",
    )
    correction: bool = Field(
        True, description="Whether XGBoost corrects the compartmental forecast."
    )


class AlertSettings(Section):
    surge_ratio: float = Field(
        1.5,
        gt=1,
        description="A surge is a weekly total, two weeks ahead, of at least this many times "
        "last week's.",
    )
    min_cases: int = Field(
        20, ge=1, description="A weekly total below this many cases is never a surge."
    )
    min_probability: float = Field(
        0.4, gt=0, le=1, description="An alert is raised at this probability of a surge or above."
    )
