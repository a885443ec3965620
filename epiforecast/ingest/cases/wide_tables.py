"""Wide tables to long ones: a column for each date, location or age group becomes rows."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from epiforecast.age_bands import parse_band
from epiforecast.errors import InputError
from epiforecast.ingest.built_in_places import korean_region
from epiforecast.ingest.cases.count_columns import COUNT_WORDS, NOT_CASES, names_cases
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.notes import LeftOut, Notes
from epiforecast.ingest.cases.stacking import STACKED, Split, stack, stacked
from epiforecast.ingest.cases.strata import is_stratum_label
from epiforecast.ingest.place_columns import is_place_column
from epiforecast.ingest.tables.header import consecutive_dates
from epiforecast.ingest.tables.table import HEADER_JOIN, Column, Table
from epiforecast.ingest.text.date_formats import is_date
from epiforecast.ingest.text.numbers import is_number
from epiforecast.ingest.text.vocabulary import is_total, meaning
from epiforecast.phrases import quoted_list
from epiforecast.settings.reading import ReadOptions

_ABOUT_A_ROW = ("population", "code", "id", "coordinate", "date", "day", "week", "month", "year")
_MEASURES = ("cases", "positive", "deaths", "new", "cumulative", "total", "count", "rate", "other")
_MANY_COLUMNS = 8
_PLACE_CODE = re.compile("[A-Z]{1,3}")


def stack_dates(table: Table, options: ReadOptions) -> Table:
    keys = {column: _date_and_measure(column.name) for column in table.columns}
    figures = set(consecutive_dates([column.name for column in table.columns]))
    dated = [column for column, (key, _) in keys.items() if is_date(key) or key in figures]
    if len(dated) < 2:
        return table
    are_editions = _are_editions(table, {column: keys[column][0] for column in dated}, options)
    if not are_editions and options.date_column and table.find(options.date_column):
        return table
    # A mistyped date is stacked too, so that the error can name it.
    after = table.columns[table.columns.index(dated[0]) :]
    chosen = {*dated, *(c for c in after if re.match(r"\d+[-/.]\d", c.name))}
    split = {c: keys[c] for c in table.columns if c in chosen}
    sums = [c for c in table.columns if c not in split and c.says.has(*_MEASURES)]
    sums = [c for c in sums if c.kind == "number" and not c.says.has(*_ABOUT_A_ROW)]
    long = stack(table.without(sums), split, "edition" if are_editions else "date")[0]
    return long.take(long.columns[-1].cells != 0) if are_editions else long


def _are_editions(table: Table, headers: dict[Column, str], options: ReadOptions) -> bool:
    """Whether the rows have dates too, and no column has a value for a date after its own."""
    down = [c for c in table.columns if c.kind == "date" and c not in headers]
    if len(down) != 1 or down[0].says.has("stamp") or len(down[0].labels) < 3:
        return False
    across = Column.of("", list(headers.values()), np.arange(len(headers)))
    try:
        row_days, editions = (table.dates(one, options).days for one in (down[0], across))
    except (InputError, IndexError):
        return False
    is_later = row_days[:, None] > editions + 6
    is_filled = np.transpose([column.where(map(is_number, column.labels)) for column in headers])
    return bool(not (is_later & is_filled).any() and (row_days > editions.min()).any())


def _date_and_measure(name: str) -> tuple[str, str]:
    first, _, second = name.partition(HEADER_JOIN)
    if second and is_date(second):
        return second, first
    return (first, second) if second and meaning(second).has(*_MEASURES) else (first, STACKED)


def stack_places(dated: Dated, options: ReadOptions, notes: Notes) -> Dated:
    table = dated.table
    if options.cases_column and table.find(options.cases_column):
        return dated
    numbers = [c for c in table.columns if c.kind == "number" and not c.headers]
    groups = [
        c for c in numbers if is_stratum_label(c.name) and not c.says.has("local", "imported")
    ]
    if len(groups) > 1:
        if sums := [
            c for c in numbers if c not in groups and (is_total(c.name) or names_cases(c.says))
        ]:
            if sum(bool(parse_band(column.name)) for column in groups) > 1:
                others = [column for column in groups if not parse_band(column.name)]
                notes.sums_of_ages = [column.name for column in (*sums, *others)]
            return replace(dated, table=table.without(groups))
        return stacked(dated, {column: (column.name, STACKED) for column in groups}, "stratum")
    if options.location_column or not _has_one_row_a_date(dated):
        return dated

    split = _places_with_measures(numbers) or _bare_places(table, numbers)
    unused = [column for column in numbers if column not in split]
    names = list(dict.fromkeys(place for place, _ in split.values()))
    if not split or _are_measures(names, unused):
        return dated
    if understood := [column for column in unused if column.says.known]:
        size = max(_size_beside(table, column, split) for column in understood)
        notes.left_out.append(LeftOut(quoted_list(c.name for c in understood), size=size))
    if unknown := [column.name for column in unused if not column.says.known]:
        notes.warnings.append(
            f"{table.origin}: left out {quoted_list(unknown)}, because the header does not look "
            "like the name of a location. If it is a location, rename the column."
        )
    constants = [
        column for column in table.columns if is_place_column(column) and column not in split
    ]
    has_other_signs = (
        all(column.name.islower() for column in split)
        or any(not column.says.has("country", "continent", "code") for column in constants)
        or any(column.says.has("rate", "test") for column in unused)
    )
    if len(names) < _MANY_COLUMNS and has_other_signs and not any(map(korean_region, names)):
        notes.warnings.append(
            f"{table.origin}: {quoted_list(names)} are read as locations. "
            "If one of these columns holds the cases, name it with --cases-column."
        )
    notes.facts.append("a column for each location")
    return stacked(replace(dated, table=table.without([*unused, *constants])), split, "location")


def _are_measures(names: list[str], unused: list[Column]) -> bool:
    """Whether the columns are measures, such as a laboratory's specimens and pathogens."""
    places = [name for name in names if not re.fullmatch("[A-Z]{2}", name)]
    said = [meaning(name) for name in places]
    measures = sum(one.has("pathogen", "test", "other", "deaths", "rate") for one in said)
    if measures and (len(names) < _MANY_COLUMNS or 4 * measures >= len(names)):
        return not any(map(korean_region, names))
    has_tests = any(column.says.has("test") for column in unused)
    return has_tests and any(re.search(r"\b[AB]\b", name) for name in names)  # influenza A and B


