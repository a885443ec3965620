"""XGBoost, pooled over locations, on the compartmental model's past log errors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epiforecast.forecast import past_errors
from epiforecast.forecast.features import FEATURES, LINEAR
from epiforecast.forecast.history import History
from epiforecast.forecast.regression import huber_weights, predict, robust_ridge
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.panel import Floats

if TYPE_CHECKING:
    import xgboost

FEWEST_ORIGINS = 12
FOLDS = 3
BLOCK_WEEKS = 8
MOST_ROWS = 30_000
ROUNDS = 50
BEND = 1.0
PENALTY = 10.0
TREES = {
    "max_depth": 4,
    "eta": 0.08,
    "min_child_weight": 20,
    "reg_lambda": 20,
    "subsample": 0.7,
    "colsample_bynode": 0.4,
    "max_bin": 32,
    "base_score": 0,
    "nthread": 1,
}


@dataclass(frozen=True)
class Correction:
    """What to add to the log of the compartmental forecast."""

    shift: Floats  # (origins, weeks, locations); at past origins, by models that did not see them
    trust: Floats  # (weeks,): the share of the models' suggestion that `shift` keeps
    contributions: Floats  # (weeks, locations, features + 1): today's shift; the last is the rest
    fallback: str = ""  # why there is no correction


def fit_correction(history: History, seed: int = 0) -> Correction:
    """Fits one model for each fold of time, and keeps as much as helped on the folds left out."""
    outlooks = history.outlooks
    errors = past_errors.log_errors(history, np.log1p(outlooks.weekly[..., -1]))
    contributions = np.zeros((*errors.shape[1:], len(FEATURES) + 1))
    if fallback := _why_not(history, errors):
        return Correction(np.zeros(errors.shape), np.zeros(WEEKS), contributions, fallback)

    # Errors are learnt in units of their usual size, so that one model serves all four weeks.
    unit = past_errors.drift(history) * outlooks.is_current[:, None]
    target, weights = errors / past_errors.drift(history), past_errors.evidence(history)
    inputs = _inputs(outlooks.features)
    suggested = np.zeros(errors.shape)
    for held_out, usable in _folds(len(errors)):
        rows = _at_most(usable[..., None] & np.isfinite(target), seed)
        model = _Model.fit(inputs[rows], target[rows], weights[rows], seed)
        suggested[held_out] = model.predict(inputs[held_out])
        contributions += model.explain(inputs[-1]) / FOLDS
    suggested[-1] = contributions.sum(axis=-1)
    trust = _trust(suggested, target, weights)
    size = unit * trust[:, None]
    return Correction(suggested * size, trust, contributions * size[-1, ..., None])


def _why_not(history: History, errors: Floats) -> str:
    if not history.method.forecast.correction:
        return "it is turned off in the settings"
    origins = (np.isfinite(errors) & (history.truth > 0)).any(axis=(1, 2)).sum()
    if origins < FEWEST_ORIGINS:
        return f"it needs {FEWEST_ORIGINS} weeks of past forecasts to learn from, and has {origins}"
    return ""


def _inputs(features: Floats) -> Floats:
    """(origins, weeks, locations, features + 1), the last being the week."""
    inputs = np.empty((len(features), WEEKS, features.shape[1], features.shape[2] + 1), np.float32)
    inputs[..., :-1] = features[:, None]
    inputs[..., -1] = np.arange(WEEKS)[:, None]
    return inputs


def _folds(origins: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Origins to hold out, and the (origins, weeks) whose targets lie outside their weeks."""
    block = min(BLOCK_WEEKS, origins // FOLDS)
    fold = (np.arange(origins)[::-1] // block) % FOLDS
    target = np.minimum(np.arange(origins)[:, None] + np.arange(WEEKS), origins - 1)
    return [(fold == k, (fold != k)[:, None] & (fold[target] != k)) for k in range(FOLDS)]


def _at_most(rows: np.ndarray, seed: int) -> np.ndarray:
    return rows & (np.random.default_rng(seed).random(rows.shape) * rows.sum() < MOST_ROWS)


def _trust(suggested: Floats, target: Floats, weights: Floats) -> Floats:
    slopes = []
    for week in range(WEEKS):
        known = np.isfinite(target[:, week])
        x, y, w = (part[:, week][known] for part in (suggested, target, weights))
        slopes.append(robust_ridge(x[:, None], y, w, PENALTY, BEND)[0])
    return np.clip(slopes, 0, 1)


@dataclass(frozen=True)
class _Model:
    """Trees boosted from a ridge regression, which can follow growth beyond any seen before."""

    coefficients: Floats
    trees: "xgboost.Booster"

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, weights: Floats, seed: int) -> "_Model":
        import xgboost

        linear = _linear(inputs)
        coefficients = robust_ridge(linear, target, weights, PENALTY, BEND)
        rest = target - predict(linear, coefficients)

        def loss(predicted: Floats, _: object) -> tuple[Floats, Floats]:
            curvature = huber_weights(predicted - rest, weights, BEND)
            return (predicted - rest) * curvature, curvature

        data = xgboost.DMatrix(inputs, nthread=1)
        return cls(coefficients, xgboost.train(TREES | {"seed": seed}, data, ROUNDS, obj=loss))

    def predict(self, inputs: Floats) -> Floats:
        trees = self.trees.inplace_predict(inputs.reshape(-1, inputs.shape[-1]))
        return predict(_linear(inputs), self.coefficients) + trees.reshape(inputs.shape[:-1])

    def explain(self, inputs: Floats) -> Floats:
        """Each input's part in the prediction; the week's includes the trees' constant."""
        import xgboost

        data = xgboost.DMatrix(inputs.reshape(-1, inputs.shape[-1]), nthread=1)
        parts = self.trees.predict(data, pred_contribs=True).astype(float)
        parts[:, -2] += parts[:, -1]
        parts = parts[:, :-1].reshape(inputs.shape)
        parts[..., :LINEAR] += _linear(inputs) * self.coefficients
        return parts


def _linear(inputs: Floats) -> Floats:
    return np.clip(np.nan_to_num(inputs[..., :LINEAR]), -1.5, 1.5).astype(float)
