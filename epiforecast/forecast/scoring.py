"""Scores of quantile forecasts and of alerts."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epiforecast.forecast.targets import LEVELS, MEDIAN
from epiforecast.surveillance.panel import Floats

# A share of 200 samples can be 0, which does not mean that a surge is impossible.
_LEAST_PROBABILITY = 0.001


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss over the levels; `quantiles` has a row for each observation."""
    error = quantiles - observed[:, None]
    return 2 * (((error > 0) - LEVELS) * error).mean(axis=1)


def score_quantiles(quantiles: Floats, observed: Floats) -> pd.DataFrame:
    """A row of scores for each forecast, given at the 23 levels."""
    median = quantiles[:, MEDIAN]
    wis = weighted_interval_score(quantiles, observed)
    # If the median were exactly right, the score would come only from the intervals' width.
    spread = weighted_interval_score(quantiles, median)
    return pd.DataFrame(
        {
            "wis": wis,
            "overprediction": np.where(observed < median, wis - spread, 0.0),
            "underprediction": np.where(observed > median, wis - spread, 0.0),
            "spread": spread,
            "log_wis": weighted_interval_score(np.log1p(quantiles), np.log1p(observed)),
            "absolute_error": np.abs(median - observed),
            "bias": _bias(quantiles, observed),
            "coverage_50": _covers(quantiles, observed, 0.25),
            "coverage_95": _covers(quantiles, observed, 0.025),
        }
    )


def score_alerts(probability: ArrayLike, raised: ArrayLike, surged: ArrayLike) -> pd.DataFrame:
    """Classification metrics of the alerts, and those of always predicting the base rate."""
    surged = np.asarray(surged, dtype=bool)
    base_rate = np.full(len(surged), surged.mean())
    return pd.DataFrame(
        {
            "alerts": _classification(np.asarray(probability), np.asarray(raised, bool), surged),
            "base rate": _classification(base_rate, base_rate >= 0.5, surged),
        }
    )


def _covers(quantiles: Floats, observed: Floats, tail: float) -> Floats:
    lower = np.abs(LEVELS - tail).argmin()
    inside = (quantiles[:, lower] <= observed) & (observed <= quantiles[:, -1 - lower])
    return inside.astype(float)


def _bias(quantiles: Floats, observed: Floats) -> Floats:
    """1 - 2 x the level of the nearest quantile beyond the observation, seen from the median."""
    levels = np.concatenate([[0.0], LEVELS, [1.0]])
    highest_not_above = levels[(quantiles <= observed[:, None]).sum(axis=1)]
    lowest_not_below = levels[(quantiles < observed[:, None]).sum(axis=1) + 1]
    median = quantiles[:, MEDIAN]
    level = np.select(
        [observed < median, observed > median], [highest_not_above, lowest_not_below], 0.5
    )
    return 1 - 2 * level


def _classification(
    probability: Floats, raised: np.ndarray, surged: np.ndarray
) -> dict[str, float]:
    from sklearn import metrics  # Slow to import, and only a backtest needs it.

    labels = [False, True]
    (quiet, false_alarms), (missed, caught) = metrics.confusion_matrix(
        surged, raised, labels=labels
    )
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        surged, raised, average="binary", zero_division=np.nan
    )
    both_occur = surged.any() and not surged.all()
    return {
        "true positives": caught,
        "false positives": false_alarms,
        "false negatives": missed,
        "true negatives": quiet,
        "precision": precision,
        "recall": recall,
        "F1": f1,
        "ROC AUC": metrics.roc_auc_score(surged, probability) if both_occur else np.nan,
        "log loss": metrics.log_loss(
            surged, np.clip(probability, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY), labels=labels
        ),
    }
