"""Stacks several columns of a table into one."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.tables.table import Column, Table

STACKED = "value"  # the name of stacked columns whose headers do not say what they count

Split = dict[Column, tuple[str, str]]  # a header as a key (date, place or group) and a measure


def stacked(dated: Dated, split: Split, key_name: str) -> Dated:
    table, rows = stack(dated.table, split, key_name)
    as_of = None if dated.as_of is None else dated.as_of[rows]
    return replace(dated, table=table, day=dated.day[rows], as_of=as_of)


def stack(table: Table, split: Split, key_name: str) -> tuple[Table, NDArray[np.intp]]:
    """The long table, and the row of the wide one that each of its rows came from."""
    blocks: dict[tuple[str, int], dict[str, Column]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for column, (key, measure) in split.items():
        blocks.setdefault((key, seen[key, measure]), {})[measure] = column  # keeps duplicates
        seen[key, measure] += 1
    rows = np.tile(np.arange(len(table)), len(blocks))
    block = np.repeat(np.arange(len(blocks), dtype=np.int32), len(table))
    keys = Column.of(key_name, [key for key, _ in blocks], block)
    long = [replace(keys, headers=keys)]
    blank = Column("", np.zeros(len(table), np.int32), next(iter(split)).texts)
    for measure in dict.fromkeys(measure for _, measure in split.values()):
        parts = [columns.get(measure, blank) for columns in blocks.values()]
        headers = Column.of("", [part.name for part in parts], block)
        long.append(Column(measure, np.concatenate([p.cells for p in parts]), blank.texts, headers))
    rest = table.without(split).take(rows)
    return replace(rest, columns=[*rest.columns, *long]), rows
