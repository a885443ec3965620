"""`calibrate`: the parameters of one location, from the daily fit or from MCMC."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd

from epiforecast.errors import InputError, did_you_mean
from epiforecast.forecast import SignalFit
from epiforecast.inference.calibration import Calibration
from epiforecast.inference.mcmc import Samples, sample_posterior
from epiforecast.pipeline.assumptions import required_count, state_disease
from epiforecast.pipeline.disease_choice import with_folder_disease
from epiforecast.pipeline.forecasting import fit_count
from epiforecast.pipeline.publishing import publish
from epiforecast.pipeline.recording import describe_inputs, recorded_run
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.stored_signals import read_signal_data
from epiforecast.settings import load_settings
from epiforecast.store import results, runs
from epiforecast.store.database import Store, open_store
from epiforecast.store.observations import newest_as_of


@dataclass(frozen=True)
class LocationFit:
    forecast_date: date
    parameters: pd.DataFrame
    diagnostics: pd.DataFrame


def calibrate_location(
    directory: Path,
    location: str,
    method: Literal["map", "mcmc"],
    forecast_date: date | None,
    runner: Runner,
    disease: str | None = None,
) -> LocationFit:
    """The default date is the newest forecast date. Draws from MCMC are stored and published."""
    settings = load_settings(directory).with_disease(disease)
    with open_store(directory, runner.say) as store:
        settings = with_folder_disease(store, settings)
        data = read_signal_data(store, settings)
        day = forecast_date or runs.latest_forecast_date(store)
        day = day or data.default_date(settings, newest_as_of(store))
        known = data.known_on(day)
        count = required_count(known, settings, "The calibration needs")
        state_disease(settings, runner)
        everywhere = fit_count(count, known, settings, runner)
        fit = _fit_of(location, everywhere.repaired.locations, everywhere.calibration, day)
        diagnostics = fit.diagnostics([location])
        if not everywhere.share_is_known:
            diagnostics = diagnostics.drop(columns="reporting_fraction")
        if method == "map":
            return LocationFit(day, everywhere.as_published(fit.table([location])), diagnostics)

        with recorded_run(store, "mcmc", settings, day) as run_id:
            samples = runner.stage("sample", lambda: sample_posterior(fit, 0, settings.seed))
            runner.warn_all(samples.warnings)
            with store.transaction():
                parameters = _save_samples(store, run_id, location, samples, everywhere)
                notes: list[runs.Note] = [("warning", text) for text in samples.warnings]
                inputs = describe_inputs(known, settings)
                runs.complete_run(store, run_id, inputs, notes, count.signal.name)
        publish(store, runner)
        runner.say(f"The draws are in `posterior_draws`, under run_id {run_id}.")
    return LocationFit(day, parameters, diagnostics)


def _fit_of(
    location: str, locations: tuple[str, ...], calibration: Calibration, day: date
) -> Calibration:
    if location not in locations:
        remedy = did_you_mean(location, locations) or f" One that has data is {locations[0]!r}."
        raise InputError(f"--location {location!r} has no data before {day}.{remedy}")
    return calibration.only(locations.index(location))


def _save_samples(
    store: Store, run_id: int, location: str, samples: Samples, fit: SignalFit
) -> pd.DataFrame:
    convergence = samples.diagnostics().rename(columns={"ess": "effective_samples"})
    parameters = fit.as_published(samples.table(location)).merge(
        convergence, on="parameter", how="left"
    )
    draws = samples.draws().melt(["chain", "draw"], var_name="parameter").assign(location=location)
    results.save_rows(store, "parameters", run_id, parameters)
    store.insert("draws", draws, run_id=run_id)
    return parameters