def _size_beside(table: Table, column: Column, parts: Split) -> float:
    """The size of a column of totals, as a multiple of the locations' sum."""
    if not is_total(column.name) or len({measure for _, measure in parts.values()}) > 1:
        return 0.0
    try:
        total, *summed = (table.numbers(one) for one in (column, *parts))
    except InputError:
        return 0.0
    is_running = np.nanmax(total, initial=0) >= 0.9 * np.nansum(summed) and len(total) > 2
    return 0.0 if is_running else float(np.nansum(total) / max(np.nansum(summed), 1))


def _has_one_row_a_date(dated: Dated) -> bool:
    """Separate rows for each measure, such as confirmed and deceased, are allowed."""
    return not any(
        dated.rows_a_moment(column) > 1.3
        for column in dated.table.columns
        if is_place_column(column)
        or column.says.only("age", "sex", "code")
        or (column.kind == "text" and not column.says.known)
    )


def _bare_places(table: Table, numbers: list[Column]) -> Split:
    is_code = {column: bool(_PLACE_CODE.fullmatch(column.name)) for column in numbers}
    mostly_codes = 2 * sum(is_code.values()) > len(numbers) > 1
    many = len(numbers) >= _MANY_COLUMNS

    def is_place(column: Column) -> bool:
        said = column.says
        if is_code[column] and mostly_codes:  # ID is Idaho, and NO is Norway
            return True
        if said.known:
            return not said.has(*COUNT_WORDS, *NOT_CASES, *_ABOUT_A_ROW, "age", "sex")
        is_count = said.has("count") and column.name.islower()  # Val d'Oise is a place
        return many or not (is_count or said.has("cases", "positive", *NOT_CASES))

    places = [column for column in numbers if is_place(column)]
    # A location with no counts, or with more text than counts, is kept so that it gets a message.
    rest = [c for c in table.columns if not (c.says.known or c.is_unnamed or c in numbers)]
    mixed = [c for c in rest if c.kind == "text" and any(map(is_number, c.sample))]
    empty = [column for column in rest if column.kind == "empty"]
    is_one_region = len(numbers) == 1 and korean_region(numbers[0].name)
    if not places or (len(places) + len(mixed) < 2 and not is_one_region):
        return {}
    for column in numbers:  # a column of cases must be their total, or these are not locations
        said = column.says
        is_cases = column not in places and said.only(*COUNT_WORDS) and not said.has("cumulative")
        if is_cases and not said.only("total") and not _is_sum(table, column, places):
            return {}
    return {column: (column.name, STACKED) for column in (*places, *mixed, *empty)}


def _is_sum(table: Table, total: Column, parts: list[Column]) -> bool:
    try:
        summed = np.nansum([table.numbers(part) for part in parts], axis=0)
        return np.mean(np.isclose(table.numbers(total), summed, rtol=0.05)) > 0.8
    except InputError:
        return is_total(total.name) and len(parts) >= _MANY_COLUMNS


def _places_with_measures(numbers: list[Column]) -> Split:
    """Headers such as "Seoul cases" and "Seoul deaths", or "cases_Seoul"."""
    ways = {column: _ways_to_split(column.name) for column in numbers}
    shared = Counter(measure for found in ways.values() for _, measure in found)
    split = {}
    for column, found in ways.items():
        # The longest that is widely shared: "Seoul / new cases", but "cases / New York".
        enough = max(2, max((shared[measure] for _, measure in found), default=0) / 4)
        if usable := [way for way in found if shared[way[1]] >= enough]:
            split[column] = max(usable, key=lambda way: len(way[1]))
    places = {place for place, _ in split.values() if not meaning(place).known}
    plainly_places = all(
        HEADER_JOIN in column.name or korean_region(place) or re.fullmatch("[A-Z]\\S+", place)
        for column, (place, _) in split.items()
    )
    if len(split) < 0.7 * len(numbers) or len(places) < (2 if plainly_places else 3):
        return {}
    return split


def _ways_to_split(name: str) -> list[tuple[str, str]]:
    separator = HEADER_JOIN if HEADER_JOIN in name else r"[ _.:(-]+"
    cuts = [
        (name[: cut.start()], name[cut.end() :].rstrip(")")) for cut in re.finditer(separator, name)
    ]
    return [
        (place, measure)
        for before, after in cuts
        for place, measure in ((before, after), (after, before))
        if _could_name_a_place(place)
        and meaning(measure).only(*_MEASURES, "test", "imported", "local")
    ]


def _could_name_a_place(text: str) -> bool:
    """The "probable" of "probable cases" cannot. MA can, though it also means a moving average."""
    is_measure = meaning(text).only(*_MEASURES, "test") and not is_total(text)
    return bool(text) and (not is_measure or bool(_PLACE_CODE.fullmatch(text)))
