from dataclasses import replace

import numpy as np
import pytest

from epiforecast.forecast import LEVELS, combine, samples
from epiforecast.forecast.correlation import correlated_normals
from epiforecast.forecast.reconciliation import toward_total
from epiforecast.forecast.targets import MEDIAN, sum_by_week
from epiforecast.settings.forecast import AlertSettings
from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import (
    forecast_of,
    hindcasts_of,
    learnt_from,
    medians_of,
    quantiles_of,
    rows_of,
    waves,
    weekly_rows_of,
    winters,
    with_errors,
)


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(rows_of(waves()))


def test_in_every_sample_the_locations_add_up_to_total(forecast):
    values = forecast.samples.values
    assert values.shape == (200, 5, 6)
    assert (values % 1 == 0).all()
    np.testing.assert_array_equal(values[..., :-1].sum(axis=-1), values[..., -1])


def test_the_quantiles_are_those_of_the_samples(forecast):
    values = forecast.samples.values[:, 1:, :, None]
    below, up_to = ((values < forecast.weekly[-1] + step).mean(axis=0) for step in (-1, 1))
    assert (below <= LEVELS + 0.006).all()
    assert (up_to >= LEVELS - 0.011).all()


def test_a_samples_weeks_and_locations_move_together(forecast):
    logs = np.log(forecast.samples.values)
    assert np.corrcoef(logs[:, 3, 0], logs[:, 4, 0])[0, 1] > 0.6
    assert np.corrcoef(logs[:, 4, :-1].T)[np.triu_indices(5, 1)].mean() > 0.15


def test_the_correlation_is_learnt_from_past_errors():
    hindcasts = hindcasts_of(rows_of(waves(places=3, weeks=60)))
    shared, own = np.random.default_rng(0).normal(0, 0.2, (2, len(hindcasts.truth), 4))
    erring = with_errors(hindcasts, np.stack([shared, shared, own, own], axis=-1))
    log_forecast = np.log1p(hindcasts.members.weekly[..., -1])
    normals = correlated_normals(erring, log_forecast, np.ones((4, 4)), 4000, seed=0)
    found = np.corrcoef(normals[:, 1].T)
    assert found[0, 1] > 0.7
    assert found[0, 2] < 0.35
    np.testing.assert_allclose(normals.std(axis=0), 1, atol=0.06)


def test_the_total_of_a_rate_is_the_mean_by_population():
    rates = {name: cases / 1000 for name, cases in waves(places=2, weeks=10).items()}
    population = {"place 0": 3e6, "place 1": 1e6}
    values = forecast_of(
        rows_of(rates), population=population, signal=Signal("r", Unit.RATE)
    ).samples.values
    np.testing.assert_allclose(values[..., :2] @ [0.75, 0.25], values[..., -1])


def test_total_does_not_outgrow_a_location_that_runs_out_of_people():
    series = {"boom": np.exp(0.15 * np.arange(42)).round(), "flat": np.full(42, 100.0)}
    forecast = forecast_of(rows_of(series), population={"boom": 20_000, "flat": 5e6})
    medians = medians_of(forecast)
    np.testing.assert_allclose(medians[:, -1], medians[:, :-1].sum(axis=1), rtol=0.4)
    assert forecast.samples.values[:, 1:, 0].sum(axis=1).max() < 20_000
    assert forecast.status()["status"].tolist() == ["limited", "ok", "limited"]


def test_a_location_that_stopped_long_ago_is_left_out_and_the_user_is_told():
    series = waves(places=2, weeks=20) | {"gone": np.append(np.full(60, 900.0), [np.nan] * 80)}
    forecast = forecast_of(rows_of(series))
    keys, values = forecast.sample_paths()
    assert set(keys["location"]) == {"place 0", "place 1", "Total"}
    np.testing.assert_array_equal(values[:5] + values[5:10], values[10:])
    assert any("leave out gone" in note for note in forecast.notes)


