from datetime import timedelta

import numpy as np
import pytest

from tests.forecast.outbreaks import (
    MONDAY,
    forecast_of,
    hindcasts_of,
    medians_of,
    quantiles_of,
    rows_of,
    waves,
    weekly_rows_of,
    winters,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def flat(periods, level, places=4):
    return np.random.default_rng(0).poisson(level, (periods, places)).astype(float)


def daily_rows(values):
    return rows_of({f"place {number}": column for number, column in enumerate(values.T)})


def warnings_of(rows, **settings):
    hindcasts = hindcasts_of(rows, **{"forecast": {"history_weeks": 0}} | settings)
    return list(hindcasts.jumps.warnings(hindcasts.repaired))


@pytest.mark.parametrize("factor", [0.4, 2.2])
@pytest.mark.parametrize(("is_weekly", "periods"), [(True, 2), (True, 3), (False, 10), (False, 18)])
def test_a_new_level_in_all_locations_is_kept_and_not_extended(is_weekly, periods, factor):
    values = flat(60, 1400) if is_weekly else flat(300, 200)
    values[-periods:] = (factor * values[-periods:]).round()
    forecast = forecast_of((weekly_rows_of if is_weekly else daily_rows)(values))
    for model in ("compartmental", "ensemble"):
        np.testing.assert_allclose(medians_of(forecast, model)[-1, -1], 5600 * factor, rtol=0.15)
    [warning] = forecast.warnings
    assert warning.startswith(f"Reports {'rose' if factor > 1 else 'fell'} more suddenly")
    first_day = MONDAY - timedelta(days=7 * periods - 5 if is_weekly else periods)
    assert f"on {first_day})" in warning


def test_a_jump_in_the_newest_week_may_be_an_error_so_both_levels_stay_possible():
    values = flat(60, 500)
    values[-1, 0] *= 7
    forecast = forecast_of(weekly_rows_of(values))
    weeks = quantiles_of(forecast, "place 0")
    assert weeks[0.5].between(700, 2500).all()
    assert (weeks[0.025] < 500).all()
    assert (weeks[0.975] > 3500).all()
    assert quantiles_of(forecast, "Total")[0.5].between(2000, 4000).all()
    np.testing.assert_allclose(medians_of(forecast)[:, 1:-1], 500, rtol=0.12)


def test_one_wrong_week_is_forgotten_once_the_level_is_back():
    values = flat(60, 500)
    values[-2, 0] *= 6
    weeks = quantiles_of(forecast_of(weekly_rows_of(values)), "place 0")
    np.testing.assert_allclose(weeks[0.5], 500, rtol=0.15)
    assert (weeks[0.975] < 1000).all()


def test_a_shift_that_only_the_sum_shows_is_found_there():
    values = flat(60, 8, places=80)
    values[-2:] *= 2
    assert "in Total (x2" in warnings_of(weekly_rows_of(values))[0]


def test_a_location_that_resumes_is_judged_by_the_noise_of_the_others():
    values = flat(60, 500)
    values[10:-2, 0] = np.nan
    values[-1, 0] *= 5
    assert "place 0 (x" in warnings_of(weekly_rows_of(values))[0]


def test_the_user_can_say_that_a_jump_is_real():
    values = flat(60, 500)
    values[-1] *= 3
    rows = weekly_rows_of(values)
    assert "on 2022-07-16)" in warnings_of(rows)[0]
    assert not warnings_of(rows, repairs={"keep": [{"start": "2022-07-16"}]})


def outbreak_after_calm(growth, days):
    expected = 200 * np.exp(growth * np.maximum(np.arange(200) - 199 + days, 0))
    return np.random.default_rng(days).poisson(expected[:, None], (200, 3)).astype(float)


@pytest.mark.parametrize(
    "rows",
    [
        *(daily_rows(outbreak_after_calm(0.12, days)) for days in (5, 9, 14, 25)),
        *(weekly_rows_of(winters(weeks)) for weeks in (78, 83, 85)),
        rows_of(waves()),
        weekly_rows_of(flat(60, 3, places=200)),
        weekly_rows_of(np.append(flat(60, 0.5, places=1), [[90]], axis=0)),
    ],
)
def test_real_growth_turns_and_chance_are_not_jumps(rows):
    assert not warnings_of(rows)


@pytest.mark.parametrize("has_reported_before", [False, True])
def test_locations_that_join_do_not_make_total_grow(has_reported_before):
    values = flat(60, 300, places=8)
    for place in range(4):
        values[20 if has_reported_before else 0 : -1 - place, place] = np.nan
    forecast = forecast_of(weekly_rows_of(values))
    for model in ("compartmental", "ensemble"):
        np.testing.assert_allclose(medians_of(forecast, model)[:, -1], 2400, rtol=0.15)
    [warning] = forecast.hindcasts.repaired.warnings
    assert warning.startswith("Reporting began or resumed in place 0 (on 2022-07-10), place 1")


def test_a_past_forecast_doubts_a_jump_as_the_one_made_on_that_day_did():
    values = flat(40, 500)
    values[-4:] *= 3
    rows = weekly_rows_of(values)
    then = hindcasts_of(rows, MONDAY - timedelta(weeks=2)).members.weekly[-1]
    np.testing.assert_array_equal(hindcasts_of(rows).members.weekly[-3], then)


def test_a_location_s_second_week_is_downweighted_sooner_than_a_later_one():
    values = (5000 * np.random.default_rng(0).lognormal(0, 0.12, (60, 6))).round()
    values[-3:, 0] = 5000, 5000, 9000
    values[:-3, 0] = np.nan
    assert not warnings_of(weekly_rows_of(values))
    values[-3, 0] = np.nan
    assert "place 0 (x1.8" in warnings_of(weekly_rows_of(values))[0]
