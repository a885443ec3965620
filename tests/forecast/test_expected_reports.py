from datetime import timedelta

import numpy as np
import pytest

from epiforecast.forecast.expected_reports import CURVE_DAYS, reporting_pattern
from tests.forecast.outbreaks import MONDAY, forecast_of, quantiles_of, rows_of
from tests.surveillance.generated import changed, flagged, repaired, steady


def medians(cases, target="weekly cases", today=MONDAY):
    forecast = forecast_of(rows_of({"a": np.array(cases, float)}, today), today)
    return quantiles_of(forecast, "a", target=target)[0.5].to_numpy()


@pytest.mark.parametrize(
    "week",
    [
        [500, 1300, 1200, 1100, 1100, 1000, 800],
        [3000, 1000, 1000, 1000, 1000, 0, 0],
        [0, 0, 7000, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 7000],
    ],
)
def test_daily_forecasts_follow_the_reporting_calendar(week):
    np.testing.assert_allclose(medians(week * 10, "daily cases"), week * 4, rtol=0.04, atol=1)
    np.testing.assert_allclose(medians(week * 10), 7000, rtol=0.02)


def test_a_missed_report_is_expected_with_the_next():
    cases = [1000] * 67 + [0] * 3
    np.testing.assert_allclose(medians(cases), [9000, 7000, 7000, 7000], rtol=0.02)


def test_a_weekly_row_that_is_late_is_not_added_to_the_next():
    week = [np.nan] * 5 + [7000, np.nan]
    np.testing.assert_allclose(medians(week * 10 + [np.nan] * 7), 7000, rtol=0.02)


def test_a_week_that_is_already_reported_is_all_but_certain():
    thursday = MONDAY + timedelta(days=3)
    rows = rows_of({"a": np.array([0, 0, 0, 0, 0, 7000.0, 0] * 10)}, thursday)
    weeks = quantiles_of(forecast_of(rows, thursday), "a")
    assert weeks[0.01].iloc[0] == 7000
    assert weeks[0.5].iloc[0] == pytest.approx(7000, abs=1)
    assert weeks[0.975].iloc[0] < 7400 < weeks[0.975].iloc[1]


def test_a_weekly_batch_that_came_late_is_not_owed_again():
    cases = [0, 0, 0, 0, 7000, 0, 0] * 9 + [0, 0, 0, 0, 0, 7000, 0]
    np.testing.assert_allclose(medians(cases), 7000, rtol=0.02)


def test_what_a_holiday_took_is_not_expected_later():
    holiday = repaired(changed(steady(1000, days=136), [-2, -1], 400), settings={"country": "KR"})
    assert flagged(holiday, "holiday") == [134, 135]
    _, weeks = reporting_pattern(holiday).reports(np.full((CURVE_DAYS, 1), 1000.0))
    assert weeks[0, 0] == pytest.approx(5 * 1000 + 2 * 400)
