"""R_t, forecasts and nowcasts."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from epiforecast.forecast import LEVELS, Forecast
from epiforecast.forecast.nowcast_quantiles import nowcast_table
from epiforecast.library.arguments import (
    AnySettings,
    Population,
    Signals,
    parse_date,
    parse_settings,
    read_files,
    read_signal_data,
)
from epiforecast.library.warning_runner import WarningRunner
from epiforecast.pipeline.assumptions import state_disease
from epiforecast.pipeline.forecasting import about_signal, forecast_day
from epiforecast.pipeline.in_memory import signal_data_of
from epiforecast.pipeline.result_tables import location_states, state_warnings
from epiforecast.pipeline.rt import rt_table
from epiforecast.settings import Settings
from epiforecast.surveillance import KnownSignals, repair
from epiforecast.surveillance.panel import Floats

FORECAST_KEY = ["forecast_date", "model", "location", "target", "horizon", "target_date"]
_INTERVALS = {
    0.5: "median",
    0.25: "lower_50",
    0.75: "upper_50",
    0.025: "lower_95",
    0.975: "upper_95",
}


def estimate_rt(cases: Signals, *, settings: AnySettings = None, raw: bool = False) -> pd.DataFrame:
    """R_t for each location and day, with the columns of `latest_rt`.

    An estimate that would mislead is NaN, and `status` says why. With `raw`, nothing is repaired
    or withheld, and the numbers are EpiEstim's. If there are several signals, the most suitable
    count is used, and `attrs["signal"]` gives its name.
    """
    settings = parse_settings(settings)
    data = signal_data_of(read_files(cases, settings), settings)
    return rt_table(data.known_on(data.default_date(settings)), settings, raw, WarningRunner())


def forecast_cases(
    cases: Signals,
    *,
    population: Population = None,
    forecast_date: date | str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """The same as `forecast_signals`, with a name that suits a file of cases."""
    return forecast_signals(
        cases, population=population, forecast_date=forecast_date, settings=settings
    )


def forecast_signals(
    signals: Signals,
    *,
    population: Population = None,
    forecast_date: date | str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """The ensemble's medians and 50% and 95% intervals, with the columns of `latest_forecast`.

    `signals` is one source, a mapping from names to sources, or the result of `read_signals`.
    `population` is a mapping from location to people, a table, or one number for one location.
    `forecast_date` defaults to the day after the newest row; later data is not used.
    """
    quantiles = forecast_quantiles(
        signals, population=population, forecast_date=forecast_date, settings=settings
    )
    ensemble = quantiles[quantiles["model"] == "ensemble"]
    key = ["location", "target", "target_date", "horizon", "forecast_date"]
    wide = ensemble.pivot(index=key, columns="quantile", values="value")
    return wide[list(_INTERVALS)].rename(columns=_INTERVALS).rename_axis(columns=None).reset_index()


def forecast_quantiles(
    cases: Signals,
    *,
    population: Population = None,
    forecast_date: date | str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """The 23 quantiles of all six models, with the columns of `forecasts`.

    The arguments are those of `forecast_signals`.
    """
    forecasts = _forecasts(cases, population, forecast_date, settings)
    rows = pd.concat(_long(one.date, *one.quantiles(), "quantile", LEVELS) for one in forecasts)
    return rows[[*FORECAST_KEY, "quantile", "value"]].reset_index(drop=True)


def forecast_samples(
    signals: Signals,
    *,
    population: Population = None,
    forecast_date: date | str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """The ensemble's joint samples, with the columns of the view `forecast_samples`.

    The arguments are those of `forecast_signals`.
    """
    parts = []
    for forecast in _forecasts(signals, population, forecast_date, settings):
        keys, values = forecast.sample_paths()
        keys.insert(1, "target", forecast.signal.weekly_target)
        parts.append(_long(forecast.date, keys, values, "sample", 1 + np.arange(values.shape[1])))
    return pd.concat(parts).query("horizon > 0").reset_index(drop=True)


def nowcast_quantiles(
    signals: Signals, *, forecast_date: date | str | None = None, settings: AnySettings = None
) -> pd.DataFrame:
    """The final totals of each target's recent weeks, with the columns of the view `nowcasts`.

    The reporting delays are estimated from the source's `as_of` column.
    """
    settings = parse_settings(settings)
    known, parts = _known(signals, None, forecast_date, settings), []
    for name in known.targets:
        repaired = repair(known.editions[name], settings.repairs)
        about_signal(name, known, WarningRunner()).warn_all(repaired.warnings)
        keys, values = nowcast_table(repaired)
        keys.insert(1, "signal", name)
        parts.append(_long(known.forecast_date, keys, values, "quantile", LEVELS))
    return pd.concat(parts, ignore_index=True)


def _known(
    signals: Signals, population: Population, day: date | str | None, settings: Settings
) -> KnownSignals:
    data = read_signal_data(signals, population, settings)
    return data.known_on(data.default_date(settings) if day is None else parse_date(day, data))


def _forecasts(
    signals: Signals, population: Population, day: date | str | None, settings: AnySettings
) -> Iterator[Forecast]:
    settings, runner = parse_settings(settings), WarningRunner()
    known = _known(signals, population, day, settings)
    state_disease(settings, runner)
    for target in forecast_day(known, settings, runner):
        forecast = target.forecast
        state_notes = state_warnings(location_states(target), forecast.signal.unit)
        about_signal(forecast.signal.name, known, runner).warn_all([*forecast.notes, *state_notes])
        yield forecast


def _long(
    day: date, keys: pd.DataFrame, values: Floats, name: str, labels: np.ndarray
) -> pd.DataFrame:
    """One row for each value. `values` has a row for each key and a column for each label."""
    rows = keys.iloc[np.repeat(np.arange(len(keys)), len(labels))]
    rows.insert(0, "forecast_date", pd.Timestamp(day))
    return rows.assign(**{name: np.tile(labels, len(keys))}, value=values.ravel())
