"""Finds the header in a grid: below any titles, and perhaps spread over several rows."""

from itertools import pairwise

import numpy as np

from epiforecast.ingest.tables.grid import Grid
from epiforecast.ingest.tables.table import HEADER_JOIN, Column, Kind, Table, even_sample, kind_of
from epiforecast.ingest.text.date_formats import number_as_date
from epiforecast.ingest.text.vocabulary import meaning

_TOP_ROWS = 100
_TOP_COLUMNS = 40
_SAMPLE_ROWS = 40
_DATA_ROWS_THAT_END_THE_SEARCH = 8


class _Top:
    """The first rows, compared with the kinds of value that the columns hold further down."""

    def __init__(self, grid: Grid, filled_rows: np.ndarray) -> None:
        self.rows = {int(i): grid.row(i, _TOP_COLUMNS) for i in filled_rows[:_TOP_ROWS]}
        sample = [grid.row(i, _TOP_COLUMNS) for i in even_sample(filled_rows, _SAMPLE_ROWS)]
        self.kinds = [_usual_kind(cells) for cells in zip(*sample, strict=True)]

    def _count(self, row: int, found: tuple[Kind, ...], usual: tuple[Kind, ...]) -> int:
        cells = zip(self.rows.get(row, ()), self.kinds, strict=False)
        return sum(kind in usual and kind_of(text) in found for text, kind in cells)

    def values(self, row: int) -> int:
        return self._count(row, ("number",), ("number",)) + self._count(row, ("date",), ("date",))

    def is_labels(self, row: int) -> bool:
        return row in self.rows and not self.values(row)

    def score(self, row: int) -> int:
        """How much a row looks like a header; 0 if it cannot be one."""
        cells = self.rows[row]
        if self._count(row, ("date",), ("date",)):
            return 0
        if self.values(row) and meaning(next(filter(None, cells))).has("total", "cumulative"):
            return 0
        labels = self._count(row, ("text",), ("number", "date"))
        dates = self._count(row, ("date",), ("number",)) + len(consecutive_dates(cells))
        words = sum(meaning(text).known and not meaning(text).has("total") for text in cells)
        is_corner = row == min(self.rows) and not cells[0] and all(cells[1:])
        return labels + 2 * dates + words + is_corner

    def header_row(self) -> int | None:
        data_rows = [row for row in self.rows if self.values(row)]
        if not data_rows:
            return max(self.rows, key=lambda row: sum(map(bool, self.rows[row])))
        end = data_rows[:_DATA_ROWS_THAT_END_THE_SEARCH][-1]
        scores = {row: self.score(row) for row in self.rows if row < end}
        if not any(scores.values()):
            return None
        last_best = max(scores, key=lambda row: (scores[row], row))
        return next(row for row in scores if self.rows[row] == self.rows[last_best])


def consecutive_dates(cells: list[str]) -> list[str]:
    """The cells that are numbers, if most are days in a row: 20210301, 20210302..."""
    days = {text: day for text in cells if (day := number_as_date(text))}
    steps = {abs((later - day).days) for day, later in pairwise(days.values())}
    numbers = sum(kind_of(text) == "number" for text in cells)
    return list(days) if 3 <= len(days) == numbers and steps <= {1, 2, 3, 7} else []


def _usual_kind(cells: tuple[str, ...]) -> Kind:
    kinds: list[Kind] = [kind for kind in map(kind_of, cells) if kind != "empty"]
    kind: Kind = "date" if kinds.count("date") > kinds.count("number") else "number"
    return kind if kinds and kinds.count(kind) >= len(kinds) / 4 else "text"


def find_table(grid: Grid, origin: str) -> tuple[Table, int | None]:
    """The table under the header, and the header's row if there is one."""
    filled_rows = np.flatnonzero(grid.cells.any(axis=1))
    if not len(filled_rows):
        return Table(origin, [], filled_rows), None
    top = _Top(grid, filled_rows)
    header = top.header_row()
    if header is None:
        first = last = next(row for row in top.rows if top.values(row)) - 1
        names, title = [""] * grid.cells.shape[1], []
    else:
        first, last, names = _whole_header(grid, top, header)
        title = [text for row, cells in top.rows.items() if row < first for text in cells if text]
        names, title = _without_banner(names, title)

    body = filled_rows[filled_rows > last]
    if header is not None:  # files joined end to end repeat it
        same_start = body[grid.cells[body, 0] == grid.cells[header, 0]]
        repeats = same_start[(grid.cells[same_start] == grid.cells[header]).all(axis=1)]
        body = np.setdiff1d(body, repeats, assume_unique=True) if len(repeats) else body
    is_block = len(body) and body[-1] - body[0] + 1 == len(body)
    cells = grid.cells[body[0] : body[-1] + 1] if is_block else grid.cells[body]
    columns = [
        Column(name or f"#{i + 1}", cells[:, i], grid.texts)
        for i, name in enumerate(names)
        if name or cells[:, i].any()
    ]
    return Table(origin, columns, body + 1, " ".join(title)), header


def _whole_header(grid: Grid, top: _Top, header: int) -> tuple[int, int, list[str]]:
    """Its first and last rows, and the names. A row next to it joins if it adds names."""
    used = np.count_nonzero(grid.cells[header + 1 : header + _TOP_ROWS], axis=0) > 0

    def names(first: int, last: int) -> list[str]:
        return _joined([grid.row(row) for row in range(first, last + 1)], used)

    def clarity(first: int, last: int) -> int:
        return len(set(names(first, last)) - {""})

    first = last = header
    while top.is_labels(last + 1) and clarity(first, last + 1) > clarity(first, last):
        last += 1
    while _is_banner(top, first - 1) and clarity(first - 1, last) > clarity(first, last):
        first -= 1
    joined = names(first, last)
    if top.is_labels(last + 1) and top.score(last + 1) > 2:  # tags, or a second language
        last += 1
    return first, last, joined


def _is_banner(top: _Top, row: int) -> bool:
    return top.is_labels(row) and (any(top.rows[row][1:]) or meaning(top.rows[row][0]).known)


def _joined(rows: list[list[str]], used: np.ndarray) -> list[str]:
    """A label in an upper row also applies to the blanks on its right, like a merged cell."""
    for upper, lower in reversed(list(pairwise(rows))):
        for i in range(1, len(upper)):
            if not upper[i] and lower[i] and lower[i - 1] and used[i]:
                upper[i] = upper[i - 1]
    return [
        HEADER_JOIN.join(dict.fromkeys(" ".join(part.split()) for part in parts if part))
        for parts in zip(*rows, strict=True)
    ]


def _without_banner(names: list[str], title: list[str]) -> tuple[list[str], list[str]]:
    """A single label above a row of places is a title, not a part of their names."""
    split = [name.split(HEADER_JOIN, 1) for name in names if HEADER_JOIN in name]
    banners = {upper for upper, _ in split}
    if len(banners) != 1 or len(split) < 2 or all(meaning(lower).known for _, lower in split):
        return names, title
    return [name.split(HEADER_JOIN, 1)[-1] for name in names], [*title, *banners]
