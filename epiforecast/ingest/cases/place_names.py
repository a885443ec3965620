"""The names of places. They are the file's names, made longer only if two would be the same."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.ingest.place_columns import is_coarser
from epiforecast.ingest.tables.table import Column
from epiforecast.ingest.text.vocabulary import is_total

UNKNOWN = "Unknown"  # rows that leave their location blank

Texts = tuple[str, ...]


@dataclass(frozen=True)
class Place:
    lineage: Texts  # its name, then those of the places around it; any may be blank
    location: str  # what its cases are published as
    aliases: Texts = ()

    @property
    def name(self) -> str:
        return shortened(self.lineage)[0]


def shortened(lineage: Texts) -> Texts:
    """A blank or "all" within Bavaria is Bavaria."""
    parts = [text for text in lineage if text] or [UNKNOWN]
    while len(parts) > 1 and is_total(parts[0]):
        parts.pop(0)
    return tuple(parts)


def name_places(
    rows: NDArray[np.intp], lineage: list[Column], others: list[Column], chosen: Column | None
) -> list[Place]:
    """`rows` has one row of each place. `others` hold codes and further names."""
    lineages, codes = _texts(rows, lineage), _texts(rows, others)
    first = _texts(rows, [chosen] if chosen else [])
    names = _made_distinct(
        [
            tuple(filter(None, (*before, *shortened(around), *after)))
            for before, around, after in zip(first, lineages, codes, strict=True)
        ]
    )
    synonyms = [
        column.texts_at(rows)
        for column in (lineage[0], *others)
        if not is_coarser(column, lineage[0]) and len(column.labels) >= 0.8 * len(lineage[0].labels)
    ]
    uses = [Counter(texts) for texts in synonyms]
    places = []
    for index, (name, around) in enumerate(zip(names, lineages, strict=True)):
        its_own = [t[index] for t, used in zip(synonyms, uses, strict=True) if used[t[index]] == 1]
        aliases = dict.fromkeys([", ".join(shortened(around)[:2]), *its_own])
        places.append(
            Place(around, name, tuple(text for text in aliases if text not in ("", name)))
        )
    return places


def name_wider_places(
    rows: NDArray[np.intp], lineage: list[Column], wider: list[Column]
) -> list[Place]:
    """Each place under the name of the one around it, into which it will be summed."""
    targets = [shortened(texts) for texts in _texts(rows, wider)]
    distinct = list(dict.fromkeys(targets))
    name_of = dict(zip(distinct, _made_distinct(distinct), strict=True))
    return [
        Place(around, name_of[target])
        for around, target in zip(_texts(rows, lineage), targets, strict=True)
    ]


def _texts(rows: NDArray[np.intp], columns: list[Column]) -> list[Texts]:
    return list(zip(*(column.texts_at(rows) for column in columns), strict=True)) or [()] * len(
        rows
    )


def _made_distinct(parts: list[Texts]) -> list[str]:
    """The first part of each, with further parts added until the names differ."""
    lengths = [1] * len(parts)
    for _ in range(max(map(len, parts))):
        names = [", ".join(texts[:length]) for texts, length in zip(parts, lengths, strict=True)]
        uses = Counter(names)
        lengths = [length + (uses[name] > 1) for name, length in zip(names, lengths, strict=True)]
    return names
