import numpy as np
import pytest

from epiforecast.inference.rt import estimate_rt
from epiforecast.inference.serial_interval import SerialInterval
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance import Editions, repair
from tests.surveillance.generated import DAYS, editions_of, repaired, steady, weekly_rows

INTERVAL = SerialInterval.gamma(4.7, 2.9)
CADENCES = pytest.mark.parametrize("rows", [np.round, weekly_rows], ids=["daily", "weekly"])


def estimated(mean, dispersion, rows, places=100, window=7):
    """Of generated negative binomial counts."""
    random = np.random.default_rng(1)
    noise = random.gamma(1 / dispersion, dispersion, (places, DAYS)) if dispersion else 1
    counts = random.poisson(mean * noise, (places, DAYS)).astype(float)
    series = {f"place {n}": rows(cases) for n, cases in enumerate(counts)}
    return estimate_rt(repaired(**series), INTERVAL, RtSettings(window=window))


def test_a_window_within_a_week_claims_no_more_than_the_week():
    found = estimated(steady(1000), 0, weekly_rows, window=1)
    assert ((found.q025 < 1) & (found.q975 > 1))[-1].mean() > 0.88


@CADENCES
@pytest.mark.parametrize("level", [30, 300, 10_000])
@pytest.mark.parametrize("dispersion", [0, 0.02, 0.05])
def test_on_a_flat_epidemic_the_95_percent_interval_holds_one(rows, level, dispersion):
    found = estimated(steady(level), dispersion, rows)
    assert 0.92 < ((found.q025 < 1) & (found.q975 > 1))[21:, :-1].mean() < 0.99


@CADENCES
def test_growth_of_five_percent_a_day_is_still_called(rows):
    found = estimated(30 * np.exp(0.05 * (np.arange(DAYS) - 80)), 0.05, rows)
    assert (found.prob_above_one[80:, :-1] >= 0.9).mean() > 0.85


def test_a_nowcast_widens_the_newest_estimates_alone_and_keeps_their_mean():
    def from_editions(shares):
        rows = editions_of(steady(5000), np.array(shares), range(DAYS - 20, DAYS + 1))
        result = repair(Editions.from_rows(rows), RepairSettings())
        return estimate_rt(result, INTERVAL, RtSettings()).to_frame()

    prompt, late = from_editions([1]), from_editions([0.3, 0.5, 0.7, 0.9])
    assert late["sd"].iloc[-1] > 5 * prompt["sd"].iloc[-1]
    assert late["sd"].iloc[-10] == pytest.approx(prompt["sd"].iloc[-10], rel=0.05)
    assert late["mean"].iloc[-1] == pytest.approx(1, abs=0.01)


def test_the_first_estimates_allow_for_the_infectors_before_the_series():
    found = estimate_rt(repaired(steady(100_000)), INTERVAL, RtSettings()).to_frame().dropna()
    assert found["mean"].iloc[0] > 1.02
    assert (found["q025"] < 1).all()
