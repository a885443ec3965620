from dataclasses import replace

import numpy as np
import pytest

from epiforecast.forecast import fit_seasonal
from epiforecast.forecast.correction import fit_correction, folds
from epiforecast.forecast.feature_table import feature_table
from epiforecast.forecast.origin_features import FEATURES, descriptions
from epiforecast.forecast.side_signals import SideSignals
from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import (
    forecast_from,
    forecast_of,
    hindcasts_of,
    medians_of,
    quantiles_of,
    rows_of,
    waves,
    with_errors,
)


@pytest.fixture(scope="module")
def hindcasts():
    return hindcasts_of(rows_of(waves(places=12, weeks=50)))


@pytest.fixture(scope="module")
def features(hindcasts):
    return feature_table(hindcasts, fit_seasonal(hindcasts), SideSignals())


def values_of(features, name):
    return next(np.nan_to_num(one.values) for one in features if one.name == name)


def correction_after(hindcasts, features, errors):
    compartmental = np.log1p(hindcasts.members.weekly[..., -1])
    return fit_correction(with_errors(hindcasts, errors), compartmental, features)


def test_a_planted_error_is_learnt_and_credited_to_its_feature(hindcasts, features):
    planted = -0.5 * values_of(features, "peer_gap")
    correction = correction_after(hindcasts, features, planted)
    np.testing.assert_allclose(correction.shift[-1], planted[-1], atol=0.04)
    largest = max(correction.contributions, key=lambda one: np.abs(one.values).sum())
    assert largest.name == "peer_gap"


@pytest.mark.parametrize(
    ("signal", "description"),
    [
        (Signal("cases"), "Cases per head"),
        (Signal("icu_admissions"), "ICU admissions per head"),
        (Signal("beds", Unit.LEVEL), "The level per head"),
    ],
)
def test_the_reasons_for_a_correction_name_what_is_counted(signal, description):
    described = descriptions(signal)
    assert list(described) == list(FEATURES)
    assert described["incidence"] == description


def test_the_trees_learn_what_no_straight_line_can(hindcasts, features):
    planted = np.where(np.abs(values_of(features, "peer_gap")) > 0.2, 0.3, -0.1)
    shift = correction_after(hindcasts, features, planted).shift[..., :-1]
    is_raised = planted[..., :-1] > 0
    assert shift[is_raised].mean() > 0.2 + shift[~is_raised].mean()


def test_errors_that_nothing_predicts_earn_almost_no_correction(hindcasts, features):
    noise = np.random.default_rng(1).normal(0, 0.3, hindcasts.truth.shape)
    correction = correction_after(hindcasts, features, noise)
    assert correction.trust.mean() < 0.4
    assert np.abs(correction.shift[-1]).mean() < 0.015


def test_a_short_history_limits_the_trust_even_in_a_perfect_feature():
    short = hindcasts_of(rows_of(waves(places=12, weeks=19)))
    features = feature_table(short, fit_seasonal(short), SideSignals())
    trust = correction_after(short, features, -values_of(features, "peer_gap")).trust
    assert (trust > 0.1).all()
    assert (trust < 0.3).all()


@pytest.mark.parametrize("origins", [9, 30, 79])
def test_no_fold_learns_from_a_forecast_made_in_or_aimed_at_its_weeks(origins):
    times_held_out = 0
    for held_out, usable in folds(origins):
        made, ahead = np.nonzero(usable[..., 0])
        assert len(made) > origins / 2
        assert not {*made, *(made + ahead)} & set(np.flatnonzero(held_out))
        times_held_out += held_out
    assert (times_held_out == 1).all()


def test_the_errors_of_total_teach_nothing(hindcasts, features):
    planted = -0.5 * values_of(features, "peer_gap")
    plain = correction_after(hindcasts, features, planted)
    planted[..., -1] = 1
    np.testing.assert_array_equal(correction_after(hindcasts, features, planted).shift, plain.shift)


def test_total_is_not_compared_with_its_parts_but_follows_their_forecasts(hindcasts):
    reasons = forecast_from(hindcasts).contributions()
    of_total = set(reasons.query("location == 'Total'")["feature"])
    of_parts = set(reasons.query("location != 'Total'")["feature"])
    compared = {name for name in of_total | of_parts if name.startswith(("peer", "relative"))}
    assert compared & of_parts
    assert not compared & of_total
    assert "locations" in of_total - of_parts

    weekly = hindcasts.members.weekly.copy()
    weekly[-1, :, -1, -1] *= 4  # Total's own fit goes wrong
    misled = replace(hindcasts, members=replace(hindcasts.members, weekly=weekly))
    hybrid = medians_of(forecast_from(misled), "hybrid")
    assert (hybrid[:, -1] < 2.5 * hybrid[:, :-1].sum(axis=1)).all()


def test_contributions_add_up_to_the_move_from_compartmental_to_hybrid(hindcasts):
    forecast = forecast_from(hindcasts)
    rows = forecast.corrections().set_index(["location", "horizon"])
    moved = np.log1p(rows["hybrid"]) - np.log1p(rows["compartmental"])
    parts = forecast.contributions().groupby(["location", "horizon"])["contribution"].sum()
    assert moved.abs().mean() > 0.02
    np.testing.assert_allclose(rows["log_correction"], moved, atol=1e-9)
    np.testing.assert_allclose(parts[rows.index], moved, atol=1e-9)


@pytest.mark.parametrize(
    ("weeks", "settings", "reason"),
    [(8, {}, "needs 8 weeks"), (14, {"correction": False}, "turned off")],
)
def test_without_a_correction_the_hybrid_is_compartmental_and_says_so(weeks, settings, reason):
    forecast = forecast_of(rows_of(waves(1, weeks)), forecast=settings)
    assert reason in forecast.notes[0]
    hybrid = quantiles_of(forecast, "place 0", "hybrid")
    assert hybrid.equals(quantiles_of(forecast, "place 0", "compartmental"))
    assert forecast.contributions().empty
