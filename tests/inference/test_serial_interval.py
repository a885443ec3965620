from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydantic import ValidationError

from epiforecast.inference.serial_interval import SerialInterval, serial_interval_for
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.rt import RtSettings

REFERENCE = Path(__file__).parents[1] / "reference" / "epiestim"


def test_it_is_made_discrete_as_epiestim_does():
    expected = pd.read_csv(REFERENCE / "serial-interval-4.7-2.9.csv").probability
    found = SerialInterval.gamma(4.7, 2.9).probabilities
    assert_allclose(found[: len(expected)], expected, atol=1e-12)


@given(st.floats(1.5, 30), st.floats(0.01, 1.2))
def test_probabilities_add_up_and_keep_the_mean(mean, spread):
    interval = SerialInterval.gamma(mean, spread * mean)
    assert interval.probabilities.sum() == pytest.approx(1)
    assert interval.mean == pytest.approx(mean)


def test_growth_with_a_fixed_interval_is_log_r_over_its_length():
    numbers = np.array([0.2, 1.0, 3.0, np.nan])
    found = SerialInterval.explicit((0, 0, 0, 0, 1)).growth_rate(numbers)
    assert_allclose(found, np.log(numbers) / 4, atol=1e-9)


def test_growth_can_be_found_for_a_long_interval():
    assert SerialInterval.gamma(100, 80).growth_rate(np.array([1.0])) == pytest.approx(0, abs=1e-3)


def test_draws_cover_the_ranges_and_follow_the_seed():
    interval = SerialInterval.uncertain((3, 7), (1, 3))
    means = [draw.mean for draw in interval.draws(1)]
    assert_allclose([min(means), np.mean(means), max(means)], [3, 5, 7], atol=0.1)
    assert means == [draw.mean for draw in interval.draws(1)]
    assert means != [draw.mean for draw in interval.draws(2)]


@pytest.mark.parametrize(
    ("settings", "mean"),
    [
        ({}, 2.6),
        ({"si_sd": 1}, 2.6),
        ({"si_mean": 8}, 8),
        ({"si_mean_range": (3, 5)}, 4),
        ({"si_distribution": (0, 0.5, 0.5)}, 1.5),
    ],
)
def test_the_preset_gives_what_the_settings_leave_out(settings, mean):
    interval = serial_interval_for(DiseaseSettings(preset="influenza"), RtSettings(**settings))
    assert interval.mean == pytest.approx(mean)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"si_mean": 1}, "greater than 1"),
        ({"si_distribution": (0.5, 0.5)}, "must start with 0"),
        ({"si_distribution": (0, 2, -1)}, "negative"),
        ({"si_distribution": (0, 30, 70)}, "adds up to 100"),
        ({"si_distribution": (0, 1), "si_sd": 2}, "Remove one"),
        ({"si_mean": 4, "si_mean_range": (3, 5)}, "Remove one"),
        ({"si_mean_range": (5, 3)}, "lowest, highest"),
    ],
)
def test_impossible_intervals_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        RtSettings(**settings)
