from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from epiforecast.forecast import fit_seasonal
from epiforecast.forecast.feature_table import feature_table
from epiforecast.forecast.side_signals import SideSignals
from tests.forecast.outbreaks import (
    hindcasts_of,
    rows_of,
    weekly_rows_of,
)

PEOPLE = 1e9


def todays_features(rows, population=None, **settings):
    """By name, the first input's (weeks, locations)."""
    hindcasts = hindcasts_of(rows, population=population, **settings)
    table = feature_table(hindcasts, fit_seasonal(hindcasts), SideSignals())
    shape = hindcasts.truth.shape
    return {one.name: np.broadcast_to(one.values, shape)[-1] for one in reversed(table)}


def test_every_feature_of_a_location_that_grows_among_flat_ones():
    days = np.arange(-363, 1)
    series = {"a": 1e4 * np.exp(0.01 * days), "b": 1e6 + 0 * days, "c": 1e6 + 0 * days}
    series["a"][-2:] = np.nan
    found = todays_features(
        rows_of({name: values.round() for name, values in series.items()}),
        dict.fromkeys(series, PEOPLE),
        calibration={"weekly_retention": 1},
        forecast={"history_weeks": 4, "correction": False},
    )
    week = series["a"][-9:-2].sum()
    expected = {
        "model_level": 0.02,
        "model_growth": 0.07,
        "depletion": 0.07 * np.sqrt(week / PEOPLE / 0.02),
        "small_count_growth": 0.07 / np.sqrt(1 + week / 30),
        "peer_growth": 0.07,
        "peer_gap": 0.07 * 12.5,
        "above_usual": 0.07 * 12.5,
        **dict.fromkeys(("relative_incidence", "peer_incidence"), np.log(week / 7e6)),
        **dict.fromkeys(("growth", "earlier_growth", "relative_growth"), 0.07),
        "reported_excess": np.log(series["a"][-7:-2].sum() / week),
        "incidence": np.log(week / PEOPLE),
        "count": np.log(week),
        "silence": 2,
        "horizon": 4,
        "past_seasons": 0.07 * 4.15,
        "against_usual_peak": 0.07 * 2.55,
        "relative_stage": 0.07 * 2.55,
        "against_recent_low": 0.07 * 24.5,
        "against_last_month": 0.07 * 2,
        "relative_rise": 0.07 * 4.5,
    }
    assert {name: found[name][-1, 0] for name in expected} == pytest.approx(expected, rel=0.25)


def test_the_features_of_a_sudden_turn():
    cases = np.append(np.full(300, 1e4), 1e4 * np.exp(-0.05 * np.arange(1, 8))).round()
    found = todays_features(rows_of({"a": cases}), forecast={"history_weeks": 0})
    fall = np.log(cases[-7:].mean() / 1e4)
    expected = {
        "acceleration": fall,
        "against_recent_peak": fall,
        "roughness": -fall / 6,
        "last_days": np.log(cases[-3:].mean() / 1e4) - fall,
    }
    assert {name: found[name][0, 0] for name in expected} == pytest.approx(expected, rel=0.03)
    assert found["overall_growth"][0, 0] < -0.05


def test_season_is_the_turn_that_the_same_weeks_had_a_year_ago():
    cases = np.full(500, 1e4)
    cases[-365 + 14 : -365 + 21] *= 0.7  # the third target week, which starts on a Sunday
    season = todays_features(rows_of({"a": cases}), forecast={"history_weeks": 0})["season"]
    np.testing.assert_allclose(season[:, 0], [0, 0, np.log(0.7) / 3, 0], atol=1e-3)


def test_revision_is_what_later_editions_added_to_the_newest_week():
    rows = weekly_rows_of(np.full((30, 1), 1000.0))
    first = rows.assign(cases=900, as_of=rows["date"] + timedelta(days=1))
    final = rows.assign(as_of=rows["date"] + timedelta(days=8))
    found = todays_features(pd.concat([first, final]), repairs={"nowcast": False})
    assert found["revision"][0, 0] == pytest.approx(np.log(1000 / 900), rel=0.01)
