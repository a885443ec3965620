"""Estimating R_t with the settings, as a stage of the daily run or directly from a file's rows."""

import pandas as pd

from epiforecast.inference.rt import RtEstimates, estimate_rt, raw_rt
from epiforecast.inference.serial_interval import serial_interval_for
from epiforecast.pipeline.assumptions import required_count, state_count, state_disease
from epiforecast.pipeline.runner import Runner
from epiforecast.settings import Settings
from epiforecast.signals import CASES, IMPORTED, Signal, Unit
from epiforecast.surveillance import KnownSignals, Panel, Repaired, repair


def rt_of(repaired: Repaired, known: KnownSignals, settings: Settings) -> RtEstimates:
    serial_interval = serial_interval_for(settings.disease, settings.rt)
    imported = _imported(repaired.signal, known)
    return estimate_rt(repaired, serial_interval, settings.rt, settings.seed, imported)


def rt_table(known: KnownSignals, settings: Settings, raw: bool, runner: Runner) -> pd.DataFrame:
    """`attrs["signal"]` names the count that R_t is estimated from."""
    count = required_count(known, settings, "R_t needs")
    state_disease(settings, runner, only_rt=True)
    state_count(count, known, settings, runner)
    if raw:
        serial_interval = serial_interval_for(settings.disease, settings.rt)
        imported = _imported(count.signal, known)
        estimates = raw_rt(count.known_on(), serial_interval, settings.rt, settings.seed, imported)
    else:
        repaired = repair(count, settings.repairs)
        runner.warn_all(repaired.warnings)
        estimates = rt_of(repaired, known, settings)
    table = estimates.to_frame()
    if table.empty and not raw:
        runner.warn("The data has no day for which R_t can be estimated.")
    table.attrs["signal"] = count.signal.name
    return table


def _imported(signal: Signal, known: KnownSignals) -> Panel | None:
    imported = known.editions.get(IMPORTED.name)
    if signal.name != CASES.name or imported is None or imported.signal.unit is not Unit.COUNT:
        return None
    return imported.known_on()
