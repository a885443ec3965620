from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from epiforecast.forecast import choose_side_signals, correct_members, fit_seasonal
from epiforecast.forecast.feature_table import feature_table
from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import (
    MONDAY,
    editions_of,
    forecast_from,
    hindcasts_of,
    medians_of,
    weekly_rows_of,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WEEKS, PLACES, LEAD = 90, 12, 2
VISITS = Signal("visits")


def infections():
    """(WEEKS + 4 + LEAD, PLACES): common waves, and turns of each place that nothing foretells."""
    random, weeks = np.random.default_rng(0), np.arange(WEEKS + 4 + LEAD)
    own = lfilter([1], [1, -0.85], random.normal(0, 0.15, (len(weeks), PLACES)), axis=0)
    return (3000 * np.exp(np.sin(weeks / 4)[:, None] + own)).round()


FUTURE = infections()[WEEKS : WEEKS + 4]
LEADING = infections()[LEAD : WEEKS + LEAD]


@pytest.fixture(scope="module")
def hindcasts():
    return hindcasts_of(weekly_rows_of(infections()[:WEEKS]))


@pytest.fixture(scope="module")
def alone(hindcasts):
    return forecast_from(hindcasts)


def visits(values, signal=VISITS):
    return [editions_of(weekly_rows_of(values), signal=signal)]


def past_error(forecast):
    """Of the hybrid's past forecasts, which are out of sample and many."""
    return np.nanmean(np.abs(np.log1p(forecast.hindcasts.truth) - forecast.learnt.hybrid))


def error_today(forecast):
    return np.abs(np.log(medians_of(forecast)[:, :-1] / FUTURE)).mean()


@pytest.mark.parametrize(("signal", "size"), [(VISITS, 1), (Signal("visits", Unit.RATE), 1e-5)])
def test_a_leading_signal_improves_the_forecast_and_is_named(hindcasts, alone, signal, size):
    others = visits(size * LEADING, signal)
    forecast = forecast_from(hindcasts, others)
    assert past_error(forecast) < 0.75 * past_error(alone)
    assert error_today(forecast) < error_today(alone)
    named = forecast.contributions().query("description == 'The side signal visits'")
    assert len(named) == 4 * (PLACES + 1)
    assert choose_side_signals(others, hindcasts).notes == [
        "The forecast uses the newest weeks and the past seasons of visits."
    ]


def noises():
    random = np.random.default_rng(1)
    return {
        "white": random.lognormal(5, 0.5, (300, PLACES)),
        "walks": 500 * np.exp(random.normal(0, 0.1, (300, PLACES)).cumsum(axis=0)),
        "one walk": 500 * np.exp(random.normal(0, 0.1, (300, 1)).cumsum(axis=0)),
        "constant": np.full((300, PLACES), 7.0),
        "zeros": np.zeros((300, PLACES)),
        "other waves": np.tile(500 * np.exp(np.sin(np.arange(300) / 1.7))[:, None], PLACES),
        "ended white": np.vstack([random.lognormal(5, 1, (300, 3)), np.full((99, 3), np.nan)]),
        "two weeks": np.full((2, PLACES), 50.0),
    }


@pytest.mark.parametrize("kind", noises())
def test_noise_changes_nothing_and_the_user_is_told(hindcasts, alone, kind):
    others = visits(noises()[kind].round())
    np.testing.assert_array_equal(forecast_from(hindcasts, others).weekly, alone.weekly)
    [note] = choose_side_signals(others, hindcasts).notes
    assert note.startswith("The forecast does not use visits")


@pytest.mark.parametrize("weeks", [1, 3, 10])
@pytest.mark.parametrize("left", [np.nan, 0], ids=["no rows", "zeros"])
def test_a_signal_that_stops_does_no_harm(hindcasts, alone, weeks, left):
    stopped = LEADING.copy()
    stopped[-weeks:] = left
    forecast = forecast_from(hindcasts, visits(stopped))
    assert past_error(forecast) < 1.03 * past_error(alone)
    assert error_today(forecast) < 1.1 * error_today(alone)
    is_named = forecast.contributions()["feature"].eq("signal visits").any()
    assert is_named == (weeks <= 3)


@pytest.mark.parametrize("left", [np.nan, 0], ids=["no rows", "zeros"])
def test_a_location_whose_signal_stops_is_not_moved_by_it(hindcasts, alone, left):
    stopped = LEADING.copy()
    stopped[-2:, 0] = left
    others = visits(stopped)
    [side] = choose_side_signals(others, hindcasts).used
    assert np.isnan(side.recent_weeks[-1, :, 0]).all()
    assert np.isfinite(side.recent_weeks[-1, :, 1]).all()
    found = medians_of(forecast_from(hindcasts, others))[:, 0]
    np.testing.assert_allclose(found, medians_of(alone)[:, 0], rtol=0.3)


def test_past_origins_see_the_signal_as_it_stood_then(hindcasts):
    rows = weekly_rows_of(LEADING)
    first = rows.assign(cases=rows["cases"] // 2, as_of=rows["date"] + timedelta(days=1))
    final = rows.assign(as_of=rows["date"] + timedelta(days=8))
    others = [editions_of(pd.concat([first, final]), signal=VISITS)]
    [side] = choose_side_signals(others, hindcasts).used
    np.testing.assert_array_equal(side.recent_weeks[-11, -1, 0], LEADING[-11, 0] // 2)
    np.testing.assert_array_equal(side.recent_weeks[-11, -2, 0], LEADING[-12, 0])


def test_past_origins_get_the_delay_that_a_single_edition_has_today(hindcasts):
    late = np.vstack([LEADING[:-2], np.full((2, PLACES), np.nan)])
    [side] = choose_side_signals(visits(late), hindcasts).used
    np.testing.assert_array_equal(side.recent_weeks[-11, -1, 0], LEADING[-13, 0])


def test_weeks_that_the_user_excludes_are_not_seen():
    period = {"signal": "visits", "start": MONDAY - timedelta(22), "end": MONDAY - timedelta(16)}
    hindcasts = hindcasts_of(weekly_rows_of(infections()[:WEEKS]), repairs={"exclude": [period]})
    [side] = choose_side_signals(visits(LEADING), hindcasts).used
    assert np.isnan(side.recent_weeks[-1, :, 0]).tolist() == [0, 0, 0, 1, 0, 0]


def test_a_national_signal_serves_every_location(hindcasts):
    rows = weekly_rows_of(LEADING.sum(axis=1, keepdims=True)).assign(location="Nation")
    [side] = choose_side_signals([editions_of(rows, signal=VISITS)], hindcasts).used
    np.testing.assert_array_equal(side.recent_weeks[-1, -1], LEADING[-1].sum())


def test_the_seasonal_member_is_corrected_by_the_signal_too(hindcasts):
    sides = choose_side_signals(visits(LEADING), hindcasts)
    trees = fit_seasonal(hindcasts, sides.seasons)
    corrected = correct_members(hindcasts, trees, sides).seasonal
    before, after = (
        np.nanmean(np.abs(np.log1p(hindcasts.truth) - one))
        for one in (trees.log_forecast, corrected)
    )
    assert after < 0.85 * before


def test_a_change_of_the_signal_everywhere_counts_less_than_one_in_a_single_place(hindcasts):
    trees = fit_seasonal(hindcasts)

    def newest_growth(values):
        table = feature_table(hindcasts, trees, choose_side_signals(visits(values), hindcasts))
        return [one for one in table if one.is_side_signal][1].values[-1, 0, 0]

    everywhere, here = LEADING.copy(), LEADING.copy()
    everywhere[-1] *= 2
    here[-1, 0] *= 2
    usual = newest_growth(LEADING)
    assert newest_growth(everywhere) - usual < 0.7 * (newest_growth(here) - usual)


def test_a_signal_that_lags_the_target_gives_only_its_past_seasons(hindcasts):
    notes = choose_side_signals(visits(infections()[: WEEKS - 3]), hindcasts).notes
    assert notes == ["The forecast uses only the past seasons of visits."]
