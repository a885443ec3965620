"""Forecasts in three stages: `remake_past`, `fit_correction`, then `combine`."""

from epiforecast.forecast.correction import Correction, fit_correction
from epiforecast.forecast.history import History, remake_past
from epiforecast.forecast.outlook import Method
from epiforecast.forecast.result import Forecast, combine
from epiforecast.forecast.targets import LEVELS, MODELS

__all__ = [
    "LEVELS",
    "MODELS",
    "Correction",
    "Forecast",
    "History",
    "Method",
    "combine",
    "fit_correction",
    "remake_past",
]
