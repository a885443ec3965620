from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from epiforecast.errors import InputError
from epiforecast.inference import rt
from epiforecast.inference.rt import estimate_rt, raw_rt
from epiforecast.inference.rt_posterior import LEVELS, gamma_quantile, summarise
from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.signals import IMPORTED
from epiforecast.surveillance import Editions, repair
from tests.surveillance.generated import (
    DAYS,
    WEEKDAY_EFFECT,
    changed,
    day,
    on_weekdays,
    repaired,
    reported_only,
    rows_of,
    steady,
    weekly_rows,
)

REFERENCE = Path(__file__).parents[1] / "reference" / "epiestim"
INTERVAL = SerialInterval.gamma(4.7, 2.9)
UNCERTAIN = SerialInterval.uncertain((3.7, 5.7), (1.9, 3.9))


def estimated(series, interval=INTERVAL, today=None, **settings):
    return estimate_rt(repaired(series, today), interval, RtSettings(**settings)).to_frame()


def true_r(growth):
    weights = INTERVAL.probabilities
    return 1 / (weights @ np.exp(-growth * np.arange(len(weights))))


@pytest.mark.parametrize(
    ("name", "mean", "sd", "window"),
    [
        ("wave", 4.7, 2.9, 7),
        ("wave", 8.4, 3.8, 3),
        ("sparse", 2.6, 1.5, 7),
        ("imports", 4.7, 2.9, 7),
    ],
)
def test_raw_estimates_are_epiestims(name, mean, sd, window):
    rows = pd.read_csv(REFERENCE / f"{name}.csv").assign(location="")
    panel = Editions.from_rows(rows).known_on()
    imported = Editions.from_rows(rows, signal=IMPORTED).known_on() if "imported" in rows else None
    interval, settings = SerialInterval.gamma(mean, sd), RtSettings(window=window)
    found = raw_rt(panel, interval, settings, imported=imported).to_frame()
    expected = pd.read_csv(REFERENCE / f"{name}.si-{mean}-{sd}.window-{window}.csv")
    assert list(found.date.astype(str)) == list(expected.pop("date"))
    assert_allclose(found[expected.columns], expected, rtol=1e-8)


def test_raw_estimates_refuse_a_negative_count():
    panel = Editions.from_rows(rows_of(a=changed(steady(), 9, -4))).known_on()
    with pytest.raises(InputError, match="a has -4 cases on 2024-01-10"):
        raw_rt(panel, INTERVAL, RtSettings())


def test_raw_estimates_refuse_weekly_rows():
    panel = Editions.from_rows(rows_of(a=weekly_rows(steady()))).known_on()
    with pytest.raises(InputError, match="rows are weekly"):
        raw_rt(panel, INTERVAL, RtSettings())


def test_the_posterior_by_hand():
    settings = {"window": 2, "prior_mean": 2, "prior_sd": 1, "min_cases": 0}
    series, interval = np.array([10.0, 12, 14, 16]), SerialInterval.explicit((0, 1))
    panel = Editions.from_rows(rows_of(a=series)).known_on()
    row = raw_rt(panel, interval, RtSettings(**settings)).to_frame().iloc[-1]
    assert estimated(series, interval, **settings)["mean"].iloc[-1] == pytest.approx(row["mean"])
    posterior = stats.gamma(4 + 14 + 16, scale=1 / (2 + 12 + 14))
    assert_allclose(
        list(row[["mean", "sd", "q025", "median", "q975", "prob_above_one"]]),
        [posterior.mean(), posterior.std(), *posterior.ppf(LEVELS), posterior.sf(1)],
    )


@pytest.mark.parametrize("level", LEVELS)
def test_quantiles_are_scipys(level):
    shapes = np.geomspace(0.1, 1e7, 200)
    assert_allclose(gamma_quantile(shapes, level), stats.gamma.ppf(level, shapes), rtol=1e-8)


@pytest.mark.parametrize("shape", [1.0, 16.0, 5000.0])
def test_a_mixture_agrees_with_scipy(shape):
    rates = shape * np.array([0.7, 0.9, 1.0, 1.3])
    found = summarise(np.array([shape]), rates[:, None])
    parts = stats.gamma(shape, scale=1 / rates)
    reached = [parts.cdf(value).mean() for value in (found.q025, found.median, found.q975)]
    assert_allclose(reached, LEVELS, atol=3e-4)
    second_moment = (parts.var() + parts.mean() ** 2).mean()
    assert found.sd**2 + found.mean**2 == pytest.approx(second_moment)


