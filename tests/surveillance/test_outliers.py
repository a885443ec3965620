import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.surveillance.generated import (
    DAYS,
    WEEKDAY_EFFECT,
    changed,
    flagged,
    on_weekdays,
    repaired,
    reported_only,
    steady,
    weekly_rows,
)


@pytest.mark.parametrize("when", [100, DAYS - 2, DAYS - 1])
@pytest.mark.parametrize("size", [1000, 20000])
def test_a_backlog_is_cut_to_the_usual_level(when, size):
    result = repaired(changed(steady(), when, size))
    assert flagged(result, "backlog") == [when]
    assert_allclose(result.values, 200)
    assert any("repairs.keep" in text for text in result.warnings) == (when > 100)


def test_a_backlog_over_two_days():
    assert_allclose(repaired(changed(steady(), [100, 101], [3000, 2500])).values, 200)


def test_a_backlog_in_a_weekly_batch():
    series = changed(reported_only(steady(), on_weekdays(6)), 104, 9000)
    assert_allclose(repaired(series).values, 200)


def test_a_backlog_refills_the_thin_days_before_it():
    result = repaired(changed(steady(), slice(95, 101), [50, 50, 50, 50, 50, 5000]))
    assert result.values[94:101].sum() == pytest.approx(1400)


@pytest.mark.parametrize("baseline", [0, 2, 50])
def test_an_explosive_start_is_left_alone_on_every_day_of_it(baseline):
    surge = np.round(10 * 2.2 ** np.minimum(np.arange(14), 6))
    series = np.r_[steady(baseline, days=40), baseline + surge]
    for today in range(41, len(series) + 1):
        assert_array_equal(repaired(series[:today]).values[:, 0], series[:today])


def test_a_jump_that_lasts_is_restored_the_next_day():
    assert repaired(changed(steady(), [-2, -1], 2000)).flags().empty


def test_an_ordinary_week_delivered_in_a_lump_is_no_backlog():
    series = changed(steady(), slice(98, 105), [60, 60, 60, 1040, 60, 60, 60])
    assert repaired(series).values.sum() == series.sum()


@pytest.mark.parametrize("series", [steady(), weekly_rows(steady())])
def test_an_opening_balance_is_left_out(series):
    first = np.flatnonzero(series > 0)[0]
    result = repaired(changed(series, first, 80000))
    assert flagged(result, "opening_balance") == [first]
    assert_allclose(result.values[first + 1 :], 200)


def test_a_fraction_of_the_newest_day_is_incomplete():
    assert flagged(repaired(changed(steady(), -1, 45)), "incomplete") == [DAYS - 1]


def test_a_weekday_that_is_always_thin_is_not_incomplete():
    series = steady() * np.tile(changed(WEEKDAY_EFFECT, 6, 0.2), 20)
    assert repaired(series).flags().empty


def test_a_fall_that_lasts_is_believed():
    series = changed(steady(), slice(-10, None), 15)
    assert_array_equal(repaired(series).values[:, 0], series)


def test_a_surge_in_a_source_that_reports_now_and_then_is_left_alone():
    series = np.r_[np.tile([0.0, 0, 60, 0, 0, 45, 0], 8), 0, 0, 0, 0, 220, 400]
    assert np.nansum(repaired(series).values) == pytest.approx(series.sum())


def test_a_catch_up_after_thin_newest_days_is_not_cut():
    series = changed(steady(), slice(-4, None), [40, 40, 40, 1200])
    assert repaired(series).values.sum() == pytest.approx(series.sum())


def test_an_uneven_start_of_a_surge_is_left_alone():
    assert repaired(np.r_[steady(0, days=30), 4, 6, 15, 110, 35, 20, 40, 38]).flags().empty
