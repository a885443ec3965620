"""Which place each row is about."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epiforecast.ingest import size_limits
from epiforecast.ingest.built_in_places import korean_region
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.place_names import Place, name_places, name_wider_places
from epiforecast.ingest.cases.renamed_places import joined_by_code
from epiforecast.ingest.cases.strata import is_stratum
from epiforecast.ingest.place_columns import (
    holds_codes,
    is_coarser,
    is_place_column,
    is_plainly_named,
    level,
)
from epiforecast.ingest.row_groups import combine, count_distinct, first_rows
from epiforecast.ingest.tables.table import Column
from epiforecast.ingest.text.names import fold
from epiforecast.ingest.text.numbers import is_missing
from epiforecast.ingest.text.vocabulary import is_total
from epiforecast.phrases import quoted
from epiforecast.signals import UNNAMED


@dataclass(frozen=True)
class Places:
    of_row: NDArray[np.int32]  # indices into `all`
    all: list[Place]
    columns: list[Column]  # the first names the locations


def find_places(
    dated: Dated, unused: list[Column], asked: str | None, line_list: bool, notes: Notes
) -> Places:
    """Always the finest places, so that totals can be found before any are merged."""
    chosen = dated.table.named(asked, "--location-column") if asked else None
    columns = _candidates(dated, unused, chosen, line_list)
    if not columns:
        return Places(np.zeros(len(dated.table), np.int32), [Place((UNNAMED,), UNNAMED)], [])
    own = chosen if chosen and line_list else _finest(columns, dated, line_list)
    wider = [column for column in columns if _is_wider(column, own, line_list)]
    wider.sort(key=lambda column: (level(column), len(column.labels)), reverse=True)
    others = [] if line_list else [c for c in columns if c is not own and c not in wider]
    lineage = _tidied([own, *wider], dated)
    lineage[0], former_names = joined_by_code(lineage[0], others, dated, notes)
    of_row = _identify(dated, lineage, others)
    first = first_rows(of_row)
    size_limits.check(dated.table.origin, len(first), size_limits.LOCATIONS, "locations")

    if chosen and (chosen in wider or len(chosen.labels) < 0.8 * len(own.labels)):
        around = [column for column in wider if is_coarser(column, chosen)]
        places = name_wider_places(first, lineage, [chosen, *around])
    else:
        places = name_places(first, lineage, others, None if chosen is own else chosen)
    places = [replace(p, aliases=(*p.aliases, *former_names.get(p.location, ()))) for p in places]
    return Places(of_row, places, [chosen or own, *columns])


def with_same_locations(places: Places, same: Mapping[str, str], notes: Notes) -> Places:
    """Applies locations.same. A renamed place becomes one series with the place of that name."""
    used = {p.location: same[p.location] for p in places.all if p.location in same}
    if not used:
        return places
    notes.facts += [f"{quoted(old)} read as {quoted(new)}" for old, new in list(used.items())[:3]]
    renamed = [replace(p, location=used.get(p.location, p.location)) for p in places.all]
    if len({place.location for place in places.all}) < len(renamed):  # they will be summed
        return replace(places, all=renamed)
    into, _ = pd.factorize(pd.Index([place.location for place in renamed]))
    kept = [renamed[index] for index in first_rows(into)]
    return Places(into[places.of_row].astype(np.int32), kept, places.columns)


def _candidates(
    dated: Dated, unused: list[Column], chosen: Column | None, line_list: bool
) -> list[Column]:
    found = [column for column in unused if column is chosen or is_place_column(column)]
    if line_list:  # other columns may be places of travel, birth or treatment
        plain = [
            c for c in found if c is chosen or (is_plainly_named(c) and not c.says.only("code"))
        ]
        return plain or [c for c in found if not holds_codes(c) and np.mean(c.cells != 0) > 0.8]
    if any(column.says.has("name") or not holds_codes(column) for column in found):
        return found
    rest = [column for column in unused if column not in found]
    names = [column for column in rest if column.kind == "text" and _is_called_name(column)]
    return [*found, *names] or [column for column in rest if _acts_as_places(column, dated)]


def _is_called_name(column: Column) -> bool:
    return column.says.has("name") and not column.says.has(
        "topic", "measure", "age", "sex", "stratum", "day"
    )


def _acts_as_places(column: Column, dated: Dated) -> bool:
    """Whether its values look like places, if its header is blank or in an unknown language."""
    said = column.says
    if said.has("topic", "type", "age", "sex", "stratum", "stamp") or is_stratum(column):
        return False
    if column.kind != "text" and not said.only("id"):
        return False
    if len(column.labels) == 1:
        return column.is_unnamed or korean_region(column.labels[0]) is not None
    return dated.rows_a_moment(column) > 1.3 and len(column.labels) < len(column.cells)


def _finest(columns: list[Column], dated: Dated, line_list: bool) -> Column:
    """Names rather than codes, unless the codes are of much smaller places."""

    def fineness(column: Column) -> tuple[int, ...]:
        is_filled = not line_list or np.mean(column.cells != 0) > 0.8
        places = len(set(column.labels) - {""})
        finer_than = sum(is_coarser(other, column) for other in columns)
        return int(is_filled), places, is_plainly_named(column), finer_than, column.says.has("name")

    finest = max(columns, key=fineness)
    names = [column for column in columns if not holds_codes(column)]
    if not names:
        return finest
    named = max(names, key=fineness)
    if line_list:
        return named
    # There may be fewer provinces than countries, if only some countries are split.
    finer = [column for column in names if is_coarser(named, column) and is_plainly_named(column)]
    finer = [column for column in finer if not _groups(column, named, dated)]
    named = max(finer, key=level, default=named)
    named_places = count_distinct(*(column.codes for column in names))
    return finest if len(finest.labels) > 1.5 * named_places else named


def _groups(column: Column, named: Column, dated: Dated) -> bool:
    """Whether it puts places together and splits none, as a "region" of several countries does."""
    is_split = dated.rows_a_moment(named, column) > dated.rows_a_moment(named)
    return not is_split and len(column.labels) < len(named.labels)


def _is_wider(column: Column, own: Column, line_list: bool) -> bool:
    """Whether it names the places around those of `own`, and is not another name for them."""
    if column is own or not is_plainly_named(column) or column.says.has("code", "id"):
        return False
    if line_list and _cuts_across(column, own):
        return False
    if is_coarser(column, own) or column.says.has("continent"):
        return True
    return not line_list and len(column.labels) < 0.8 * len(own.labels)


def _cuts_across(column: Column, own: Column) -> bool:
    """Whether one place appears under several labels, as with a patient's nationality."""
    labels_of_place = np.bincount(own.codes[first_rows(combine(own.codes, column.codes))])
    namesakes = 0.2 if column.says.has("country") else 0.8  # the share of rows with a shared name
    return bool(np.mean(labels_of_place[own.codes] > 1) > namesakes)


