"""The correction of a member: XGBoost, fitted to the past log errors of all locations."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast import past_errors
from epiforecast.forecast.boosting import boost, parts_of_prediction, predicted_by
from epiforecast.forecast.feature_table import Feature
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.regression import robust_ridge
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.arrays import known_mean
from epiforecast.surveillance.panel import Floats

if TYPE_CHECKING:
    import xgboost

Mask = NDArray[np.bool_]

FEWEST_ORIGINS = 8  # fewer leave a fold with no four-week error to learn from
FOLDS = 3
BLOCK_WEEKS = 8  # twice the horizon, so that little is lost to overlapping targets
BEND = 0.7  # in usual errors
LARGEST_INPUT = 1.5  # a log ratio beyond this is more often a reporting error than a real change
TRUST_PENALTY = 2.0  # with few past errors, only a small part of the correction is applied
# A change in all locations in one week is one event, not many. These shares of each week's mean
# are removed before fitting, so that the models do not overfit the few waves.
RIDGE_DISCOUNT = 0.3
TREE_DISCOUNT = 0.7
# The folds' models have less data than today's model, so they underestimate its skill.
FULL_TRUST_SLOPE = 0.7
FULL_TRUST_WEEKS = 32  # with fewer, all folds are in one wave, and validation is optimistic
MOST_TREE_ROWS = 30_000  # keeps a run of thousands of locations short
ROUNDS = 25  # twice as many gave no better scores
TREES = {"eta": 0.1, "min_child_weight": 20, "colsample_bynode": 0.4, "max_bin": 32}


@dataclass(frozen=True)
class Correction:
    """What to add to the log of a member's forecast."""

    shift: Floats  # (origins, weeks, locations); at past origins, out of sample
    trust: Floats  # (weeks,): the share of the models' prediction that `shift` keeps
    # The parts of today's shift, one for each name, with values (weeks, locations).
    contributions: list[Feature] = field(default_factory=list)
    fallback: str = ""  # why there is no correction


def fit_correction(
    hindcasts: Hindcasts,
    log_forecast: Floats,
    features: list[Feature],
    seed: int = 0,
    explain: bool = True,
) -> Correction:
    """Fits all past errors. Cross-validation decides how much of the correction is applied.

    `Total` is corrected too, but is not used for training: its errors repeat the locations'.
    """
    errors, parts = past_errors.log_errors(hindcasts, log_forecast), hindcasts.repaired.parts
    if fallback := _reason_for_no_correction(hindcasts, errors):
        return Correction(np.zeros(errors.shape), np.zeros(WEEKS), fallback=fallback)

    # Errors are divided by their usual size, so that the same trees fit all four weeks.
    unit, weights = past_errors.drift(hindcasts), past_errors.evidence(hindcasts)[..., parts]
    target, predicted = (errors / unit)[..., parts], np.zeros(errors.shape)
    inputs = _Inputs.of(features, errors.shape)
    for held_out, usable in folds(len(errors)):
        seen = np.where(usable, target, np.nan)
        if np.isfinite(seen).any():
            model = _Model.fit(inputs[:, :, parts], seen, weights, seed)
            predicted[held_out] = model.predict(inputs[held_out])
    model = _Model.fit(inputs[:, :, parts], target, weights, seed)
    predicted[-1] = model.predict(inputs[-1])
    slopes = _ridge_by_week(predicted[..., parts, None], target, weights, TRUST_PENALTY)[:, 0]
    trust = np.clip(slopes / FULL_TRUST_SLOPE, 0, 1) * min(len(errors) / FULL_TRUST_WEEKS, 1) ** 2
    size = unit * trust[:, None] * past_errors.is_open(hindcasts)
    if not explain:
        return Correction(predicted * size, trust)
    contributions = model.explain(inputs[-1]) * size[-1, ..., None]
    return Correction(predicted * size, trust, _by_name(features, contributions, parts))


def _reason_for_no_correction(hindcasts: Hindcasts, errors: Floats) -> str:
    if not hindcasts.config.forecast.correction:
        return "it is turned off in the settings"
    is_known = np.isfinite(errors) & (hindcasts.truth > 0)
    origins = is_known[..., hindcasts.repaired.parts].any(axis=(1, 2)).sum()
    if origins < FEWEST_ORIGINS:
        return f"it needs {FEWEST_ORIGINS} weeks of past forecasts to learn from, and has {origins}"
    return ""


