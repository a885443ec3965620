"""Sources as tidy rows."""

from collections.abc import Mapping

import pandas as pd

from epiforecast import ingest
from epiforecast.library.arguments import (
    AnySettings,
    Signals,
    Source,
    WarningRunner,
    parse_settings,
    parse_unit,
    read_files,
)
from epiforecast.pipeline.in_memory import signal_data_of
from epiforecast.signals import CASES

_SIGNAL_COLUMNS = ["signal", "unit", "location", "date", "as_of", "value"]


def read_cases(cases: Source, *, settings: AnySettings = None) -> pd.DataFrame:
    """New cases as tidy rows: location, date, cases, and as_of, imported or deaths if present.

    `cases` is a DataFrame, a path or a URL, in any layout that `epiforecast ingest` reads.
    `attrs["description"]` of the result says how it was read.
    """
    case_file = ingest.read_signal_files(cases, CASES.name, settings=parse_settings(settings))[0]
    WarningRunner().warn_all(case_file.warnings)
    case_file.rows.attrs["description"] = case_file.description
    return case_file.rows


def read_signals(
    source: Signals,
    *,
    signal: str | None = None,
    unit: str | None = None,
    signal_column: str | None = None,
    settings: AnySettings = None,
) -> pd.DataFrame:
    """Any signals as tidy rows: signal, unit, location, date, as_of and value.

    The keywords are the options of `epiforecast ingest`. `source` may also map names to sources.
    The result, or several joined with `pandas.concat`, can be given to the other functions.
    """
    settings = parse_settings(settings)
    if isinstance(source, Mapping) or not (signal or unit or signal_column):
        files = read_files(source, settings)
    else:
        options = ingest.ReadOptions(signal_column=signal_column)
        stated = parse_unit(unit) if unit else None
        files = ingest.read_signal_files(source, signal, options, stated, settings)
        WarningRunner().warn_all(warning for file in files for warning in file.warnings)
    data = signal_data_of(files, settings)
    rows = pd.concat(
        its.rename(columns={name: "value"}).assign(signal=name, unit=data.signals[name].unit.value)
        for name, its in data.reports.items()
    )
    rows = rows.dropna(subset="value", ignore_index=True)[_SIGNAL_COLUMNS]
    rows = rows.astype({"location": str, "value": float})
    rows.attrs["description"] = "\n".join(file.description for file in files)
    return rows
