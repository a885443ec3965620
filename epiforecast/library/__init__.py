"""The notebook interface: a DataFrame, path or URL in, a DataFrame out. No store, no Prefect."""

from epiforecast.library.estimates import (
    estimate_rt,
    forecast_cases,
    forecast_quantiles,
    forecast_samples,
    forecast_signals,
    nowcast_quantiles,
)
from epiforecast.library.reading import read_cases, read_signals
from epiforecast.library.scores import score_forecasts

__all__ = [
    "estimate_rt",
    "forecast_cases",
    "forecast_quantiles",
    "forecast_samples",
    "forecast_signals",
    "nowcast_quantiles",
    "read_cases",
    "read_signals",
    "score_forecasts",
]
