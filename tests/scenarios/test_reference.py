"""Known answers, computed with SciPy's DOP853 at rtol 1e-11, through the scenario code."""

import numpy as np
import pytest

from epiforecast.scenarios.metapopulation import Metapopulation
from epiforecast.settings.disease import DiseaseSettings
from tests.scenarios.outbreaks import daily, make_outbreak

PEOPLE = 3.3e8
DISEASE = DiseaseSettings(
    latent_days=5.2,
    infectious_days=18,
    immunity_days=0,
    reporting_fraction=1,
    reporting_delay_days=0,
    death_rate=0.01,
    death_delay_days=0,
)


@pytest.fixture
def states(monkeypatch):
    """Records S, E, I and R as shares at the end of each day: they are not among the outcomes."""
    recorded, advance = [], Metapopulation.advance

    def recording(self, controls):
        infections = advance(self, controls)
        recorded.append(self.state.ravel() / PEOPLE)
        return infections

    monkeypatch.setattr(Metapopulation, "advance", recording)
    return recorded


def peak(states):
    """The greatest share infectious and its day, between whole days."""
    infectious = np.array(states)[:, 2]
    top = infectious.argmax()
    curve = np.polynomial.Polynomial.fit(top + np.arange(3), infectious[top - 1 : top + 2], 2)
    day = curve.deriv().roots().item()
    return curve(day), day


@pytest.mark.parametrize(
    ("intervention", "share", "day", "ever_infectious"),
    [
        ('kind = "set_r"; r = 3', 0.230186, 226.5, 0.940480),
        ('kind = "gradual"; r_start = 3; r_end = 1.6; eta = 0.02', 0.063028, 481.4, 0.551008),
    ],
)
def test_constant_r_and_gradual_mitigation(states, intervention, share, day, ever_infectious):
    outbreak = make_outbreak(PEOPLE, 1e-7 * PEOPLE, 1, exposed=4e-7 * PEOPLE, disease=DISEASE)
    daily(outbreak, intervention, days=550)
    assert peak(states) == (pytest.approx(share, abs=2e-6), pytest.approx(day, abs=0.06))
    assert states[-1][2:].sum() == pytest.approx(ever_infectious, abs=1e-5)


@pytest.mark.parametrize(
    ("days", "share", "day", "deaths"),
    [(30, 0.118453, 257.6, 2_629_092), (120, 0.118290, 405.1, 2_610_986)],
)
def test_lockdown_then_reopening(states, days, share, day, deaths):
    outbreak = make_outbreak(PEOPLE, 25_000, 2, exposed=75_000, disease=DISEASE)
    r = 0.5 * outbreak.susceptible_share.item()  # the reference's 0.5 is beta / gamma
    outcomes = daily(outbreak, f'kind = "set_r"; r = {r}; days = {days}', days=550)
    assert peak(states) == (pytest.approx(share, abs=2e-6), pytest.approx(day, abs=0.06))
    # The reference counts deaths among the ever infectious, those at the start included.
    difference = 0.01 * (100_000 - states[-1][1] * PEOPLE)
    assert outcomes["deaths"].sum() + difference == pytest.approx(deaths, abs=2)
