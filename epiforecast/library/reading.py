"""Sources as tidy rows."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from epiforecast.errors import InputError
from epiforecast.library.arguments import (
    AnySettings,
    Signals,
    Source,
    parse_reading,
    parse_settings,
    parse_unit,
    read_files,
)
from epiforecast.pipeline.in_memory import signal_data_of
from epiforecast.signals import CASES

_SIGNAL_COLUMNS = ["signal", "unit", "location", "date", "as_of", "value"]


def read_cases(cases: Source, *, settings: AnySettings = None, **reading: Any) -> pd.DataFrame:
    """New cases as tidy rows: location, date, cases, and as_of, imported or deaths if present.

    `cases` is a DataFrame, a path or a URL, in any layout that `epiforecast ingest` reads.
    `reading` takes the keys of the settings' [reading], such as `date_column`.
    `attrs["description"]` of the result says how the source was read.
    """
    case_file = read_files({CASES.name: cases}, parse_settings(settings), parse_reading(reading))[0]
    case_file.rows.attrs["description"] = case_file.description
    return case_file.rows


def read_signals(
    source: Signals,
    *,
    signal: str | None = None,
    unit: str | None = None,
    settings: AnySettings = None,
    **reading: Any,
) -> pd.DataFrame:
    """Any signals as tidy rows: signal, unit, location, date, as_of and value.

    `source` is one source, or a mapping from signal names to sources. `signal` and `unit` are as
    in `epiforecast ingest`. `reading` takes the keys of the settings' [reading], such as
    `signal_column`. `unit` and `reading` apply to every source.

    The other functions accept the result, or several results joined with `pandas.concat`.
    """
    settings = parse_settings(settings)
    if signal:
        if isinstance(source, Mapping):
            raise InputError("The mapping already names the signals. Leave out `signal`.")
        source = {signal: source}
    files = read_files(source, settings, parse_reading(reading), parse_unit(unit) if unit else None)
    data = signal_data_of(files, settings)
    rows = pd.concat(
        table.rename(columns={name: "value"}).assign(
            signal=name, unit=data.signals[name].unit.value
        )
        for name, table in data.reports.items()
    )
    rows = rows.dropna(subset="value", ignore_index=True)[_SIGNAL_COLUMNS]
    rows = rows.astype({"location": str, "value": float})
    rows.attrs["description"] = "\n".join(file.description for file in files)
    return rows
