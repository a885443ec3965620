"""How the compartmental model is fitted, projected and sampled."""

from pydantic import Field

from epiforecast.settings.section import Section


class CalibrationSettings(Section):
    """The window, the priors shared by the daily fit and MCMC, and the length of the sampling."""

    signal: str | None = Field(
        None,
        description="The signal that R_t, the calibration and the scenarios use. It must be a "
        "count. By default, the most suitable count in the folder is chosen.",
        examples=["admissions"],
    )
    window_weeks: int = Field(
        6, ge=3, le=26, description="The number of recent weeks to which the model is fitted."
    )
    weekly_retention: float = Field(
        0.65,
        ge=0,
        le=1,
        description="In a forecast, R moves toward 1. This is the share of log R that remains "
        "after each week.",
    )
    max_iterations: int = Field(
        40, ge=1, le=1000, description="The maximum number of optimiser steps in one fit."
    )
    initial_r_sd: float = Field(
        0.5,
        ge=0.01,
        le=3,
        description="The prior standard deviation of the log of the effective R at the start of "
        "the fitted weeks. The prior is centred on R = 1.",
    )
    weekly_change: float = Field(
        0.1,
        ge=0.001,
        le=2,
        description="The prior median of the standard deviation of weekly changes in log "
        "transmission.",
    )
    weekday_sd: float = Field(
        0.5,
        ge=0.001,
        le=3,
        description="The prior standard deviation of the log of each weekday's effect on "
        "reporting.",
    )
    dispersion: float = Field(
        0.02,
        ge=1e-6,
        le=10,
        description="The prior median of the dispersion a, where variance = mean + a * mean^2.",
    )
    infectious_days_sd: float = Field(
        0.0,
        ge=0,
        le=0.5,
        description="For MCMC, the prior standard deviation of the log of the infectious period. "
        "With 0, the period is fixed.",
    )
    mcmc_steps: int = Field(
        1500,
        ge=20,
        le=200_000,
        description="The number of steps of each MCMC walker. The first quarter is discarded.",
    )
