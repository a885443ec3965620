"""The real data of the benchmarks: its options, its files and its replays.

docs/benchmark-data.md describes the format.
"""

import argparse
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pandas as pd
from measuring import SHARED, say

KEY = ["forecast_date", "location", "target_date"]
KOREAN_WORKBOOK = "kdca-2023-08-31.xlsx"


def refuse(message):
    say(f"{message} See docs/benchmark-data.md.")
    sys.exit(2)


def data_parser(description, *, replays=False, dates=False):
    """A parser with --data. `replays` and `dates` add the arguments that choose less work."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--data",
        type=Path,
        default=SHARED,
        metavar="FOLDER",
        help="the folder that holds replays/ and files/ (default: ../shared, beside the checkout)",
    )
    if replays:
        parser.add_argument(
            "replays",
            nargs="*",
            metavar="REPLAY",
            help="the name of a folder in FOLDER/replays, or the path of any replay folder",
        )
    if dates:
        parser.add_argument(
            "--dates", type=_positive, metavar="N", help="use only the first N forecast dates"
        )
    return parser


def _positive(text):
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def data_file(data, name):
    """The path of a publisher's file, which must exist."""
    path = data / "files" / name
    if not path.is_file():
        refuse(f"{path} is missing. Give --data a folder that holds files/{name}.")
    return path


@dataclass(frozen=True, eq=False)
class Replay:
    """A forecasting exercise: the inputs, the observed values, and other models' forecasts."""

    folder: Path
    target: str
    truth: pd.DataFrame  # KEY, horizon, observed
    peers: pd.DataFrame | None  # model, KEY, quantile, value

    @property
    def name(self):
        return self.folder.resolve().name

    @property
    def source(self):
        return self.folder / f"{self.target}.csv"

    @property
    def dates(self):
        return sorted(set(self.truth["forecast_date"].dt.date))

    @property
    def is_nowcast(self):
        return bool((self.truth["target_date"] < self.truth["forecast_date"]).all())

    def optional_file(self, name):
        return path if (path := self.folder / name).is_file() else None


def read_replays(names, data, dates=None):
    """The named replays, or all of the data folder's. All are checked before any work starts."""
    if not names:
        names = sorted(path.parent for path in data.glob("replays/*/truth.csv"))
        if not names:
            refuse(
                f"There is no replay in {data / 'replays'}. Give --data a folder that holds "
                "replays/NAME/truth.csv, or give the path of one replay folder."
            )
    return [read_replay(name, data, dates) for name in names]


def read_replay(name, data, dates=None):
    """`name` is a folder in the data folder's replays/, or a path. `dates` keeps the first few."""
    named = data / "replays" / name
    is_bare_name = name == Path(name).name and name != ".."
    folder = named if is_bare_name and named.is_dir() else Path(name)
    if not folder.is_dir():
        refuse(f"The replay {name} is not a folder, and is not in {data / 'replays'}.")
    truth = _read_truth(folder / "truth.csv")
    truth = truth[truth["forecast_date"].isin(sorted(set(truth["forecast_date"]))[:dates])]
    replay = Replay(folder, _read_target(folder), truth, _read_peers(folder / "peers.parquet"))
    if not replay.source.is_file():
        refuse(f"{replay.source} is missing. It must hold the target, {replay.target}.")
    return replay


def _read_target(folder):
    path = folder / "epiforecast.toml"
    try:
        settings = tomllib.loads(path.read_text("utf-8-sig")) if path.is_file() else {}
    except ValueError as error:
        refuse(f"{path} cannot be read: {error}.")
    return (settings.get("forecast", {}).get("targets") or ["cases"])[0]


def _read_truth(path):
    if not path.is_file():
        refuse(f"{path} is missing. It must hold the observed values.")
    try:
        rows = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError as error:
        refuse(f"{path} cannot be read: {error}.")
    rows = _checked(rows, path, KEY, ["horizon", "observed"])
    if not (rows["observed"] >= 0).all():
        refuse(f"{path} has an observed value that is empty or negative. Remove that row.")
    return rows


def _read_peers(path):
    if not path.is_file():
        return None
    try:
        rows = duckdb.read_parquet(str(path)).df()
    except duckdb.Error as error:
        refuse(f"{path} cannot be read: {error}.")
    return _checked(rows, path, ["model", *KEY, "quantile"], ["quantile", "value"])


def _checked(rows, path, key, numbers):
    """The needed columns with their types. No two rows may have the same key."""
    columns = list(dict.fromkeys([*key, *numbers]))
    if missing := [column for column in columns if column not in rows]:
        refuse(f"{path} has no column {', '.join(missing)}.")
    if rows.empty:
        refuse(f"{path} has no rows.")
    rows = rows[columns].astype({"location": str})
    for column in ("forecast_date", "target_date"):
        rows[column] = pd.to_datetime(rows[column], format="%Y-%m-%d", errors="coerce")
        if rows[column].isna().any():
            refuse(f"{path} has a {column} that is not a date. Write YYYY-MM-DD.")
    for column in numbers:
        try:
            rows[column] = pd.to_numeric(rows[column])
        except ValueError as error:
            refuse(f"{path} has text in the column {column}: {error}.")
    if rows.duplicated(key).any():
        refuse(f"{path} has two rows with the same {', '.join(key)}. Keep one of them.")
    return rows
