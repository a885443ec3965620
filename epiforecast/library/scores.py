"""Scoring forecasts against the observed values."""

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.forecast import LEVELS
from epiforecast.forecast.scoring import score_quantiles
from epiforecast.library.arguments import (
    AnySettings,
    Population,
    Signals,
    parse_settings,
    read_signal_data,
)
from epiforecast.library.estimates import FORECAST_KEY
from epiforecast.library.warning_runner import WarningRunner
from epiforecast.pipeline.signal_data import SignalData
from epiforecast.signals import CASES
from epiforecast.surveillance.weeks import Calendar, weekly_table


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
    if missing := [name for name in (*FORECAST_KEY, "quantile", "value") if name not in forecasts]:
        raise InputError(f"The forecasts lack the columns {missing}. See `forecast_quantiles`.")
    weekly = forecasts[forecasts["target"].str.startswith("weekly ")].round({"quantile": 3})
    weekly = weekly.assign(target_date=pd.to_datetime(weekly["target_date"]))
    if weekly.duplicated([*FORECAST_KEY, "quantile"]).any():
        raise InputError("Some forecasts give a quantile twice. Drop the repeated rows.")
    wide = weekly.pivot(index=FORECAST_KEY, columns="quantile", values="value")
    wide = wide.reindex(columns=list(LEVELS))
    if wide.isna().any(axis=None):
        raise InputError("Some forecasts lack one of the 23 quantile levels, so WIS is undefined.")

    keys = wide.index.to_frame(index=False)
    names = list(keys["target"].str.removeprefix("weekly ").unique()) or [CASES.name]
    settings = parse_settings(settings)
    settings = settings.model_copy(
        update={"forecast": settings.forecast.replacing({"targets": names})}
    )
    observed = _observed(keys, read_signal_data(cases, population, settings))
    scored = (observed >= 0).to_numpy()
    keys = keys.assign(observed=observed)[scored].reset_index(drop=True)
    return keys.join(score_quantiles(wide.to_numpy()[scored], keys["observed"].to_numpy()))


def _observed(keys: pd.DataFrame, data: SignalData) -> pd.Series:
    """The observed value of each forecast's week, or NaN if the week is not complete."""
    observed = pd.Series(np.nan, keys.index)
    names = {signal.weekly_target: name for name, signal in data.signals.items()}
    for (target, weekday), group in keys.groupby(["target", keys["target_date"].dt.day_of_week]):
        if target not in names:
            raise InputError(f"There is no data to score {target!r} against, only {list(names)}.")
        panel = data.newest(names[target])
        is_mean = not panel.signal.unit.adds_up and len(panel.locations) > 1
        if is_mean and np.isnan(panel.population).all():
            WarningRunner().warn(
                f"The Total of {target!r} is scored against the plain mean of the locations. If "
                "the forecast used populations, give them here too."
            )
        weeks = weekly_table(panel, Calendar.of(panel.row_dates).ending_on(int(weekday)))
        values = weeks.set_index(["location", "week_end"])["value"].rename("observed")
        observed[group.index] = group.join(values, on=["location", "target_date"])["observed"]
    return observed
