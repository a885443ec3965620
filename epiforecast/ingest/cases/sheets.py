"""Reads one signal, choosing among the sheets of a workbook."""

from dataclasses import replace

from epiforecast.errors import InputError
from epiforecast.ingest.cases.by_age import are_same_events
from epiforecast.ingest.cases.dated_table import NotCases
from epiforecast.ingest.cases.filters import NeedsFilter, naming_all_filters
from epiforecast.ingest.cases.read_table import SignalFile, read_table
from epiforecast.ingest.cases.signal_columns import Wanted, name_in
from epiforecast.ingest.tables.table import Table
from epiforecast.ingest.text.vocabulary import Meaning, meaning
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import UNNAMED
from epiforecast.surveillance.panel import TOTAL


def read_sheets(
    tables: list[Table], options: ReadOptions, wanted: Wanted, origin: str
) -> SignalFile:
    """From a file's one table, or from the right sheet of a workbook."""
    return naming_all_filters(lambda given: _read_sheets(tables, given, wanted, origin), options)


def _read_sheets(
    tables: list[Table], options: ReadOptions, wanted: Wanted, origin: str
) -> SignalFile:
    if not wanted.is_cases:
        return _read_named_sheet(tables, options, wanted, origin)
    if len(tables) == 1:
        return _with_title_warning(read_table(tables[0], options, wanted), tables[0])
    others = [table for table in tables if _is_of_something_else(table)]
    candidates = [table for table in tables if table not in others] or tables
    table, found = _best_sheet(candidates, options, wanted, origin)
    for other in others:
        if "deaths" not in found.rows and _subject(other).has("deaths"):
            found = _with_deaths(found, other, options, wanted)
    return _with_title_warning(found, table)


def _read_named_sheet(
    tables: list[Table], options: ReadOptions, wanted: Wanted, origin: str
) -> SignalFile:
    """Every sheet has numbers, so the sheet's name or one of its columns must name the signal."""
    if len(tables) == 1:
        return read_table(tables[0], options, wanted)
    named = [table for table in tables if wanted.is_called(table.sheet or "")]
    named = named or [table for table in tables if name_in(table, wanted)]
    if not named:
        raise InputError(
            f"{origin}: cannot tell which sheet holds {quoted(wanted.name)}. The sheets are "
            f"{quoted_list(str(table.sheet) for table in tables)}. Choose with --sheet."
        )
    return _best_sheet(named, options, wanted, origin)[1]


def _subject(table: Table) -> Meaning:
    """A workbook may carry one title on every sheet, so the sheet's name has priority."""
    named = meaning(table.sheet or "")
    return (
        named
        if named.has("cases", "positive", "deaths", "other", "test", "rate")
        else meaning(table.title)
    )


def _is_of_something_else(table: Table) -> bool:
    about = _subject(table)
    return about.has("deaths", "other", "test", "rate") and not about.has("cases", "positive")


def _names_cases(table: Table) -> bool:
    said = [_subject(table), *(column.says for column in table.columns)]
    return any(name.has("cases", "positive") for name in said)


def _with_title_warning(found: SignalFile, table: Table) -> SignalFile:
    if not _is_of_something_else(table) or _names_cases(table):
        return found
    warning = f"{table.origin}: its title is not about cases. Check that it is the right table."
    return replace(found, warnings=(*found.warnings, warning))


def _best_sheet(
    tables: list[Table], options: ReadOptions, wanted: Wanted, origin: str
) -> tuple[Table, SignalFile]:
    """The readable sheet with the most locations."""
    read: list[tuple[Table, SignalFile]] = []
    failed: list[tuple[Table, InputError]] = []
    for table in tables:
        try:
            read.append((table, read_table(table, options, wanted)))
        except InputError as error:
            failed.append((table, error))

    def weight(failure: tuple[Table, InputError]) -> tuple[bool, int]:
        return not isinstance(failure[1], NotCases), _cells(failure[0])

    worst = max(failed, key=weight, default=None)
    if worst and not read:
        raise _or_another_sheet(worst[1])
    table, found = max(read, key=lambda pair: (_locations(pair[1]), not pair[1].cumulative))
    # If the right sheet has an error, report it. Do not silently read a smaller sheet.
    if worst and weight(worst) >= (True, 0.7 * _cells(table)):
        raise _or_another_sheet(worst[1])
    rivals = [t for t, other in read if t is not table and _is_rival(t, other, table, found)]
    if rivals:
        names = quoted_list(str(t.sheet) for t in tables if t is table or t in rivals)
        raise InputError(
            f"{origin}: the {found.signal.words} could be on the sheets {names}. "
            "Choose with --sheet."
        )
    return table, _with_ages(found, read)


def _with_ages(found: SignalFile, sheets: list[tuple[Table, SignalFile]]) -> SignalFile:
    """Another sheet may give the same count by age, most often for all locations together."""
    for table, other in sheets if found.ages is None else ():
        if other.ages is not None and are_same_events(other.rows, found.rows, found.signal.name):
            ages = other.ages.assign(
                location=other.ages["location"].astype(str).replace(UNNAMED, TOTAL)
            )
            description = f"{found.description} Ages from the sheet {quoted(str(table.sheet))}."
            return replace(found, ages=ages, description=description)
    return found


def _or_another_sheet(error: InputError) -> InputError:
    if isinstance(error, NeedsFilter):
        return error
    return InputError(f"{error} (To read another sheet, add --sheet.)")


def _cells(table: Table) -> int:
    return len(table) * len(table.columns)


def _locations(found: SignalFile) -> int:
    return found.rows["location"].nunique()


def _is_rival(table: Table, found: SignalFile, best_table: Table, best: SignalFile) -> bool:
    """Whether this could also be the right sheet. Another breakdown of the same cases is not."""
    by_date, best_by_date = (f.rows.groupby("date")[f.signal.name].sum() for f in (found, best))
    if by_date.sub(best_by_date, fill_value=0).abs().sum() <= 0.05 * best_by_date.sum():
        return False
    if len(by_date) == 1 < len(best_by_date):  # a summary
        return False
    if _names_cases(table) != _names_cases(best_table):
        return _names_cases(table)
    return _locations(found) > _locations(best) / 2


def _with_deaths(
    found: SignalFile, table: Table, options: ReadOptions, wanted: Wanted
) -> SignalFile:
    """Deaths are optional, so a sheet that does not match the cases is skipped."""
    try:
        deaths = read_table(
            table, options.model_copy(update={"cases_column": None, "cumulative": None}), wanted
        )
    except InputError:
        return found
    same_places = set(deaths.rows["location"].unique()) == set(found.rows["location"].unique())
    if not same_places or "as_of" in found.rows or "as_of" in deaths.rows:
        return found
    keys = ["location", "date"]
    counts = deaths.rows.set_index(keys)["cases"].astype(float).rename("deaths")
    rows = found.rows.join(counts, on=keys).astype({"location": found.rows["location"].dtype})
    return replace(
        found,
        rows=rows,
        description=f"{found.description} Deaths from the sheet {quoted(str(table.sheet))}.",
    )