def _tidied(lineage: list[Column], dated: Dated) -> list[Column]:
    """With merged cells filled, R's NA for "no sub-region" blanked, and one spelling per name."""
    *finer, widest = lineage
    filled = widest.filled_down()
    if filled is not widest and not widest.says.has("continent"):
        apart = count_distinct(dated.moment, filled.codes, *(column.codes for column in finer))
        widest = (
            filled if apart > count_distinct(dated.moment, *(c.codes for c in lineage)) else widest
        )
    own, *wider = [*finer, widest]
    if wider:
        absent = own.where(bool(text) and is_missing(text) for text in own.labels)
        if len(np.unique(wider[0].codes[absent])) > 1:
            own = replace(own, cells=np.where(absent, 0, own.cells))
    return [_one_spelling(own, dated), *wider]


def _one_spelling(column: Column, dated: Dated) -> Column:
    """SEOUL on some days and Seoul on others are one place, under its commoner spelling."""
    keys = [" ".join(fold(text).split()) for text in column.labels]
    if len(set(keys)) == len(keys):
        return column
    commonest = {
        keys[code]: column.labels[code]
        for code in np.argsort(np.bincount(column.codes), kind="stable")
    }
    merged = Column.of(column.name, [commonest[key] for key in keys], column.codes)
    side_by_side = dated.rows_a_moment(column) - dated.rows_a_moment(merged)
    return merged if side_by_side < 0.5 else column


def _identify(dated: Dated, lineage: list[Column], others: list[Column]) -> NDArray[np.int32]:
    """A further column counts only if it separates rows of one name and date.

    A country that moves to another WHO region, or lacks its code on some rows, stays one place.
    """
    own, *wider = lineage
    place = own.codes
    nameless = own.where(not text or is_total(text) for text in own.labels)
    for column in (*wider, *others):
        finer = combine(place, column.codes)
        if finer.max() == place.max():
            continue
        if count_distinct(finer, dated.moment) > count_distinct(place, dated.moment):
            place = finer
        elif column in wider and nameless.any():
            place = combine(place, np.where(nameless, column.codes, 0))
    return place
