"""Places with two names: joins names that share a code, and warns about the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from epiforecast.ingest.cases.dated_table import Dated, as_date
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.place_names import Place
from epiforecast.ingest.cases.report_arithmetic import newest
from epiforecast.ingest.place_columns import holds_codes, is_coarser
from epiforecast.ingest.row_groups import combine, first_rows
from epiforecast.ingest.tables.table import Column
from epiforecast.ingest.text.names import name_key
from epiforecast.ingest.text.numbers import is_missing
from epiforecast.ingest.text.vocabulary import is_total, meaning
from epiforecast.phrases import listed, quoted
from epiforecast.settings.locations import how_to_join

_LEAST_CODES_A_NAME = 0.5  # with fewer codes, the codes are those of wider places
_MOST_WARNINGS = 5
_SURE_TOTAL = 10


def joined_by_code(
    names: Column, others: list[Column], dated: Dated, notes: Notes
) -> tuple[Column, dict[str, list[str]]]:
    """The column with each code's newest name, and the former names for each newest name."""
    former: dict[str, list[str]] = defaultdict(list)
    for codes in others:
        is_own_code = holds_codes(codes) and not is_coarser(codes, names)
        if not is_own_code or len(codes.labels) < _LEAST_CODES_A_NAME * len(names.labels):
            continue
        names = _in_newest_spelling(names, codes, dated, former)
    if former:
        pairs = [f"{quoted(old)} as {quoted(new)}" for new, its in former.items() for old in its]
        notes.facts.append(f"{listed(pairs, 4)}, because the codes are the same")
    return names, former


def warn_of_renamed_places(
    reports: pd.DataFrame, places: Sequence[Place], cumulative: bool, origin: str, notes: Notes
) -> None:
    """`reports` hold new counts, so a running total's first row is its opening balance."""
    by_place = newest(reports).groupby("place")
    spans = by_place["day"].agg(["min", "max"])
    if (spans.nunique() == 1).all():
        return
    pairs = dict.fromkeys(_alike_and_never_together(reports, places, spans))
    if cumulative:
        pairs |= dict.fromkeys(_takeovers(newest(reports), places, spans))
    for old, new in list(pairs)[:_MOST_WARNINGS]:
        before, after = places[old].location, places[new].location
        effect = ", and its whole running total counts as new on that day" * cumulative
        if before != after:
            notes.warnings.append(
                f"{origin}: {quoted(after)} seems to continue {quoted(before)} from "
                f"{as_date(spans['min'][new])}. It is read as another location{effect}. "
                f"{how_to_join(before, after)}"
            )


def _in_newest_spelling(
    names: Column, codes: Column, dated: Dated, former: dict[str, list[str]]
) -> Column:
    pair = combine(names.codes, codes.codes)
    first = first_rows(pair)
    pairs = pd.DataFrame({"name": names.texts_at(first), "code": codes.texts_at(first)})
    is_coded = [not is_missing(code) and bool(code.strip("0-")) for code in pairs["code"]]
    is_named = [bool(n) and not (is_total(n) or meaning(n).has("unknown")) for n in pairs["name"]]
    usable = pairs[np.logical_and(is_coded, is_named)]
    shared = usable[usable.duplicated("code", keep=False)]
    if shared.empty:
        return names
    rows = pd.DataFrame({"pair": pair, "code": codes.codes, "at": dated.moment})
    rows = rows[rows["pair"].isin(shared.index)].drop_duplicates()
    side_by_side = rows["code"][rows.duplicated(["code", "at"])].unique()
    if len(side_by_side) > max(1, 0.2 * len(codes.labels)):
        return names
    last = rows[~rows["code"].isin(side_by_side)].groupby("pair")["at"].max().sort_values()
    spelt = pairs["name"].copy()
    for _, its in shared.loc[last.index].groupby("code"):
        *older, newest_name = its["name"]
        spelt[its.index] = newest_name
        for name in older:
            former[newest_name].append(name)
            if (usable["name"] == name).sum() == 1:  # its rows that lack the code go with it
                spelt[pairs["name"] == name] = newest_name
    return Column.of(names.name, spelt.tolist(), pair)


def _alike_and_never_together(
    reports: pd.DataFrame, places: Sequence[Place], spans: pd.DataFrame
) -> Iterator[tuple[int, int]]:
    by_key = defaultdict(list)
    for place in spans.sort_values("min").index:
        by_key[name_key(places[place].location)].append(place)
    for alike in by_key.values():
        for old, new in combinations(alike, 2):
            days = (reports["day"][reports["place"] == place] for place in (old, new))
            if not len(np.intersect1d(*days)):
                yield old, new


def _takeovers(
    reports: pd.DataFrame, places: Sequence[Place], spans: pd.DataFrame
) -> Iterator[tuple[int, int]]:
    """Pairs in which one place starts just after the other ends, with about the same total."""
    days = np.unique(reports["day"])
    opening = reports[reports["day"] == spans["min"][reports["place"]].to_numpy()]
    opening, totals = (rows.groupby("place")["cases"].sum() for rows in (opening, reports))
    starts, ends = (pd.Series(np.searchsorted(days, spans[end]), spans.index) for end in spans)
    for new in opening.index[(opening >= _SURE_TOTAL) & (starts > 0)]:
        growth = opening[new] / totals[(starts[new] - ends).between(1, 3)].clip(lower=1)
        for old in growth.index[growth.between(0.9, 2)]:
            before, after = (name_key(places[place].location) for place in (old, new))
            if SequenceMatcher(None, before, after).ratio() >= 0.6 or 1 <= growth[old] <= 1.1:
                yield old, new
