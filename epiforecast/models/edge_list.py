"""Reads a text file with two people on each line."""

import csv
import re
import unicodedata
import warnings
from array import array
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

import numpy as np

from epiforecast.errors import DataWarning, InputError
from epiforecast.text_files import read_text

Row = tuple[int, list[str]]

_SAMPLE_ROWS = 50
_HEADINGS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("origin", "destination"),
    ("infector", "infectee"),
    ("ego", "alter"),
    ("case", "contact"),
    ("person", "contact"),
    *((f"{word}{one}", f"{word}{other}")
      for word in ("node", "person", "id", "vertex") for one, other in ("12", "ab")),
)  # fmt: skip
_CELL_ERROR = r"#(N/A|[A-Z/0]+[!?])"
_NOT_DATA = re.compile(rf"""[\s,;|"]*$|\s*"?(?!{_CELL_ERROR})(#|%|sep=)""")
_NO_NAME = re.compile(rf"|-|NA|N/A|n/a|NaN|nan|NULL|null|{_CELL_ERROR}")
_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE]\+\d\d?)?")


def read_edge_list(path: Path) -> tuple[np.ndarray, int]:
    """Links as pairs of numbers from 0, and how many people they name.

    The separator is detected; a title, a heading row and lines that start with # or % are skipped.
    """
    rows = _rows(read_text(path, any_code_page=True), path)
    sample = list(islice(rows, _SAMPLE_ROWS))
    skipped, columns = _layout(sample)
    heading = sample[skipped - 1][1] if skipped else None
    numbers: dict[str, int] = {}
    ends, widest = array("i"), 0
    for line, cells in chain(sample[skipped:], rows):
        if cells == heading:
            continue
        if len(cells) <= max(columns) or any(_NO_NAME.fullmatch(cells[at]) for at in columns):
            raise InputError(
                f"{path}, line {line}: a link needs two people. Complete or remove it."
            )
        widest = max(widest, len(cells) - cells.count(""))
        ends.extend(numbers.setdefault(_name(cells[column]), len(numbers)) for column in columns)
    if not numbers:
        raise InputError(f"{path}: has no links. Write two people on each line, such as 1,2.")
    links = np.asarray(ends).reshape(-1, 2)
    if widest > 2:
        one, other = sorted(column + 1 for column in columns)
        _warn(path, f"columns {one} and {other} are read as the people. The rest are ignored.")
    first = sample[0][1]
    if not skipped and not _is_numbered(first) and len(links) > 1 and links[1:].min() > 1:
        _warn(
            path,
            f"{first[0]!r} and {first[1]!r} are read as people. "
            "If they are headings, call them source and target.",
        )
    _point_out_odd_names(list(numbers), path)
    return links, len(numbers)


def _rows(text: str, path: Path) -> Iterator[Row]:
    separator = _separator([line for _, line in islice(_lines(text), _SAMPLE_ROWS)])
    for number, line in _lines(text):
        if '"' not in line:
            cells = line.split(separator)
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: {error}. Correct that line.") from None
        yield number, [cell.strip() for cell in cells]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, match in enumerate(re.finditer("^.*$", text, re.MULTILINE), 1):
        if not _NOT_DATA.match(match[0]):
            # NetworkX writes each link's attributes after it, in braces.
            yield number, match[0].partition(" {")[0].lstrip("\ufeff")


def _separator(lines: list[str]) -> str | None:
    """None means spaces."""
    common = (mark for mark in "\t;|," if sum(mark in line for line in lines) > len(lines) / 2)
    return next(common, None)


def _layout(sample: list[Row]) -> tuple[int, tuple[int, int]]:
    """How many rows come before the links, and which two columns name the people."""
    rows = [cells for _, cells in sample]
    for index, cells in enumerate(rows):
        words = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
        for one, other in _HEADINGS:
            if one in words and other in words:
                return index + 1, (words.index(one), words.index(other))
    if rows and len(rows[0]) > 2 and not rows[0][0]:
        return 1, (1, 2)  # Row numbers under an empty heading, as pandas and R write them.
    numbered = [_is_numbered(cells) for cells in rows]
    start = numbered.index(True) if any(numbered) else 0
    return start if sum(numbered) >= max(start, 0.9 * (len(rows) - start)) else 0, (0, 1)


def _is_numbered(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in cells[:2])


def _name(cell: str) -> str:
    """One spelling for 700, 700.0 and 7e+02, and for letters that Unicode writes in two ways."""
    name = unicodedata.normalize("NFKC", cell)
    if not name.isdigit() and _NUMBER.fullmatch(name) and Decimal(name) == int(Decimal(name)):
        return str(int(Decimal(name)))
    return name


def _point_out_odd_names(names: list[str], path: Path) -> None:
    """A misspelt name creates a second person, and breaks a chain of transmission."""
    words = [name for name in names if not _NUMBER.fullmatch(name)]
    if 0 < len(words) <= len(names) / 5:
        _warn(path, f"most people are numbers, but {words[0]!r} is read as a person too.")
    plain_forms: dict[str, str] = {}
    for name in words:
        earlier = plain_forms.setdefault(" ".join(name.casefold().rstrip(".").split()), name)
        if earlier != name:
            remedy = "If they are one person, use one spelling."
            _warn(path, f"{earlier!r} and {name!r} are read as two people. {remedy}")
            return


def _warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}", DataWarning, stacklevel=5)
