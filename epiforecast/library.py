"""The notebook interface: a DataFrame, path or URL in, a DataFrame out. No store, no Prefect."""

import warnings
from collections.abc import Mapping
from datetime import date
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from epiforecast import ingest
from epiforecast.errors import DataWarning, InputError
from epiforecast.forecast import LEVELS
from epiforecast.forecast.scoring import score_quantiles
from epiforecast.pipeline.assumptions import state_disease
from epiforecast.pipeline.forecasting import about_signal, forecast_day
from epiforecast.pipeline.in_memory import aliases_of, signal_data_of
from epiforecast.pipeline.result_tables import location_states, state_warnings
from epiforecast.pipeline.rt import rt_table
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.signal_data import SignalData, refuse_future, targets_among
from epiforecast.settings import Settings
from epiforecast.settings.section import as_input_error
from epiforecast.signals import CASES, Unit
from epiforecast.surveillance.weeks import Calendar, weekly_table

Source: TypeAlias = pd.DataFrame | pd.Series | str | Path
Signals: TypeAlias = Source | Mapping[str, Source]
Population: TypeAlias = Mapping[str, float] | float | Source | None
AnySettings: TypeAlias = Settings | Mapping[str, Any] | None

_FORECAST_KEY = ["forecast_date", "model", "location", "target", "horizon", "target_date"]
_SIGNAL_COLUMNS = ["signal", "unit", "location", "date", "as_of", "value"]
_INTERVALS = {
    0.5: "median",
    0.25: "lower_50",
    0.75: "upper_50",
    0.025: "lower_95",
    0.975: "upper_95",
}


def read_cases(cases: Source, *, settings: AnySettings = None) -> pd.DataFrame:
    """New cases as tidy rows: location, date, cases, and as_of, imported or deaths if present.

    `cases` is a DataFrame, a path or a URL, in any layout that `epiforecast ingest` reads.
    `attrs["description"]` of the result says how it was read.
    """
    case_file = ingest.read_cases(cases, _settings(settings).reading_of(CASES.name))
    _WarningRunner().warn_all(case_file.warnings)
    case_file.rows.attrs["description"] = case_file.description
    return case_file.rows


