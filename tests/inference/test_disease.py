import numpy as np
import pytest
from pydantic import ValidationError

from epiforecast.inference.transmission import delay_weights, growth_rate
from epiforecast.settings.disease import DiseaseSettings

CUSTOM = {
    "preset": "custom",
    "latent_days": 8,
    "infectious_days": 6,
    "immunity_days": 0,
    "reporting_fraction": 0.9,
    "hospital_rate": 0.2,
    "icu_rate": 0.01,
    "death_rate": 0.002,
}


@pytest.mark.parametrize(("preset", "mean"), [("covid-19", 4.7), ("influenza", 2.6)])
def test_both_models_keep_the_published_mean_serial_interval(preset, mean):
    seir, sir = DiseaseSettings(preset=preset), DiseaseSettings(preset=preset, model="sir")
    assert seir.serial_interval_mean == sir.serial_interval_mean == pytest.approx(mean)
    assert seir.serial_interval_sd == pytest.approx(mean / np.sqrt(2))
    assert sir.serial_interval_sd == sir.infectious_days == pytest.approx(mean)


def test_a_stated_value_replaces_only_its_own_key():
    disease = DiseaseSettings(preset="influenza", model="sir", infectious_days=14)
    assert (disease.infectious_days, disease.reporting_fraction) == (14, 0.05)


@pytest.mark.parametrize("given", [{}, {"preset": "influenza", "model": "sir"}, CUSTOM])
def test_stored_settings_load_unchanged(given):
    disease = DiseaseSettings(**given)
    assert DiseaseSettings.model_validate_json(disease.model_dump_json()) == disease


def test_waning():
    assert DiseaseSettings().waning_rate == 1 / 229
    assert DiseaseSettings(**CUSTOM).waning_rate == 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"preset": "custom", "latent_days": 3}, "custom preset needs infectious_days, immunity"),
        ({"preset": "custom", "latent_day": 3}, "Did you mean 'latent_days'"),
        ({"preset": "custom", "model": "sir", "latent_day": 3}, "Did you mean 'latent_days'"),
        ({"model": "sir", "latent_days": 3}, "no latent period"),
        ({"latent_days": 0}, 'set model = "sir"'),
        ({"model": "sir", "infectious_days": 1}, "add up to more than 1"),
        ({"immunity_days": 0.5}, "under a week"),
    ],
)
def test_impossible_diseases_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        DiseaseSettings(**given)


@pytest.mark.parametrize(("mean", "sd"), [(6, 3), (4, 2), (14, 5), (5, 0.01), (0, 3)])
def test_the_reporting_delay_has_the_stated_mean_and_loses_nobody(mean, sd):
    weights = delay_weights(DiseaseSettings(reporting_delay_days=mean, reporting_delay_sd_days=sd))
    assert weights.sum() == pytest.approx(1)
    assert weights @ np.arange(len(weights)) == pytest.approx(mean, rel=0.015)


@pytest.mark.parametrize("r", [0.3, 1.0, 3.0])
def test_growth_rate_is_the_leading_eigenvalue(r):
    exposed_and_infectious = [[-1 / 5.2, r / 18], [1 / 5.2, -1 / 18]]
    leading = np.linalg.eigvals(exposed_and_infectious).real.max()
    assert growth_rate(r, 5.2, 18) == pytest.approx(leading)
    assert growth_rate(r, 0, 14) == pytest.approx((r - 1) / 14)
