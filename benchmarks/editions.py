"""How many of the replays' real editions a scheduled run would hold.

Each edition is loaded whole, as its publisher gave it, with --strict. One that is held is then
accepted, so that each is judged against the one before. A series that has only one edition is cut
into weekly ones, which tests the check of new days alone.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from epiforecast.ingest import ReadOptions, read_signal_files
from epiforecast.settings import load_settings
from epiforecast.store import decisions
from epiforecast.store.database import open_store
from epiforecast.store.editions import Origin, Policy, add_editions
from epiforecast.store.staging import Delivery

REPLAYS = Path(__file__).parents[2] / "shared" / "replays"


def whole_editions(rows: pd.DataFrame) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
    if "as_of" not in rows or rows["as_of"].nunique() == 1:
        for day in pd.date_range(rows["date"].min(), rows["date"].max(), freq="7D")[3:]:
            yield day, rows[rows["date"] < day].drop(columns="as_of", errors="ignore")
        return
    rows = rows.sort_values("as_of", kind="stable")
    for as_of in rows["as_of"].unique():
        known = rows[rows["as_of"] <= as_of].drop_duplicates(["location", "date"], keep="last")
        yield as_of, known.drop(columns="as_of")


def main(names: list[str]) -> None:
    for replay in [REPLAYS / name for name in names] or sorted(REPLAYS.glob("*/truth.csv")):
        folder = replay if replay.is_dir() else replay.parent
        settings = load_settings(folder)
        target = settings.forecast.targets[0]
        (file,) = read_signal_files(folder / f"{target}.csv", target, ReadOptions(), None, settings)
        held, count = [], 0
        with (
            tempfile.TemporaryDirectory() as scratch,
            open_store(Path(scratch), create=True) as store,
        ):
            for as_of, rows in whole_editions(file.rows):
                delivery, count = Delivery(rows, [file.signal]), count + 1
                loaded = add_editions(
                    store, delivery, Origin(""), as_of.date(), Policy(strict=True)
                )
                if loaded.is_held:
                    held.append(f"  {as_of.date()}: {loaded.doubt}")
                    decisions.decide(
                        store, decisions.read_edition(store, loaded.edition_id), "in force"
                    )
        kind = "real" if "as_of" in file.rows and file.rows["as_of"].nunique() > 1 else "cut"
        print(
            f"{folder.name}: {len(held)} of {count} {kind} editions held",
            *held,
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