def read_signals(
    source: Signals,
    *,
    signal: str | None = None,
    unit: str | None = None,
    signal_column: str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """Any signals as tidy rows: signal, unit, location, date, as_of and value.

    The keywords are the options of `epiforecast ingest`. `source` may also map names to sources.
    The result, or several joined with `pandas.concat`, can be given to the other functions.
    """
    settings = _settings(settings)
    if isinstance(source, Mapping) or not (signal or unit or signal_column):
        files = _read(source, settings)
    else:
        options = ingest.ReadOptions(signal_column=signal_column)
        stated = _parse_unit(unit) if unit else None
        files = ingest.read_signal_files(source, signal, options, stated, settings)
        _WarningRunner().warn_all(warning for file in files for warning in file.warnings)
    data = signal_data_of(files, settings)
    rows = pd.concat(
        its.rename(columns={name: "value"}).assign(signal=name, unit=data.signals[name].unit.value)
        for name, its in data.reports.items()
    )
    rows = rows.dropna(subset="value", ignore_index=True)[_SIGNAL_COLUMNS]
    rows = rows.astype({"location": str, "value": float})
    rows.attrs["description"] = "\n".join(file.description for file in files)
    return rows


def estimate_rt(cases: Signals, *, settings: AnySettings = None, raw: bool = False) -> pd.DataFrame:
    """R_t for each location and day, with the columns of `latest_rt`.

    An estimate that would mislead is NaN, and `status` says why. With `raw`, nothing is repaired
    or withheld, and the numbers are EpiEstim's. Of several signals the best count is used, which
    `attrs["signal"]` names.
    """
    settings = _settings(settings)
    data = signal_data_of(_read(cases, settings), settings)
    return rt_table(data.known_on(data.default_date(settings)), settings, raw, _WarningRunner())


def forecast_cases(
    cases: Signals,
    *,
    population: Population = None,
    forecast_date: date | str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """`forecast_signals`, under a name that suits a file of cases."""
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
    settings, runner = _settings(settings), _WarningRunner()
    data = _signal_data(cases, population, settings)
    day = data.default_date(settings) if forecast_date is None else _parse_date(forecast_date, data)
    known = data.known_on(day)
    state_disease(settings, runner)
    parts = []
    for target in forecast_day(known, settings, runner):
        forecast = target.forecast
        doubts = state_warnings(location_states(target), forecast.signal.unit)
        about_signal(forecast.signal.name, known, runner).warn_all([*forecast.notes, *doubts])
        keys, values = forecast.quantiles()
        rows = keys.assign(forecast_date=pd.Timestamp(day))[_FORECAST_KEY]
        rows = rows.iloc[np.repeat(np.arange(len(rows)), len(LEVELS))]
        parts.append(rows.assign(quantile=np.tile(LEVELS, len(keys)), value=values.ravel()))
    return pd.concat(parts, ignore_index=True)


def score_forecasts(
    forecasts: pd.DataFrame,
    cases: Signals,
    *,
    population: Population = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """Scores for each weekly forecast whose week `cases` covers, as in the view `scores`.

    `forecasts` has the columns that `forecast_quantiles` returns, and all 23 levels.
    `population` weights the Total of a rate or a percentage.
    """
    if missing := [name for name in (*_FORECAST_KEY, "quantile", "value") if name not in forecasts]:
        raise InputError(f"The forecasts lack the columns {missing}. See `forecast_quantiles`.")
    weekly = forecasts[forecasts["target"].str.startswith("weekly ")].round({"quantile": 3})
    weekly = weekly.assign(target_date=pd.to_datetime(weekly["target_date"]))
    if weekly.duplicated([*_FORECAST_KEY, "quantile"]).any():
        raise InputError("Some forecasts give a quantile twice. Drop the repeated rows.")
    wide = weekly.pivot(index=_FORECAST_KEY, columns="quantile", values="value")
    wide = wide.reindex(columns=list(LEVELS))
    if wide.isna().any(axis=None):
        raise InputError("Some forecasts lack one of the 23 quantile levels, so WIS is undefined.")

    keys = wide.index.to_frame(index=False)
    names = list(keys["target"].str.removeprefix("weekly ").unique()) or [CASES.name]
    settings = _settings(settings)
    settings = settings.model_copy(
        update={"forecast": settings.forecast.replacing({"targets": names})}
    )
    observed = _observed(keys, _signal_data(cases, population, settings))
    scored = (observed >= 0).to_numpy()
    keys = keys.assign(observed=observed)[scored].reset_index(drop=True)
    return keys.join(score_quantiles(wide.to_numpy()[scored], keys["observed"].to_numpy()))


class _WarningRunner(Runner):
    def warn(self, message: str) -> None:
        warnings.warn(message, DataWarning, stacklevel=4)


def _settings(given: AnySettings) -> Settings:
    try:
        return given if isinstance(given, Settings) else Settings.model_validate(dict(given or {}))
    except ValidationError as error:
        raise as_input_error(error, "settings") from None


def _parse_date(given: date | str, data: SignalData) -> date:
    try:
        day = date.fromisoformat(str(given)[:10])
    except ValueError:
        raise InputError(f"forecast_date {given!r} is not a date. Write YYYY-MM-DD.") from None
    refuse_future(day, data.last_date, "forecast_date")
    return day


def _parse_unit(given: object) -> Unit:
    if given not in list(Unit):
        raise InputError(f"{given!r} is not a unit. Choose from {', '.join(Unit)}.")
    return Unit(str(given))


def _read(signals: Signals, settings: Settings) -> list[ingest.SignalFile]:
    def read(source: Source, name: str | None) -> list[ingest.SignalFile]:
        return ingest.read_signal_files(source, name, settings=settings)

    if isinstance(signals, Mapping):
        files = [file for name, source in signals.items() for file in read(source, name)]
    elif isinstance(signals, pd.DataFrame) and {"signal", "unit", "value"} <= set(signals):
        files = _from_tidy_rows(signals)
    elif settings.reading.signal_column or settings.forecast.targets == (CASES.name,):
        files = read(signals, None)
    else:
        files = [file for name in settings.forecast.targets for file in read(signals, name)]
        _refuse_one_column_for_two(files)
    if not files:
        raise InputError("No signal was given.")
    _WarningRunner().warn_all(warning for file in files for warning in file.warnings)
    return files


def _refuse_one_column_for_two(files: list[ingest.SignalFile]) -> None:
    for one, other in combinations(files, 2):
        if one.rows[one.signal.name].equals(other.rows[other.signal.name]):
            raise InputError(
                f"The source has one series for both {one.signal.name!r} and "
                f"{other.signal.name!r}. Give a mapping from each name to its source."
            )


def _from_tidy_rows(rows: pd.DataFrame) -> list[ingest.SignalFile]:
    """They hold new counts already, so none may be taken for a running total."""
    stated = rows[["signal", "unit"]].drop_duplicates()
    if stated["signal"].duplicated().any():
        raise InputError("A signal has rows of two units. Give each its own name.")
    units = {name: _parse_unit(unit) for name, unit in stated.itertuples(index=False)}
    options = ingest.ReadOptions(signal_column="signal", cases_column="value", cumulative=False)
    return ingest.read_signal_files(rows.drop(columns="unit"), None, options, stored_units=units)


def _signal_data(signals: Signals, population: Population, settings: Settings) -> SignalData:
    files = _read(signals, settings)
    if population is None:
        return signal_data_of(files, settings)
    targets = targets_among([file.signal.name for file in files], settings)
    its = [file for file in files if any(one.name in targets for one in file.signals)] or files
    locations = list(
        dict.fromkeys(str(name) for file in its for name in file.rows["location"].unique())
    )
    if isinstance(population, int | float | np.number):
        if len(locations) > 1:
            raise InputError("One population cannot serve several locations. Give a mapping.")
        population = {locations[0]: float(population)}
    if isinstance(population, Mapping | pd.Series):
        population = pd.DataFrame(list(population.items()), columns=["location", "population"])
    matched = ingest.read_population(population, locations, aliases_of(files))
    _WarningRunner().warn_all(matched.warnings)
    return signal_data_of(files, settings, matched.values)


def _observed(keys: pd.DataFrame, data: SignalData) -> pd.Series:
    """The value of each forecast's own week; NaN if that is not over."""
    observed = pd.Series(np.nan, keys.index)
    names = {signal.weekly_target: name for name, signal in data.signals.items()}
    for (target, weekday), its in keys.groupby(["target", keys["target_date"].dt.day_of_week]):
        if target not in names:
            raise InputError(f"There is no data to score {target!r} against, only {list(names)}.")
        panel = data.newest(names[target])
        is_mean = not panel.signal.unit.adds_up and len(panel.locations) > 1
        if is_mean and np.isnan(panel.population).all():
            _WarningRunner().warn(
                f"The Total of {target!r} is scored against the locations' plain mean. If the "
                "forecast had populations, give them here too."
            )
        weeks = weekly_table(panel, Calendar.of(panel.row_dates).ending_on(int(weekday)))
        values = weeks.set_index(["location", "week_end"])["value"].rename("observed")
        observed[its.index] = its.join(values, on=["location", "target_date"])["observed"]
    return observed
