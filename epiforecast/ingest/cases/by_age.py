"""The same counts by age group, if a table has ages. This never changes the overall counts."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from epiforecast.age_bands import Band, years_in
from epiforecast.errors import InputError
from epiforecast.ingest.cases.age_column import AgesNotKept, age_groups, find_age_column
from epiforecast.ingest.cases.collect_reports import collect
from epiforecast.ingest.cases.dated_table import Dated
from epiforecast.ingest.cases.merge_places import Locations
from epiforecast.ingest.cases.new_values import Columns, NewValues, new_values
from epiforecast.ingest.cases.notes import Notes
from epiforecast.ingest.cases.report_arithmetic import add_up, events_in
from epiforecast.ingest.cases.strata import widest_rows
from epiforecast.ingest.row_groups import combine
from epiforecast.ingest.tables.table import Column, Mask
from epiforecast.phrases import quoted
from epiforecast.settings.reading import ReadOptions, TriangleKind
from epiforecast.signals import Signal

_MOST_EXCESS = 1.05  # of the groups' sum over the count


@dataclass(frozen=True)
class AllAges:
    """The intermediate results of reading the count for all ages together."""

    dated: Dated
    columns: Columns
    read: NewValues
    locations: Locations
    shifts: dict[str, int]  # added to `day` and `as_of`
    events: float
    rows: pd.DataFrame  # tidy

    @property
    def is_line_list(self) -> bool:
        return not self.columns.counts.values

    @property
    def age_column(self) -> Column | None:
        return find_age_column(
            self.dated.table.columns if self.is_line_list else self.columns.strata
        )


def rows_by_age(
    column: Column, whole: AllAges, signal: Signal, options: ReadOptions
) -> pd.DataFrame:
    """Rows in the format of `SignalFile.ages`."""
    bands, group_of_row = age_groups(column, whole.dated.table, whole.is_line_list)
    reports = (
        _counted(group_of_row, whole, signal, options) if whole.is_line_list else whole.read.frame
    )
    group, location = group_of_row[reports["row"]], whole.locations.of_place[reports["place"]]
    kept = (group >= 0) & (location >= 0)
    if not kept.any():
        raise AgesNotKept("only a total has ages")
    if others := [one for one in whole.columns.strata if one is not column]:
        # A row for both sexes covers those for each sex, but only at its own age.
        of_age = reports.assign(place=reports["place"] * (len(bands) + 1) + group)
        kept[kept] = widest_rows(of_age[kept], others)
    if not whole.is_line_list:
        kept[kept] = _counting_once(reports[kept], group[kept], bands, column)
    series = location * (len(bands) + 1) + group
    reports = add_up(
        reports.drop(columns=["imported", "deaths"], errors="ignore")[kept], series[kept]
    )
    if events_in(reports) > _MOST_EXCESS * whole.events:
        raise AgesNotKept(f"the groups in {quoted(column.name)} add up to more than the count")
    return _tidy(reports, bands, whole)


def are_same_events(by_age: pd.DataFrame, whole: pd.DataFrame, signal: str) -> bool:
    """Whether two sets of tidy rows have the same events, apart from those of unknown age."""
    if ("as_of" in by_age) != ("as_of" in whole):
        return False
    its, all_ages = (rows.groupby("date")[signal].sum() for rows in (by_age, whole))
    excess = its.sub(all_ages.reindex(its.index, fill_value=0))
    return bool(
        excess.clip(lower=0).sum() <= (_MOST_EXCESS - 1) * its.sum()
        and -excess.clip(upper=0).sum() <= its.sum() / 2
    )


def _counted(
    group: np.ndarray, whole: AllAges, signal: Signal, options: ReadOptions
) -> pd.DataFrame:
    """A line list's reports, with a series for each place and group."""
    dated, columns = whole.dated, whole.columns
    grouped = Column.of("", list(map(str, range(group.max() + 2))), group + 1)
    listed = collect(dated, columns.counts, columns.places, [grouped], signal, Notes())
    kind = TriangleKind.INCREMENTAL if whole.read.has_additions else TriangleKind.CUMULATIVE
    options = options.model_copy(update={"triangle": kind})
    try:
        return new_values(listed, dated, columns, signal, options, Notes()).frame
    except InputError:
        raise AgesNotKept("its reports cannot be divided by age") from None


def _counting_once(
    reports: pd.DataFrame, group: np.ndarray, bands: list[Band], column: Column
) -> Mask:
    """Where a place and day have a band and narrower bands within it, keeps only one kind.

    The narrow bands stay if they fill the wide one. Bands may also change from one day to the next.
    """
    day = reports["day"].to_numpy()
    cell = combine(reports["place"].to_numpy(), day - day.min())
    has = np.zeros((len(bands) + 1, cell.max() + 1), bool)
    has[group, cell] = True
    years = years_in(bands)
    for wide in np.argsort(-years.sum(axis=1)):
        inside = [n for n, band in enumerate(bands) if bands[wide].covers(band) and n != wide]
        if np.array_equal(years[inside].any(axis=0), years[wide]):
            has[wide] &= ~has[inside].any(axis=0)
        else:
            has[inside] &= ~has[wide]
    for one, other in permutations(range(len(bands)), 2):
        if (
            bands[one].first < bands[other].first <= bands[one].last
            and (has[one] & has[other]).any()
        ):
            pair = f"{bands[one].label} and {bands[other].label}"
            raise AgesNotKept(f"the bands {pair} in {quoted(column.name)} overlap")
    return has[group, cell]


def _tidy(reports: pd.DataFrame, bands: list[Band], whole: AllAges) -> pd.DataFrame:
    """Tidy rows, with the same dates as the rows for all ages."""
    location, group = np.divmod(reports["series"].to_numpy(), len(bands) + 1)
    ages = pd.DataFrame({"location": pd.Categorical.from_codes(location, whole.locations.names)})
    for name, key in (("date", "day"), ("as_of", "as_of")):
        if name in whole.rows:
            days = (reports[key].to_numpy() + whole.shifts[key]).astype("datetime64[D]")
            distinct, at = np.unique(days, return_inverse=True)
            known = pd.DatetimeIndex(whole.rows[name].unique()).sort_values()
            ages[name] = known[known.get_indexer(pd.DatetimeIndex(distinct), method="nearest")[at]]
    for name, ends in zip(("first_age", "last_age"), zip(*bands, strict=True), strict=True):
        ages[name] = pd.array([*ends, None], "Int32")[group]
    return ages.assign(value=reports["cases"].to_numpy())
