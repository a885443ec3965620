"""How many of the replays' real editions a scheduled run would hold, and how many faulty ones.

Each edition is loaded whole, as with --strict. A held edition is then accepted, so that each is
compared with the one before. A series that has only one edition is cut into weekly editions. Some
editions are also loaded with a generated fault. Without REPLAY, it runs every replay.
"""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from data_folder import Replay, data_parser, read_replays
from markdown_tables import print_table
from measuring import with_progress

from epiforecast.ingest import read_signal_files
from epiforecast.settings import load_settings
from epiforecast.signals import Signal
from epiforecast.store import decisions
from epiforecast.store.add_editions import Loaded, Origin, Policy, add_editions
from epiforecast.store.database import Store, open_store
from epiforecast.store.staging import Delivery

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
    return [f"{as_of.date()}: {loaded.doubt}"]


def check_editions(replay: Replay, store: Store) -> tuple[dict[str, object], list[str]]:
    """A row of the table, and the reason for each edition that was held without a fault."""
    name = replay.target
    (file,) = read_signal_files(replay.source, name, settings=load_settings(replay.folder))
    editions = list(whole_editions(file.rows))
    count, held, caught = len(editions), [], Counter[str]()
    step = max(count // (2 * TRIALS), 1)
    trials = range(count - 1, 0, -step)[:TRIALS]
    for number, (as_of, rows) in enumerate(with_progress(f"{replay.name}, editions", editions)):
        for fault, spoil in FAULTS.items() if number in trials else ():
            store.db.begin()
            caught[fault] += load(store, spoil(rows, name), file.signal, as_of).is_held
            store.db.rollback()
        held += held_and_accepted(store, rows, file.signal, as_of)
    row: dict[str, object] = {
        "Replay": replay.name,
        "Editions": f"{count} {'real' if has_editions(file.rows) else 'weekly cuts'}",
        "Held": len(held),
        "Held when loaded as changes": "",
    }
    if has_editions(file.rows):
        # A second signal gets the file's own form: only the changes, with an as_of column.
        again = Signal("again", file.signal.unit)
        changes = file.rows.rename(columns={name: again.name}).groupby("as_of")
        row["Held when loaded as changes"] = sum(
            len(held_and_accepted(store, rows, again, as_of)) for as_of, rows in changes
        )
    row |= {f"Held: {fault}": f"{times} of {len(trials)}" for fault, times in caught.items()}
    return row, [f"- {replay.name}, {reason}" for reason in held]


def main() -> None:
    options = data_parser(__doc__, replays=True).parse_args()
    rows, reasons = [], []
    for replay in read_replays(options.replays, options.data):
        with (
            tempfile.TemporaryDirectory() as scratch,
            open_store(Path(scratch), create=True) as store,
        ):
            row, held = check_editions(replay, store)
        rows.append(row)
        reasons += held
    print_table("Editions that were held", rows)
    print(*reasons, sep="\n")


if __name__ == "__main__":
    main()
