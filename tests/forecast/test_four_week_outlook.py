from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from epiforecast.forecast.peaks import newest_peak
from tests.forecast.outbreaks import MONDAY, forecast_of, rows_of

DAYS = np.arange(-70, 0)
SERIES = {
    "falling": np.round(5000 * np.exp(-0.06 * np.abs(DAYS + 28))),
    "flat": np.full(70, 300.0),
    "rising": np.round(5000 * np.exp(0.06 * DAYS)),
    "stale": np.where(DAYS < -20, 100.0, np.nan),
}


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(rows_of(SERIES))


@pytest.mark.parametrize(
    ("weeks", "peak"),
    [
        ([100, 400, 900, 500, 200], 2),
        ([900, 500, 200, 100, 120], 0),
        ([100, 2000, 100, 300, 250], 3),
        ([100, 400, 380, 900, np.nan], 3),
        ([900, 700, 400, 500, 700], 4),
        ([100, 110, 95, 120, 100], -1),
        ([1, 6, 0, 4, 1], -1),
    ],
)
def test_the_peak_is_that_of_the_newest_wave(weeks, peak):
    assert newest_peak(list(np.array(weeks, float)[:, None])).item() == peak


def test_the_chances_follow_the_stage_of_the_wave(forecast):
    outlook = forecast.outlook().set_index("location")
    higher, passed = outlook["prob_next_week_higher"], outlook["prob_peak_passed"]
    assert higher["falling"] < 0.1 < 0.3 < higher["flat"] < 0.7 < 0.9 < higher["rising"]
    assert passed["rising"] < 0.1 < 0.7 < passed["falling"]
    assert outlook["prob_peak_within"]["rising"] > outlook["prob_peak_within"]["falling"]
    assert np.isnan([passed["flat"], passed["stale"], higher["stale"]]).all()


def test_the_four_week_total_is_that_of_the_samples(forecast):
    row = forecast.outlook().set_index("location").loc["flat"]
    totals = forecast.samples.values[:, 1:, 1].sum(axis=1)
    assert row["total"] == np.median(totals) == pytest.approx(28 * 300, rel=0.1)
    assert totals.clip(row["total_lower"], row["total_upper"]).tolist().count(
        row["total_upper"]
    ) in (5, 6)


@pytest.mark.parametrize("weekday", range(7))
def test_next_week_is_the_first_that_is_mostly_to_come(weekday):
    today = MONDAY + timedelta(days=weekday)
    outlook = forecast_of(rows_of({"a": SERIES["rising"][-20:]}, today), today).outlook()
    assert 3 <= (outlook["next_week_end"].item() - pd.Timestamp(today)).days <= 9


def test_a_location_that_has_left_total_gives_it_no_peak():
    flat = np.full(140, 100.0)
    series = {"a": flat, "gone": np.where(np.arange(140) < 70, 3 * flat, np.nan)}
    assert forecast_of(rows_of(series)).outlook()["prob_peak_passed"].isna().all()
