"""XGBoost with a loss that a few extreme errors cannot dominate."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from epiforecast.forecast.regression import huber_weights
from epiforecast.surveillance.panel import Floats

if TYPE_CHECKING:
    import xgboost

# One thread gives the same trees on every machine.
COMMON_PARAMETERS = {
    "max_depth": 4,
    "reg_lambda": 20,
    "subsample": 0.7,
    "base_score": 0,
    "nthread": 1,
}


def boost(
    features: Floats,
    target: Floats,
    weights: Floats,
    parameters: Mapping[str, Any],
    rounds: int,
    bend: float,
) -> "xgboost.Booster":
    """Trees that minimise pseudo-Huber loss: it is quadratic up to `bend`, and then linear."""
    import xgboost  # Slow to import, and not needed if the history is short.

    def pseudo_huber(predicted: Floats, _: object) -> tuple[Floats, Floats]:
        errors = predicted - target
        curvature = huber_weights(errors, weights, bend)
        return errors * curvature, curvature

    rows = xgboost.QuantileDMatrix(features, max_bin=parameters["max_bin"], nthread=1)
    return xgboost.train({**COMMON_PARAMETERS, **parameters}, rows, rounds, obj=pseudo_huber)


def predicted_by(trees: "xgboost.Booster", features: Floats) -> Floats:
    """For features (..., features) with any leading axes."""
    rows = features.reshape(-1, features.shape[-1])
    return trees.inplace_predict(rows).reshape(features.shape[:-1]).astype(float)


def parts_of_prediction(trees: "xgboost.Booster", features: Floats) -> Floats:
    """Each feature's SHAP value, in the shape of `features`. The base value is left out."""
    import xgboost

    rows = xgboost.DMatrix(features.reshape(-1, features.shape[-1]), nthread=1)
    return trees.predict(rows, pred_contribs=True)[:, :-1].reshape(features.shape).astype(float)
