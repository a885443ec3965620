"""How many of the replays' real editions a scheduled run would hold, and how many faults.

Each edition is loaded whole, as its publisher gave it, with --strict. One that is held is then
accepted, so that each is judged against the one before. A series that has only one edition is cut
into weekly ones. Some editions are also tried with a fault put in.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from epiforecast.ingest import read_signal_files
from epiforecast.settings import load_settings
from epiforecast.signals import Signal
from epiforecast.store import decisions
from epiforecast.store.database import Store, open_store
from epiforecast.store.editions import Loaded, Origin, Policy, add_editions
from epiforecast.store.staging import Delivery

REPLAYS = Path(__file__).parents[2] / "shared" / "replays"
TRIALS = 8  # of each fault, in the second half of a replay


def last_days(rows: pd.DataFrame, days: int) -> pd.Series:
    return rows["date"] > rows["date"].max() - pd.Timedelta(days=days)


def renamed(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    recent = rows[last_days(rows, 14)].astype({"location": str})
    sizes = recent.groupby("location")[name].sum().sort_values()
    return recent.replace({"location": {sizes.index[len(sizes) // 2]: "Renamed"}})


FAULTS: dict[str, Callable[[pd.DataFrame, str], pd.DataFrame]] = {
    "cut at 60%": lambda rows, _: rows.sort_values("location").head(int(0.6 * len(rows))),
    "renamed": renamed,
    "tenfold week": lambda rows, name: rows.assign(
        **{name: rows[name] * (1 + 9 * last_days(rows, 7))}
    ),
    "other places": lambda rows, _: rows.assign(location=rows["location"].astype(str) + " II"),
}


def has_editions(rows: pd.DataFrame) -> bool:
    return "as_of" in rows and rows["as_of"].nunique() > 1


def whole_editions(rows: pd.DataFrame) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
    if not has_editions(rows):
        for day in pd.date_range(rows["date"].min(), rows["date"].max(), freq="7D")[3:]:
            yield day, rows[rows["date"] < day].drop(columns="as_of", errors="ignore")
        return
    rows = rows.sort_values("as_of", kind="stable")
    for as_of in rows["as_of"].unique():
        known = rows[rows["as_of"] <= as_of].drop_duplicates(["location", "date"], keep="last")
        yield as_of, known.drop(columns="as_of")


def load(store: Store, rows: pd.DataFrame, signal: Signal, as_of: pd.Timestamp) -> Loaded:
    delivery = Delivery(rows, [signal])
    return add_editions(store, delivery, Origin(""), as_of.date(), Policy(strict=True))


def held_and_accepted(
    store: Store, rows: pd.DataFrame, signal: Signal, as_of: pd.Timestamp
) -> list[str]:
    loaded = load(store, rows, signal, as_of)
    if not loaded.is_held:
        return []
    decisions.decide(store, decisions.read_edition(store, loaded.edition_id), "in force")
    return [f"  {as_of.date()}: {loaded.doubt}"]


def replay(folder: Path, store: Store) -> None:
    settings = load_settings(folder)
    name = settings.forecast.targets[0]
    (file,) = read_signal_files(folder / f"{name}.csv", name, settings=settings)
    editions = list(whole_editions(file.rows))
    count, held, caught = len(editions), [], Counter[str]()
    trials = [count - 1 - number * (count // (2 * TRIALS)) for number in range(TRIALS)]
    for number, (as_of, rows) in enumerate(editions):
        for fault, spoil in FAULTS.items() if number in trials else ():
            store.db.begin()
            caught[fault] += load(store, spoil(rows, name), file.signal, as_of).is_held
            store.db.rollback()
        held += held_and_accepted(store, rows, file.signal, as_of)
    kind = "real" if has_editions(file.rows) else "cut"
    faults = ", ".join(f"{fault} {number} of {TRIALS}" for fault, number in caught.items())
    print(f"{folder.name}: {len(held)} of {count} {kind} editions held; {faults}", *held, sep="\n")
    if has_editions(file.rows):
        # As a second signal, in the file's own form: only the changes, with an as_of column.
        again = Signal("again", file.signal.unit)
        changes = file.rows.rename(columns={name: again.name}).groupby("as_of")
        held = [
            line for as_of, rows in changes for line in held_and_accepted(store, rows, again, as_of)
        ]
        print(f"  as changes only: {len(held)} held", *held, sep="\n")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.parent.name for path in REPLAYS.glob("*/truth.csv")):
        with tempfile.TemporaryDirectory() as scratch, open_store(Path(scratch), create=True) as it:
            replay(REPLAYS / name, it)
