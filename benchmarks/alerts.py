"""The ensemble's surge probabilities against those of an XGBoost classifier, on every second date.

The classifier uses the correction's features, and the distance from the compartmental forecast to
the threshold. Surges get half of the total weight. The probabilities are then recalibrated by
cross-validation. Without REPLAY, it runs every replay that forecasts cases.
"""

import numpy as np
import pandas as pd
import xgboost
from backtesting import forecast_dates, read_target
from data_folder import data_parser, read_replays
from markdown_tables import print_table
from replays import classification_cells
from sklearn.linear_model import LogisticRegression

from epiforecast.forecast.alerts import SURGE_HORIZON
from epiforecast.forecast.boosting import COMMON_PARAMETERS
from epiforecast.forecast.correction import TREES, folds
from epiforecast.forecast.scoring import score_alerts

SURGE_WEEK = SURGE_HORIZON - 1
CLASSIFIER = (
    COMMON_PARAMETERS
    | TREES
    | {"objective": "binary:logistic", "base_score": 0.5, "min_child_weight": 5}
)


def classifier_probability(hindcasts, threshold_today, settings):
    """NaN until the history has weeks with a surge and weeks without one."""
    last_weeks = hindcasts.truth[:-2, 0]
    past = np.maximum(np.ceil(settings.surge_ratio * last_weeks), settings.min_cases)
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

    if len(set(surged[known])) < 2:
        return np.full(len(threshold_today), np.nan)
    left_out = np.zeros(surged.shape)
    for held_out, usable in folds(len(inputs)):
        left_out[held_out] = log_odds(known & usable[:, SURGE_WEEK])[held_out]
    recalibration = LogisticRegression().fit(left_out[known][:, None], surged[known])
    return recalibration.predict_proba(log_odds(known)[-1][:, None])[:, 1]


def compare(replay):
    (data, settings), alerts = read_target(replay), []
    for day, _, targets in forecast_dates(replay.name, data, settings, replay.dates[::2]):
        forecast = targets[0].forecast
        surges = forecast.alerts().rename(columns={"probability": "ensemble"})
        thresholds = surges.set_index("location")["threshold"]
        thresholds = thresholds.reindex(forecast.hindcasts.repaired.locations)
        classifier = classifier_probability(
            forecast.hindcasts, thresholds.to_numpy(), settings.alerts
        )
        surges["classifier"] = classifier[thresholds.notna()]
        alerts.append(surges.assign(forecast_date=pd.Timestamp(day)))
    scored = pd.concat(alerts).dropna(subset="classifier").merge(replay.truth)
    if scored.empty:
        return []
    surged, least = scored["observed"] >= scored["threshold"], settings.alerts.min_probability
    return [
        {"Replay": replay.name, "Probability from": source}
        | classification_cells(
            score_alerts(scored[source], scored[source] >= least, surged)["alerts"]
        )
        for source in ("ensemble", "classifier")
    ]


def main():
    parser = data_parser(__doc__, replays=True, dates=True)
    options = parser.parse_args()
    replays = read_replays(options.replays, options.data, options.dates)
    replays = [replay for replay in replays if replay.target == "cases" and not replay.is_nowcast]
    if not (rows := [row for replay in replays for row in compare(replay)]):
        parser.error("give a replay that forecasts cases, and whose history has a surge")
    print_table("Surge alerts against a classifier", rows)


if __name__ == "__main__":
    main()
