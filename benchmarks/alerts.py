"""Surge probabilities read off the ensemble, against a boosted classifier, on the three replays.

The classifier sees the correction's features and the compartmental forecast's distance from the
threshold. It weights surges up to half of its data, and is recalibrated on folds left out.
"""

import sys

import numpy as np
import pandas as pd
import xgboost
from measuring import SHARED
from replays import DAILY_CASES, print_table
from sklearn.linear_model import LogisticRegression

from epiforecast.forecast.alerts import SURGE_HORIZON
from epiforecast.forecast.boosting import COMMON_PARAMETERS
from epiforecast.forecast.correction import TREES, folds
from epiforecast.forecast.scoring import score_alerts
from epiforecast.pipeline.forecasting import forecast_day
from epiforecast.pipeline.runner import Runner
from epiforecast.settings import Settings
from epiforecast.surveillance import Editions, KnownSignals

SETTINGS = Settings()
SURGE_WEEK = SURGE_HORIZON - 1
CLASSIFIER = (
    COMMON_PARAMETERS
    | TREES
    | {"objective": "binary:logistic", "base_score": 0.5, "min_child_weight": 5}
)


def classifier_probability(hindcasts, threshold_today):
    last_weeks = hindcasts.truth[:-2, 0]
    past = np.maximum(np.ceil(SETTINGS.alerts.surge_ratio * last_weeks), SETTINGS.alerts.min_cases)
    threshold = np.vstack([np.full_like(threshold_today, np.nan), past, threshold_today])
    distance = np.log1p(hindcasts.members.weekly[:, SURGE_WEEK, :, -1]) - np.log(threshold)
    inputs = np.dstack([hindcasts.members.features[:, SURGE_WEEK], distance])
    known = np.isfinite(hindcasts.truth[:, SURGE_WEEK] + threshold)
    surged = hindcasts.truth[:, SURGE_WEEK] >= threshold

    def log_odds(rows):
        balance = {"scale_pos_weight": (~surged[rows]).sum() / max(surged[rows].sum(), 1)}
        trees = xgboost.train(CLASSIFIER | balance, xgboost.DMatrix(inputs[rows], surged[rows]), 60)
        margins = trees.inplace_predict(np.vstack(inputs), predict_type="margin")
        return margins.reshape(surged.shape)

    left_out = np.zeros(surged.shape)
    for held_out, usable in folds(len(inputs)):
        left_out[held_out] = log_odds(known & usable[:, SURGE_WEEK])[held_out]
    recalibration = LogisticRegression().fit(left_out[known][:, None], surged[known])
    return recalibration.predict_proba(log_odds(known)[-1][:, None])[:, 1]


def compare(name):
    def read(file, *dates):
        return pd.read_csv(
            SHARED / "replays" / name / file, keep_default_na=False, parse_dates=list(dates)
        )

    rows, population = read("cases.csv"), dict(read("population.csv").to_numpy())
    cache, alerts = {}, []
    for day in pd.date_range(*DAILY_CASES[name], freq="14D"):
        editions = Editions.from_rows(rows, population, day.date())
        known = KnownSignals({"cases": editions}, ("cases",))
        forecast = forecast_day(known, SETTINGS, Runner(), cache)[0].forecast
        surges = forecast.alerts()
        rival = classifier_probability(forecast.hindcasts, surges["threshold"].to_numpy())
        alerts.append(
            surges.assign(forecast_date=day, ensemble=surges["probability"], classifier=rival)
        )
    scored = pd.concat(alerts).merge(read("truth.csv", "forecast_date", "target_date"))
    surged, bar = scored["observed"] >= scored["threshold"], SETTINGS.alerts.min_probability
    return pd.DataFrame(
        {
            source: score_alerts(scored[source], scored[source] >= bar, surged)["alerts"]
            for source in ("ensemble", "classifier")
        }
    ).T[["log loss", "ROC AUC", "precision", "recall", "F1"]]


if __name__ == "__main__":
    compared = {name: compare(name) for name in sys.argv[1:] or DAILY_CASES}
    print_table("Every second Monday", pd.concat(compared, names=["replay", "probability"]))