def test_a_very_large_run_draws_fewer_and_says_so(monkeypatch):
    monkeypatch.setattr(samples, "MOST_VALUES_A_WEEK", 250)
    forecast = forecast_of(rows_of(waves(places=2, weeks=5)))
    assert len(forecast.samples.values) == 125
    assert any("125 samples, not 200" in note for note in forecast.notes)


def test_locations_follow_a_turn_that_only_total_shows_unless_total_is_one_of_them():
    hindcasts = hindcasts_of(weekly_rows_of(winters(30, places=10)))
    flat = np.log1p(hindcasts.members.weekly[..., 0])
    turning = flat - 0.1 * (np.arange(11) == 10)
    np.testing.assert_allclose(toward_total(hindcasts, flat), flat, atol=1e-9)
    assert ((toward_total(hindcasts, turning) - flat)[-1, :, :-1] < -0.1).all()
    one_large = replace(hindcasts, part_weights=np.append(1000.0, np.ones(9)))
    assert (np.abs(toward_total(one_large, turning) - flat)[-1, :, :-1] < 0.01).all()


def test_an_unreported_last_week_is_forecast_with_more_uncertainty():
    values = winters(22)
    late = values.copy()
    late[-1, 0] = np.nan
    known, unknown = (
        forecast_of(weekly_rows_of(v)).samples.values[:, 0, 0] for v in (values, late)
    )
    assert np.median(known) == pytest.approx(values[-1, 0], rel=0.01)
    assert values[-2, 0] < np.median(unknown) < 1.3 * values[-1, 0]
    assert unknown.std() > 2 * known.std()


def test_the_days_of_total_add_up_to_its_weeks(forecast):
    weeks = sum_by_week(forecast.daily[:, -1, MEDIAN], forecast.hindcasts.repaired)
    np.testing.assert_allclose(weeks[1:], medians_of(forecast)[1:, -1])


def test_the_ensemble_of_a_location_follows_the_members_of_total():
    hindcasts = hindcasts_of(weekly_rows_of(winters(60)))
    learnt, is_total = learnt_from(hindcasts), np.arange(7) == 6
    lower = replace(learnt, hybrid=learnt.hybrid - 0.2 * is_total)
    before, after = (
        medians_of(combine(hindcasts, one, AlertSettings())) for one in (learnt, lower)
    )
    assert (after < 0.97 * before).all()


def test_the_uncertainty_of_last_week_does_not_make_the_next_change_look_sure(forecast):
    last_week, first_week = forecast.samples.values[:, :2, -1].T
    assert 0 < np.corrcoef(last_week, first_week)[0, 1] < 0.7


def sparse_outbreak(weeks_of_cases):
    """Ten districts with about one case a week each, and 100 districts without any."""
    cases = np.random.default_rng(0).poisson(1 / 7, (10, 7 * 12)).astype(float)
    cases[:, : -7 * weeks_of_cases] = 0
    series = {f"place {number}": column for number, column in enumerate(cases)}
    return series, {f"empty {number}": np.zeros(7 * 12) for number in range(100)}


def test_districts_that_never_had_a_case_do_not_add_up_to_a_surge():
    affected, empty = sparse_outbreak(weeks_of_cases=12)
    alone, together = (forecast_of(rows_of(series)) for series in (affected, affected | empty))
    assert (medians_of(together)[:, -1] < 1.5 * medians_of(alone)[:, -1]).all()
    assert not together.alerts()["raised"].any()
    values = together.samples.values
    np.testing.assert_array_equal(values[..., :-1].sum(axis=-1), values[..., -1])
    assert (quantiles_of(together, "empty 0")[0.975] > 0).all()


def test_an_outbreak_that_reaches_new_districts_is_expected_to_reach_more():
    def expected_in_empty_districts(weeks_of_cases):
        affected, empty = sparse_outbreak(weeks_of_cases)
        return forecast_of(rows_of(affected | empty)).samples.values[:, 1:, :100].mean()

    assert expected_in_empty_districts(4) > 4 * expected_in_empty_districts(12) > 0
