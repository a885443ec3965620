from dataclasses import replace

import numpy as np
import pytest

from epiforecast.scenarios.burden import DAILY, Burden
from tests.scenarios.outbreaks import make_outbreak, with_stated_severity


def follow(outbreak, infections):
    burden, days = Burden(outbreak), []
    for people in infections:
        burden.advance(np.full((1, 1), float(people)))
        days.append(burden.outcomes.ravel().tolist())
    return dict(zip(DAILY, np.transpose(days), strict=True))


@pytest.mark.parametrize(
    ("outcome", "total", "mean_day"),
    [
        ("cases", 400, 6),
        ("deaths", 400 * 0.005, 6 + 14),
        ("hospital_occupancy", 400 * 0.03 * 8, 6 + 4 + 7),
        ("icu_occupancy", 400 * 0.006 * 10, 6 + 6 + 9),
    ],
)
def test_one_days_infections_give_the_stated_rates_delays_and_stays(outcome, total, mean_day):
    by_day = follow(make_outbreak(1e6, 0, 1), [1000] + [0] * 300)[outcome]
    assert by_day.sum() == pytest.approx(total)
    assert np.average(range(301), weights=by_day) == pytest.approx(mean_day, abs=0.06)


def test_beds_on_the_first_day_hold_earlier_cases():
    outbreak = make_outbreak(1e6, 0, 1)
    steady = replace(
        outbreak,
        recent_infections=outbreak.recent_infections + 1000,
        past_cases=np.full((365, 1), 400.0),
    )
    outcomes = follow(with_stated_severity(steady), [1000] * 30)
    assert outcomes["cases"] == pytest.approx(400)
    assert outcomes["deaths"] == pytest.approx(400 * 0.005)
    assert outcomes["hospital_occupancy"] == pytest.approx(400 * 0.03 * 8)  # Little's law
    assert outcomes["icu_occupancy"] == pytest.approx(400 * 0.006 * 10)
