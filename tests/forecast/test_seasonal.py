from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from epiforecast.forecast import fit_seasonal
from epiforecast.forecast.curve_shape import CurveShape
from epiforecast.forecast.season_examples import MOST_EXAMPLES, draw_examples
from epiforecast.forecast.seasons import Seasons
from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import (
    MONDAY,
    editions_of,
    forecast_from,
    forecast_of,
    hindcasts_of,
    medians_of,
    rows_of,
    weekly_rows_of,
    winters,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TO_THE_PEAK = 31  # weeks of a year, the last of which is the peak


def error_of(forecast, truth, model):
    return np.abs(np.log(medians_of(forecast, model)[:, :-1] / truth)).mean()


def seasons_of(values):
    return Seasons(values, slice(0, values.shape[1]), 0, np.datetime64(MONDAY), True)


def test_after_several_winters_the_turn_at_the_peak_is_foreseen():
    weeks = winters(5 * 52 + TO_THE_PEAK + 4)
    forecast = forecast_of(weekly_rows_of(weeks[:-4]))
    assert error_of(forecast, weeks[-4:], "compartmental") > 0.8
    assert error_of(forecast, weeks[-4:], "seasonal") < 0.2
    assert error_of(forecast, weeks[-4:], "ensemble") < 0.25


def test_the_winters_of_a_signal_that_ended_teach_a_new_target():
    weeks = winters(TO_THE_PEAK + 4)
    hindcasts = hindcasts_of(weekly_rows_of(weeks[:-4]))
    ended = MONDAY - timedelta(weeks=52 + TO_THE_PEAK)
    rows = weekly_rows_of(winters(6 * 52, seed=1) / 900, ended)
    visits = editions_of(rows, signal=Signal("visits", Unit.PERCENT))
    alone, taught = forecast_from(hindcasts), forecast_from(hindcasts, [visits])
    assert error_of(taught, weeks[-4:], "seasonal") < 0.75 * error_of(alone, weeks[-4:], "seasonal")


@pytest.mark.parametrize(("weekday", "silent_days"), [(0, 0), (4, 0), (6, 0), (2, 5)])
def test_steady_growth_is_continued_to_the_right_days(weekday, silent_days):
    today = MONDAY + timedelta(days=weekday)
    cases = 500 * np.exp(0.015 * np.arange(250))
    known = cases[:200].round()
    late = np.where(np.arange(200) < 200 - silent_days, known, np.nan)
    hindcasts = hindcasts_of(rows_of({"a": known, "b": known, "late": late}, today), today)
    first = 200 - hindcasts.repaired.days_observed
    truth = cases[first : first + 28].reshape(4, 7).sum(axis=1)
    found = np.expm1(fit_seasonal(hindcasts).log_forecast[-1, :, 2])
    baseline = hindcasts.members.weekly[-1, :, 2, 0]
    # Part of the growth is common to all places, and is discounted.
    share = np.log(found / baseline) / np.log(truth / baseline)
    assert share[0] == pytest.approx(share[-1], abs=0.12)
    assert 0.4 < share[-1] < 0.7


def test_past_forecasts_come_from_trees_that_did_not_see_those_weeks():
    walks = 3000 * np.exp(np.random.default_rng(0).normal(0, 0.15, (80, 1)).cumsum(axis=0))
    hindcasts = hindcasts_of(weekly_rows_of(np.tile(walks.round(), 20)))
    forecasts = fit_seasonal(hindcasts).log_forecast, np.log1p(hindcasts.members.weekly[..., 0])
    trees, flat = (np.nanmean(np.abs(np.log1p(hindcasts.truth) - one)) for one in forecasts)
    assert trees > 0.9 * flat


def test_examples_outside_some_weeks_neither_start_in_them_nor_reach_them():
    ages = np.arange(10, 20)
    kept = draw_examples(seasons_of(winters(60)), [seasons_of(winters(90))], 0).outside(ages)
    assert not {*kept.age, *(kept.age - kept.ahead + 1)} & set(ages[:-1])
    assert {9, 20} <= set(kept.age)


def test_examples_are_limited_and_the_target_keeps_its_share_among_longer_signals():
    sides = [seasons_of(winters(500, 300)), seasons_of(winters(500, 50))]
    examples = draw_examples(seasons_of(winters(100, 50)), sides, 0)
    assert len(examples.change) == pytest.approx(MOST_EXAMPLES, rel=0.05)
    assert examples.inputs[:, -2].mean() == pytest.approx(0.25, abs=0.02)


def test_the_shape_of_exponential_growth():
    weeks = 1e6 * np.exp(np.outer(np.arange(-59, 1), [0.001, 0.002, 0.003]))
    seasons = seasons_of(weeks)
    shape = CurveShape.of(weeks[None, -26:], seasons.week_ends[-1:], seasons).features
    # The floor of a hundredth of the peak flattens every ratio by that much.
    expected = {
        **dict.fromkeys(("growth", "growth_before", "growth_3", "growth_8"), 0.003),
        **dict.fromkeys(("shared_growth", "shared_growth_before", "shared_growth_3"), 0.002),
        **dict.fromkeys(("acceleration", "roughness", "below_peak"), 0),
        **dict.fromkeys(("shared_acceleration", "shared_below_peak"), 0),
        "level": 0.003 * 2.95,
        "shared_level": 0.002 * 2.95,
        "relative_level": 0.001 * 2.95,
        "relative_growth": 0.001,
        "relative_rise": 0.001 * 4.5,
        "above_last_month": 0.003 * 2,
        "above_trough": 0.003 * 25,
        "burden": 0.003 * (2.95 - 6),
        "count": np.log(1e6),
        "day_of_year": 198,
        "day_from_july": 16,
    }
    assert {name: values[0, 2] for name, values in shape.items()} == pytest.approx(
        expected, rel=0.02, abs=1e-5
    )


def test_a_first_wave_has_no_usual_peak():
    seasons = seasons_of(winters(30))
    shape = CurveShape.of(seasons.values[None, -26:], seasons.week_ends[-1:], seasons)
    assert np.isnan(shape.features["level"]).all()
    longer = replace(seasons, values=winters(52))
    shape = CurveShape.of(seasons.values[None, -26:], seasons.week_ends[-1:], longer)
    assert np.isfinite(shape.features["level"]).all()


@pytest.mark.parametrize(("weeks", "settings"), [(7, {}), (60, {"correction": False})])
def test_without_trees_it_is_the_baseline_and_has_no_weight(weeks, settings):
    forecast = forecast_of(weekly_rows_of(winters(weeks)), forecast=settings)
    np.testing.assert_allclose(medians_of(forecast, "seasonal"), medians_of(forecast, "baseline"))
    assert not forecast.weights().query("model == 'seasonal'")["weight"].any()


def test_a_week_that_no_location_has_is_unknown_without_a_numerical_warning():
    seasons = seasons_of(winters(60))
    seasons.values[-1] = np.nan
    shape = CurveShape.of(seasons.values[None, -26:], seasons.week_ends[-1:], seasons)
    assert np.isnan(shape.features["shared_growth_before"]).all()


def seasonal_change(hindcasts, todays_weeks):
    """Today's log change by week 4, had the first location's last half year been this."""
    recent = hindcasts.members.recent_weeks.copy()
    recent[-1, :, 0] = todays_weeks
    changed = replace(hindcasts, members=replace(hindcasts.members, recent_weeks=recent))
    return fit_seasonal(changed).log_forecast[-1, -1, 0] - np.log1p(
        changed.members.weekly[-1, -1, 0, 0]
    )


def test_a_higher_level_never_raises_the_forecast_whatever_a_few_waves_suggest():
    # Here the larger the value, the faster it grows, which no epidemic keeps up.
    rising = 1e5 * np.exp(np.tile((np.arange(30) / 20) ** 3, 3))
    hindcasts = hindcasts_of(weekly_rows_of(rising[:, None]), signal=Signal("rate", Unit.RATE))
    factor = hindcasts.scale.factor[0]
    changes = [seasonal_change(hindcasts, factor * level) for level in (2e5, 4e5, 8e5, 16e5)]
    assert (np.diff(changes) < 0.005).all()


def test_growth_faster_than_any_seen_before_is_still_followed():
    weeks = np.arange(120)
    hindcasts = hindcasts_of(weekly_rows_of((1e5 * np.exp(np.sin(weeks / 8))).round()[:, None]))
    slower, faster = (
        seasonal_change(hindcasts, 1e5 * np.exp(rate * np.arange(-25, 1))) for rate in (0.3, 0.6)
    )
    assert faster > slower + 0.1