def test_an_uncertain_interval_widens_r_only_away_from_one():
    growing, flat = steady(100, 0.06), steady()
    assert estimated(growing, UNCERTAIN).sd.iloc[-1] > 5 * estimated(growing).sd.iloc[-1]
    assert estimated(flat, UNCERTAIN).sd.iloc[-1] == pytest.approx(estimated(flat).sd.iloc[-1])


def test_intervals_cover_the_truth_in_generated_outbreaks():
    random, cases = np.random.default_rng(0), np.full((110, 200), 40.0)
    for today in range(50, len(cases)):
        cases[today] = random.poisson(
            1.1 * INTERVAL.probabilities[50:0:-1] @ cases[today - 50 : today]
        )
    places = repaired(**{f"place {n}": series for n, series in enumerate(cases.T)})
    found = estimate_rt(places, INTERVAL, RtSettings())
    covered = (found.q025[70:, :-1] < 1.1) & (found.q975[70:, :-1] > 1.1)
    assert 0.92 < covered.mean() < 0.97


@pytest.mark.parametrize("growth", [-0.03, 0.05])
@pytest.mark.parametrize("window", [3, 7])
@pytest.mark.parametrize(
    "report",
    [
        np.round,
        weekly_rows,
        lambda truth: np.round(truth * np.tile(WEEKDAY_EFFECT, 20)),
        lambda truth: reported_only(truth, on_weekdays(0, 1, 2, 3, 4)),
        lambda truth: reported_only(truth, on_weekdays(2) | (np.arange(DAYS) < 70)),
        lambda truth: changed(truth, [90, 91], np.nan),
    ],
)
def test_steady_growth_is_found_without_a_weekly_ripple(growth, window, report):
    found = estimated(report(steady(20000, growth)), window=window).iloc[35:].dropna()
    assert len(found) > 95
    assert_allclose(found["mean"], true_r(growth), rtol=0.02)
    assert found.doubling_time.iloc[-1] == pytest.approx(np.log(2) / growth, rel=0.1)


def test_imported_cases_infect_but_were_not_infected_here():
    rows = rows_of(a=steady(), b=steady()).assign(imported=50)
    imported = Editions.from_rows(rows, signal=IMPORTED).known_on()
    cases = repair(Editions.from_rows(rows), RepairSettings())
    found = estimate_rt(cases, INTERVAL, RtSettings(), imported=imported)
    assert_allclose(found.mean[-1], 0.75, rtol=0.01)


@pytest.mark.parametrize(
    ("series", "status"),
    [
        (steady(0), "no_cases"),
        (steady(2), "few_cases"),
        (changed(steady(0), -3, 1), "few_cases"),
        (changed(steady(0), slice(-5, None), 40), "few_earlier_cases"),
        (changed(steady(1), slice(-3, None), 300), "few_earlier_cases"),
        (steady(days=5), "too_early"),
        (changed(steady(), slice(-30, None), 0), "stale"),
        (changed(steady(), slice(-12, -2), np.nan), "missing_data"),
    ],
)
def test_a_withheld_estimate_has_no_numbers_and_says_why(series, status):
    newest = estimated(series).iloc[-1]
    assert (newest.status, newest.date.date()) == (status, day(len(series) - 1))
    assert newest.drop(["location", "date", "status"]).isna().all()


def test_a_series_that_starts_mid_epidemic_shows_no_false_growth():
    assert_allclose(estimated(steady())["mean"].dropna(), 1, atol=0.06)


def test_a_location_ends_on_its_newest_known_day():
    places = repaired(a=steady(), b=changed(steady(50), [-2, -1], 0))
    newest = estimate_rt(places, INTERVAL, RtSettings()).to_frame().groupby("location").tail(1)
    assert list(newest.date.dt.date) == [day(DAYS - 1), day(DAYS - 3), day(DAYS - 1)]
    assert_allclose(newest["mean"], 1, atol=0.01)


@pytest.mark.parametrize("interval", [INTERVAL, UNCERTAIN])
def test_old_rows_stay_put_when_days_are_added(interval):
    series = np.random.default_rng(2).poisson(steady(30, 0.02) * np.tile(WEEKDAY_EFFECT, 20))
    earlier, later = estimated(series, interval, today=100), estimated(series, interval)
    pd.testing.assert_frame_equal(earlier, later.iloc[:100], check_exact=True)


def test_working_in_blocks_changes_nothing(monkeypatch):
    places = repaired(a=steady(30, 0.02), b=steady(), c=steady(900, -0.01))
    whole = estimate_rt(places, INTERVAL, RtSettings()).to_frame()
    monkeypatch.setattr(rt, "CELLS_AT_A_TIME", 3 * DAYS)
    pd.testing.assert_frame_equal(estimate_rt(places, INTERVAL, RtSettings()).to_frame(), whole)
