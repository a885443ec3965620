"""Generated outbreaks, and the stages run on them."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epiforecast.forecast import (
    LEVELS,
    MODELS,
    ForecastConfig,
    choose_side_signals,
    combine,
    correct_members,
    fit_seasonal,
    fit_signal,
    make_hindcasts,
)
from epiforecast.forecast.targets import MEDIAN
from epiforecast.settings import Settings
from epiforecast.settings.forecast import AlertSettings
from epiforecast.signals import CASES
from epiforecast.surveillance import Editions, repair

MONDAY = date(2022, 7, 18)


def rows_of(series, end=MONDAY):
    """Tidy rows whose newest day is the eve of `end`. NaN is a day without a row."""
    frames = (
        pd.DataFrame(
            {
                "location": name,
                "date": pd.date_range(end=end - timedelta(days=1), periods=len(cases)),
                "cases": cases,
            }
        )
        for name, cases in series.items()
    )
    return pd.concat(frames, ignore_index=True).dropna()


def weekly_rows_of(values, end=MONDAY):
    """Rows for (weeks, places), dated by Saturdays. The last is the newest one before `end`."""
    dates = pd.date_range(end=end - timedelta(days=1), periods=len(values), freq="W-SAT")
    wide = pd.DataFrame(values, pd.Index(dates, name="date")).add_prefix("place ")
    return (
        wide.melt(var_name="location", value_name="cases", ignore_index=False)
        .reset_index()
        .dropna()
    )


def winters(weeks, places=6, seed=0, level=2000):
    """(weeks, places): a yearly wave that rises by 30% a week and turns without warning.

    The peak is near week 30 of every 52.
    """
    random = np.random.default_rng(seed)
    distance = np.abs((np.arange(weeks)[:, None] + random.uniform(-1, 1, places) - 4) % 52 - 26)
    return random.poisson(level * (np.exp(-0.3 * distance) + 0.01)).astype(float)


def waves(places=5, weeks=30, seed=0, level=500, own_noise=0.08):
    """Places that share one wave, and each stray from it for a while and come back."""
    random, days = np.random.default_rng(seed), np.arange(7 * weeks)
    own = np.zeros((len(days), places))
    for day in days[1:]:
        own[day] = 0.93 * own[day - 1] + random.normal(0, own_noise, places)
    cases = random.poisson(level * np.exp(np.sin(days / 25)[:, None] + own)).astype(float)
    return {f"place {number}": column for number, column in enumerate(cases.T)}


def hindcasts_of(
    rows, today=MONDAY, population=None, cache=None, mapper=map, signal=CASES, **sections
):
    settings = Settings.model_validate(sections)
    editions = editions_of(rows, today, population, signal)
    model = (settings.disease, settings.calibration)
    fit = fit_signal(editions, repair(editions, settings.repairs), *model)
    config = ForecastConfig(settings.repairs, settings.rt, *model, settings.forecast)
    return make_hindcasts(fit, config, mapper, cache)


def editions_of(rows, today=MONDAY, population=None, signal=CASES):
    return Editions.from_rows(
        rows.rename(columns={"cases": signal.name}), population, today, signal
    )


def learnt_from(hindcasts, others=()):
    sides = choose_side_signals(others, hindcasts)
    return correct_members(hindcasts, fit_seasonal(hindcasts, sides.seasons), sides)


def forecast_from(hindcasts, others=(), **alerts):
    return combine(hindcasts, learnt_from(hindcasts, others), AlertSettings(**alerts))


def forecast_of(rows, today=MONDAY, population=None, cache=None, signal=CASES, **sections):
    hindcasts = hindcasts_of(rows, today, population, cache, signal=signal, **sections)
    return forecast_from(hindcasts, **sections.get("alerts", {}))


def with_errors(hindcasts, log_errors):
    """The same hindcasts, had the compartmental model erred by so much."""
    truth = np.expm1(np.log1p(hindcasts.members.weekly[..., -1]) + log_errors)
    return replace(hindcasts, truth=np.where(np.isnan(hindcasts.truth), np.nan, truth))


def medians_of(forecast, model="ensemble"):
    """(weeks, locations), with Total last."""
    return forecast.weekly[MODELS.index(model), ..., MEDIAN]


def quantiles_of(forecast, location, model="ensemble", target="weekly cases"):
    """A row for each target date and a column for each level."""
    keys, values = forecast.quantiles()
    chosen = (keys["location"] == location) & (keys["model"] == model) & (keys["target"] == target)
    return pd.DataFrame(values[chosen], keys["target_date"][chosen], LEVELS)