def folds(origins: int) -> list[tuple[Mask, Mask]]:
    """Origins to hold out, and the (origins, weeks, 1) whose targets lie outside their weeks."""
    block = min(BLOCK_WEEKS, origins // FOLDS)
    fold = (np.arange(origins)[::-1] // block) % FOLDS
    target = np.minimum(np.arange(origins)[:, None] + np.arange(WEEKS), origins - 1)
    return [
        (fold == k, ((fold != k)[:, None] & (fold[target] != k))[..., None]) for k in range(FOLDS)
    ]


def _by_name(features: list[Feature], contributions: Floats, parts: slice) -> list[Feature]:
    named: dict[str, Feature] = {}
    for feature, part in zip(features, np.moveaxis(contributions, -1, 0), strict=True):
        if not feature.applies_to_total:
            part[:, parts.stop :] = 0  # The trees credit even a feature that is neutral.
        so_far = named[feature.name].values if feature.name in named else 0
        named[feature.name] = replace(feature, values=so_far + part)
    return list(named.values())


@dataclass(frozen=True)
class _Inputs:
    """Arrays are (origins, weeks, locations, features)."""

    for_trees: Floats
    for_ridge: Floats  # scaled, so that a common penalty of 1 acts as each feature's penalty
    is_linear: Mask  # (features,)

    @classmethod
    def of(cls, features: list[Feature], shape: tuple[int, ...]) -> "_Inputs":
        columns = [np.broadcast_to(feature.values, shape) for feature in features]
        values = np.stack(columns, axis=-1)
        penalties = np.array([feature.penalty or np.nan for feature in features])
        is_linear = ~np.isnan(penalties)
        linear = np.clip(np.nan_to_num(values[..., is_linear]), -LARGEST_INPUT, LARGEST_INPUT)
        return cls(values, linear / np.sqrt(penalties[is_linear]), is_linear)

    def __getitem__(self, rows: int | Mask | tuple[slice, ...]) -> "_Inputs":
        return _Inputs(self.for_trees[rows], self.for_ridge[rows], self.is_linear)


@dataclass(frozen=True)
class _Model:
    """Trees boosted from a ridge regression, which can extrapolate beyond the training data."""

    coefficients: Floats  # (weeks, 1, linear features)
    trees: "xgboost.Booster"

    @classmethod
    def fit(cls, inputs: _Inputs, target: Floats, weights: Floats, seed: int) -> "_Model":
        linear, wanted = (_discounted(part, RIDGE_DISCOUNT) for part in (inputs.for_ridge, target))
        coefficients = _ridge_by_week(linear, wanted, weights, penalty=1)[:, None]
        rest = _discounted(target - (inputs.for_ridge * coefficients).sum(axis=-1), TREE_DISCOUNT)
        rows = np.isfinite(rest)
        rows &= np.random.default_rng(seed).random(rows.shape) * rows.sum() < MOST_TREE_ROWS
        examples = (inputs.for_trees[rows], rest[rows], weights[rows])
        return cls(coefficients, boost(*examples, TREES | {"seed": seed}, ROUNDS, BEND))

    def predict(self, inputs: _Inputs) -> Floats:
        ridge = (inputs.for_ridge * self.coefficients).sum(axis=-1)
        return ridge + predicted_by(self.trees, inputs.for_trees)

    def explain(self, inputs: _Inputs) -> Floats:
        """Each feature's part in one origin's predictions."""
        parts = parts_of_prediction(self.trees, inputs.for_trees)
        parts[..., inputs.is_linear] += inputs.for_ridge * self.coefficients
        return parts


def _discounted(values: Floats, share: float) -> Floats:
    """(origins, weeks, locations, ...) minus a share of their mean over locations."""
    return values - share * known_mean(np.moveaxis(values, 2, 0))[:, :, None]


def _ridge_by_week(inputs: Floats, target: Floats, weights: Floats, penalty: float) -> Floats:
    """(weeks, inputs): coefficients fitted where the target is known."""
    coefficients = []
    for week in range(WEEKS):
        known = np.isfinite(target[:, week])
        x, y, evidence = (part[:, week][known] for part in (inputs, target, weights))
        coefficients.append(robust_ridge(x, y, evidence, penalty, BEND))
    return np.array(coefficients)
