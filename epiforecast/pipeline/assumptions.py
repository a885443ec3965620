"""Telling the user which disease and which count the numbers are based on."""

from epiforecast.errors import InputError
from epiforecast.inference.serial_interval import serial_interval_for
from epiforecast.phrases import listed, quoted
from epiforecast.pipeline.runner import Runner
from epiforecast.settings import Settings
from epiforecast.signals import Outcome
from epiforecast.surveillance import Editions, KnownSignals

_A_COUNT = "a current count of new events, such as cases or admissions, in the target's locations"


def state_disease(settings: Settings, runner: Runner, only_rt: bool = False) -> None:
    """With `only_rt`, only the serial interval of the preset matters."""
    disease, rt = settings.disease, settings.rt
    interval = f"a mean serial interval of {serial_interval_for(disease, rt).mean:.1f} days"
    if only_rt and rt.states_serial_interval:
        runner.say(f"No disease is assumed: R_t uses {interval}, as given.")
    elif disease.is_chosen:
        runner.say(f"The disease is taken to be {disease.label}, with {interval}.")
    else:
        runner.warn(
            f"No disease was chosen, so {disease.label} is assumed, with {interval}. For any other "
            "disease the numbers are wrong. Choose one with --disease, or set disease.preset."
        )


def required_count(known: KnownSignals, settings: Settings, who_needs: str) -> Editions:
    count = known.best_count(settings.repairs, settings.calibration.signal)
    if count is None:
        signal = known.lead.signal
        raise InputError(
            f"{who_needs} {_A_COUNT}, and {quoted(signal.name)} is {signal.unit.words}. Load one."
        )
    return count


def warn_of_no_count(runner: Runner) -> None:
    runner.warn(
        f"R_t, the model's parameters and the scenarios are not estimated. They need {_A_COUNT}."
    )


def state_count(count: Editions, known: KnownSignals, settings: Settings, runner: Runner) -> None:
    signal = count.signal
    runner.say(f"Transmission is estimated from {signal.words}.")
    if lacking := [place for place in known.lead.locations if place not in count.locations]:
        runner.warn(
            f"There are no {signal.words} for {listed(lacking)}. R_t and the scenarios leave them "
            "out, also from Total."
        )
    is_chosen = signal.name in (*known.targets, settings.calibration.signal)
    if signal.outcome is Outcome.OTHER and not is_chosen:
        runner.warn(
            f"{quoted(signal.name)} is assumed to count people who fell ill. If it does not, set "
            'its outcome to "other" in the settings.'
        )


def note_stopped_side_signals(known: KnownSignals, settings: Settings, runner: Runner) -> None:
    stopped = [
        f"{name} (on {editions.last_date})"
        for name, editions in known.editions.items()
        if name not in known.targets
        and (known.lead.last_date - editions.last_date).days > settings.repairs.stale_after_days
    ]
    if stopped:
        runner.say(f"These side signals end well before the target: {listed(stopped)}.")
