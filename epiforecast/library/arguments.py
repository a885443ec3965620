"""What the functions' arguments may be, and how they are read."""

from collections.abc import Mapping
from datetime import date
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from pydantic import ValidationError

from epiforecast import ingest
from epiforecast.errors import InputError
from epiforecast.library.warning_runner import WarningRunner
from epiforecast.pipeline.in_memory import aliases_of, signal_data_of
from epiforecast.pipeline.signal_data import SignalData, refuse_future, targets_among
from epiforecast.settings import Settings
from epiforecast.settings.reading import ReadOptions
from epiforecast.settings.section import as_input_error
from epiforecast.signals import CASES, Unit

Source: TypeAlias = pd.DataFrame | pd.Series | str | Path
Signals: TypeAlias = Source | Mapping[str, Source]
Population: TypeAlias = Mapping[str, float] | float | Source | None
AnySettings: TypeAlias = Settings | Mapping[str, Any] | None

_DETECT_ALL = ReadOptions()


def parse_settings(given: AnySettings) -> Settings:
    try:
        return given if isinstance(given, Settings) else Settings.model_validate(dict(given or {}))
    except ValidationError as error:
        raise as_input_error(error, "settings") from None


def parse_date(given: date | str, data: SignalData) -> date:
    try:
        day = date.fromisoformat(str(given)[:10])
    except ValueError:
        raise InputError(f"forecast_date {given!r} is not a date. Write YYYY-MM-DD.") from None
    refuse_future(day, data.last_date, "forecast_date")
    return day


def parse_unit(given: object) -> Unit:
    if given not in list(Unit):
        raise InputError(f"{given!r} is not a unit. Choose from {', '.join(Unit)}.")
    return Unit(str(given))


def parse_reading(keywords: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions.model_validate(keywords)
    except ValidationError as error:
        raise as_input_error(error, "reading options") from None


def read_files(
    signals: Signals,
    settings: Settings,
    reading: ReadOptions = _DETECT_ALL,
    unit: Unit | None = None,
) -> list[ingest.SignalFile]:
    def read(source: Source, name: str | None) -> list[ingest.SignalFile]:
        return ingest.read_signal_files(source, name, reading, unit, settings)

    has_options = unit or reading != _DETECT_ALL
    signal_column = reading.signal_column or settings.reading.signal_column

    if isinstance(signals, Mapping):
        files = [file for name, source in signals.items() for file in read(source, name)]
    elif _is_from_read_signals(signals) and not has_options:
        files = _from_tidy_rows(signals)
    elif signal_column or settings.forecast.targets == (CASES.name,):
        files = read(signals, None)
    else:
        files = [file for name in settings.forecast.targets for file in read(signals, name)]
        _refuse_one_column_for_two(files)
    if not files:
        raise InputError("No signal was given.")
    WarningRunner().warn_all(warning for file in files for warning in file.warnings)
    return files


def _is_from_read_signals(source: Source) -> TypeGuard[pd.DataFrame]:
    return isinstance(source, pd.DataFrame) and {"signal", "unit", "value"} <= set(source)


def _refuse_one_column_for_two(files: list[ingest.SignalFile]) -> None:
    for one, other in combinations(files, 2):
        if one.rows[one.signal.name].equals(other.rows[other.signal.name]):
            raise InputError(
                f"The source has one series for both {one.signal.name!r} and "
                f"{other.signal.name!r}. Give a mapping from each name to its source."
            )


def _from_tidy_rows(rows: pd.DataFrame) -> list[ingest.SignalFile]:
    """These rows already hold new counts, so they must not be read as running totals."""
    stated = rows[["signal", "unit"]].drop_duplicates()
    if stated["signal"].duplicated().any():
        raise InputError(
            "A signal has rows with different units. Use one signal name for each unit."
        )
    units = {name: parse_unit(unit) for name, unit in stated.itertuples(index=False)}
    options = ReadOptions(signal_column="signal", cases_column="value", cumulative=False)
    return ingest.read_signal_files(rows.drop(columns="unit"), None, options, stored_units=units)


def read_signal_data(signals: Signals, population: Population, settings: Settings) -> SignalData:
    files = read_files(signals, settings)
    if population is None:
        return signal_data_of(files, settings)
    targets = targets_among([file.signal.name for file in files], settings)
    target_files = [file for file in files if any(one.name in targets for one in file.signals)]
    locations = list(
        dict.fromkeys(
            str(name) for file in target_files or files for name in file.rows["location"].unique()
        )
    )
    if isinstance(population, int | float | np.number):
        if len(locations) > 1:
            raise InputError(
                "The data has several locations, but population is one number. Give a mapping from "
                "each location to its population."
            )
        population = {locations[0]: float(population)}
    if isinstance(population, Mapping | pd.Series):
        population = pd.DataFrame(list(population.items()), columns=["location", "population"])
    matched = ingest.read_population(population, locations, aliases_of(files))
    WarningRunner().warn_all(matched.warnings)
    return signal_data_of(files, settings, matched.values)
