from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from epiforecast.inference.rt import estimate_rt
from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance import Editions, repair
from tests.surveillance.generated import (
    DAYS,
    MONDAY,
    WEEKDAY_EFFECT,
    day,
    editions_of,
    flagged,
    repaired,
    steady,
    weekly_rows,
)

HOLIDAY = [0.5, 0.3, 0.3, 0.5]
GOOD_FRIDAY = (date(2024, 3, 29) - MONDAY).days


def noisy(level=1000, growth=0.0, seed=0, dispersion=0.005):
    random = np.random.default_rng(seed)
    mean = steady(level, growth) * np.tile(WEEKDAY_EFFECT, 20)
    return random.poisson(mean * random.gamma(1 / dispersion, dispersion, DAYS)).astype(float)


def dipped(series, first, shares):
    series = series.copy()
    series[first : first + len(shares)] *= shares
    return series.round()


def rt_of(result):
    table = estimate_rt(result, SerialInterval.gamma(4.7, 2.9), RtSettings()).to_frame()
    return table[table.location == result.locations[-1]]


@pytest.mark.parametrize("days_after", [0, 1, 3, 10])
@pytest.mark.parametrize("places", [1, 5])
def test_four_holidays_are_no_decline_and_the_user_is_told(days_after, places):
    first = DAYS - 4 - days_after
    result = repaired(**{f"p{n}": dipped(noisy(seed=n), first, HOLIDAY) for n in range(places)})
    assert_allclose(rt_of(result)["mean"][-20:], 1, atol=0.1)
    [warning] = result.warnings
    assert "holiday" in warning


@pytest.mark.parametrize("growth", [-0.04, 0, 0.04])
def test_a_dip_that_has_ended_is_filled_at_the_level_of_the_trend(growth):
    truth = np.round(steady(20_000, growth) * np.tile(WEEKDAY_EFFECT, 20))
    result = repaired(dipped(truth, 100, HOLIDAY))
    assert flagged(result, "holiday") == [100, 101, 102, 103]
    assert_allclose(result.values[:, 0], truth, rtol=0.05)


def test_the_rebound_after_a_holiday_is_no_growth():
    result = repaired(dipped(steady(1000), 100, [0.4, 0.4, 1.8]))
    assert_allclose(result.values[:, 0], 1000, rtol=0.01)


def test_the_calendar_finds_a_dip_that_is_too_small_to_show_itself():
    series = dipped(steady(5000), GOOD_FRIDAY, [0.8])
    assert flagged(repaired(series), "holiday") == []
    assert flagged(repaired(series, settings={"country": "KR"}), "holiday") == []
    assert flagged(repaired(series, settings={"country": "de-by"}), "holiday") == [GOOD_FRIDAY]
    assert repaired(steady(5000), settings={"country": "DE"}).flags().empty


@pytest.mark.parametrize("country", ["Germany", "DE-ZZ", "", "utils"])
def test_an_unknown_country_is_refused(country):
    with pytest.raises(ValidationError, match="ISO 3166"):
        RepairSettings(country=country)


def test_only_the_locations_that_share_a_dip_are_repaired():
    places = {name: dipped(steady(1000), 100, HOLIDAY) for name in "abc"} | {"d": steady(300)}
    assert set(repaired(**places).flags().location) == {"a", "b", "c"}
    one_large = {"a": dipped(steady(9000), 100, HOLIDAY), "b": steady(), "c": steady()}
    assert repaired(**one_large).flags().empty


@pytest.mark.parametrize(
    "shares",
    [
        [0.9, 0.75, 0.55, 0.35, 0.15],
        np.linspace(0.95, 0.2, 10),
        1 - 0.78 ** np.arange(10, 0, -1),
        1 - 0.87 ** np.arange(20, 0, -1),
    ],
    ids=["five days", "ten days", "delays of four days", "delays of a week"],
)
def test_a_taper_in_a_single_edition_is_no_decline_and_the_user_is_told(shares):
    result = repaired(dipped(noisy(), DAYS - len(shares), shares))
    assert result.status == ("ok",)
    assert flagged(result, "taper")
    assert rt_of(result)["prob_above_one"].iloc[-1] > 0.1
    assert rt_of(result)["mean"].iloc[-1] > 0.88
    assert rt_of(result)["q975"].iloc[-1] > 1.15
    [warning] = result.warnings
    assert "incomplete" in warning


def test_a_short_newest_weekly_row_is_left_out_unless_editions_show_that_rows_are_final():
    rows = weekly_rows(dipped(steady(1000), DAYS - 7, [0.4] * 7))
    assert flagged(repaired(rows), "taper") == list(range(DAYS - 7, DAYS))
    editions = Editions.from_rows(editions_of(rows, np.ones(1), range(DAYS - 35, DAYS + 1, 7)))
    assert repair(editions, RepairSettings()).values[-7:].sum() == pytest.approx(2800)


@pytest.mark.parametrize("days_after_peak", range(1, 15))
def test_a_real_turn_is_not_hidden(days_after_peak):
    from_peak = np.arange(DAYS) - (DAYS - 1 - days_after_peak)
    assert repaired(np.round(50_000 * np.exp(-0.06 * np.abs(from_peak)))).flags().empty


def test_a_fall_that_lasts_is_real():
    for days in (8, 30):
        assert repaired(dipped(steady(1000), DAYS - days, [0.5] * days)).flags().empty


def test_noise_is_seldom_taken_for_a_dip():
    results = [repaired(noisy(300, seed=seed, dispersion=0.05)) for seed in range(30)]
    assert np.mean([len(result.flags()) for result in results]) < 0.01 * DAYS


def test_a_kept_day_stays():
    keep = {"keep": [{"start": day(DAYS - 4), "end": day(DAYS - 1)}]}
    series = dipped(steady(1000), DAYS - 4, HOLIDAY)
    assert_allclose(repaired(series, settings=keep).values[:, 0], series)


def test_one_low_day_does_not_make_a_taper_of_the_decline_before_it():
    shares = [*np.exp(-0.05 * np.arange(1, 12)), 0.38]
    assert np.isnan(repaired(dipped(steady(20_000), DAYS - 12, shares)).values).sum() <= 1
