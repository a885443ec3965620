"""Epidemic forecasts, R_t and models. The names here are the whole public interface.

import epiforecast
covid = {"disease": {"preset": "covid-19"}}
rt = epiforecast.estimate_rt("cases.csv", settings=covid)
forecast = epiforecast.forecast_cases("cases.csv", population="population.csv", settings=covid)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epiforecast.errors import DataWarning, EpiforecastError, InputError

if TYPE_CHECKING:
    from epiforecast.library import (
        estimate_rt,
        forecast_cases,
        forecast_quantiles,
        forecast_samples,
        forecast_signals,
        nowcast_quantiles,
        read_cases,
        read_signals,
        score_forecasts,
    )
    from epiforecast.models import (
        Model,
        Transition,
        analyse,
        compare_solvers,
        compare_vaccination,
        contact_graph,
        load_model,
        simulate,
        simulate_ensemble,
        simulate_network,
    )
    from epiforecast.settings import Settings

__all__ = [
    "DataWarning",
    "EpiforecastError",
    "InputError",
    "Model",
    "Settings",
    "Transition",
    "analyse",
    "compare_solvers",
    "compare_vaccination",
    "contact_graph",
    "estimate_rt",
    "forecast_cases",
    "forecast_quantiles",
    "forecast_samples",
    "forecast_signals",
    "load_model",
    "nowcast_quantiles",
    "read_cases",
    "read_signals",
    "score_forecasts",
    "simulate",
    "simulate_ensemble",
    "simulate_network",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts without the heavy libraries."""
    if name in __all__:
        for home in ("settings", "models", "library"):
            module = import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
