"""The seasonal member: XGBoost, trained on how past waves continued from each stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epiforecast.forecast.boosting import boost, predicted_by
from epiforecast.forecast.curve_shape import CurveShape
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.regression import predict, robust_ridge
from epiforecast.forecast.season_examples import (
    USUAL_CHANGE,
    YEAR_WEEKS,
    Examples,
    draw_examples,
    inputs_of,
)
from epiforecast.forecast.seasons import Seasons
from epiforecast.forecast.targets import WEEKS
from epiforecast.signals import Unit
from epiforecast.surveillance.panel import Floats

if TYPE_CHECKING:
    import xgboost

FEWEST_WEEKS = 8  # with examples: twice the horizon
FOLDS = 3  # each is one long period: trees could interpolate a short gap from the weeks around it
BEND = 1.0  # in usual changes
# Few, shallow trees on few features each: there are many examples, but few waves.
ROUNDS = 60
TREES = {"eta": 0.15, "min_child_weight": 30, "colsample_bynode": 0.25, "max_bin": 64}
# The direction in which a feature may move the forecast. A few waves are too few to learn it.
RISING = (
    "growth_3",
    "shared_growth",
    "shared_growth_before",
    "shared_growth_3",
    "shared_acceleration",
    "shared_below_peak",
)
FALLING = ("level", "burden", "shared_level", "relative_level", "relative_rise")
# Trees cannot extrapolate to faster growth than in their data, so they start from a regression.
# Only half of its prediction is used, because all of it would extend every fast rise.
LINEAR = (
    "growth",
    "growth_3",
    "growth_8",
    "above_last_month",
    "shared_growth",
    "shared_growth_before",
    "shared_growth_3",
    "relative_rise",
    "relative_level",
)
LINEAR_SHARE = 0.5
RIDGE_PENALTY = 0.01  # for each example


@dataclass(frozen=True)
class Seasonal:
    log_forecast: Floats  # (origins, weeks, locations); at past origins, out of sample
    shape: CurveShape  # of the target at each origin
    years: float  # of history that it learnt from; 0 if it is only the baseline


def fit_seasonal(hindcasts: Hindcasts, sides: Sequence[Seasons] = (), seed: int = 0) -> Seasonal:
    """Today's forecast is half from a model of all weeks, and half from the folds' models."""
    shape = _shape_at_origins(hindcasts)
    baseline = np.log1p(hindcasts.members.weekly[..., 0])
    if not hindcasts.config.forecast.correction:
        return Seasonal(baseline, shape, 0)
    examples = draw_examples(hindcasts.seasons, sides, seed)
    if examples.weeks < FEWEST_WEEKS or not examples.change.any():
        return Seasonal(baseline, shape, 0)

    names, features = list(shape.features), np.stack(list(shape.features.values()), axis=-1)
    inputs = inputs_of(features, True, np.arange(1, WEEKS + 1)[:, None, None])
    change, of_folds = np.zeros(inputs.shape[:-1]), []
    for ages in np.array_split(np.arange(1, len(features)), FOLDS):
        if len(ages) and (seen := examples.outside(ages)).change.any():
            model = _Model.fit(seen, names, seed)
            change[:, -1 - ages] = model.predict(inputs[:, -1 - ages])
            of_folds.append(model.predict(inputs[:, -1]))
    of_all = _Model.fit(examples, names, seed).predict(inputs[:, -1])
    change[:, -1] = (of_all + np.mean(of_folds or [of_all], axis=0)) / 2
    weekly = _as_target_weeks(hindcasts, shape, shape.after(change * USUAL_CHANGE))
    return Seasonal(np.log1p(weekly), shape, examples.weeks / YEAR_WEEKS)


def _shape_at_origins(hindcasts: Hindcasts) -> CurveShape:
    members, seasons = hindcasts.members, hindcasts.seasons
    silence = np.median(members.silence, axis=1).astype(int)
    ages = 7 * np.arange(len(silence))[::-1] + 1 + silence
    recent = np.where(members.is_current[:, None], members.recent_weeks, np.nan)
    return CurveShape.of(recent, np.datetime64(hindcasts.repaired.forecast_date) - ages, seasons)


def _as_target_weeks(hindcasts: Hindcasts, shape: CurveShape, later: Floats) -> Floats:
    """Converts the whole weeks after a location's newest day into the target weeks.

    The result is a multiple of the baseline, which includes the location's weekday pattern.
    """
    members, repaired = hindcasts.members, hindcasts.repaired
    growth = np.nan_to_num(np.log1p(later) - np.log1p(shape.newest))
    # A silent location needs a fifth week, which gets half of the fourth one's change.
    fifth = growth[-1] + (growth[-1] - growth[-2]) / 2
    path = np.stack([np.zeros_like(fifth), *growth, fifth], axis=1)
    is_census = repaired.signal.unit is Unit.LEVEL
    open_share = np.ones_like(members.open_share) if is_census else members.open_share
    days_late = members.silence[:, None] - repaired.days_observed
    lead = np.arange(1, WEEKS + 1)[:, None] + days_late / 7 + (1 - open_share) / 2
    lead = np.clip(lead, 0, WEEKS + 1)
    before, after = (np.take_along_axis(path, at.astype(int), 1) for at in (lead, np.ceil(lead)))
    ratio = np.exp(before + (after - before) * (lead % 1))
    baseline = members.weekly[..., 0]
    return baseline * (1 - open_share) + np.maximum((baseline * open_share + 1) * ratio - 1, 0)


@dataclass(frozen=True)
class _Model:
    names: list[str]
    coefficients: Floats
    trees: "xgboost.Booster"
    unit: float  # the usual size of a change

    @classmethod
    def fit(cls, examples: Examples, names: list[str], seed: int) -> "_Model":
        weights = examples.weight / examples.weight.mean()
        unit = float(np.average(np.abs(examples.change), weights=weights))
        target, linear = examples.change / unit, _linear(examples.inputs, names) / unit
        penalty = RIDGE_PENALTY * len(target)
        coefficients = LINEAR_SHARE * robust_ridge(linear, target, weights, penalty, BEND)
        directions = tuple((name in RISING) - (name in FALLING) for name in names)
        parameters = TREES | {"monotone_constraints": directions, "seed": seed}
        rest = target - predict(linear, coefficients)
        trees = boost(examples.inputs, rest, weights, parameters, ROUNDS, BEND)
        return cls(names, coefficients, trees, unit)

    def predict(self, inputs: Floats) -> Floats:
        linear = predict(_linear(inputs, self.names), self.coefficients)
        return linear + self.unit * predicted_by(self.trees, inputs)


def _linear(inputs: Floats, names: list[str]) -> Floats:
    """Each feature alone, and times the weeks ahead, which are the last input, from -1 to 1."""
    chosen = np.clip(np.nan_to_num(inputs[..., [names.index(name) for name in LINEAR]]), -1, 1)
    ahead = np.interp(inputs[..., -1:], (1, WEEKS), (-1, 1))
    return np.concatenate([chosen, chosen * ahead], axis=-1)
