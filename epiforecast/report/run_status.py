"""Which run the page shows, and what its reader must be told first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from epiforecast.report.queries import Record, first_record, records
from epiforecast.report.wording import Wording
from epiforecast.signals import Signal
from epiforecast.store.decisions import UNDECIDED_EDITIONS
from epiforecast.store.published import Published
from epiforecast.store.published_signals import RunSignals, read_run_signals


@dataclass(frozen=True)
class Notice:
    title: str
    text: str = ""
    serious: bool = False


@dataclass(frozen=True)
class RunStatus:
    run: Record | None  # The daily run that is shown; None before the first forecast.
    signals: RunSignals
    notices: list[Notice]
    warnings: list[str]
    generated: bool

    @property
    def forecast_date(self) -> date | None:
        return self.run.forecast_date if self.run else None


def read_run_status(words: Wording, published: Published) -> RunStatus:
    run = first_record(
        published,
        """FROM runs WHERE kind = 'daily' AND status = 'complete'
        ORDER BY forecast_date DESC, run_id DESC""",
    )
    signals = read_run_signals(published, run.forecast_date if run else None)
    query = "SELECT last_date FROM signals WHERE signal = ?"
    last_date = published.value(query, signals.lead.name)
    undecided = records(published, UNDECIDED_EDITIONS)
    notices = [
        *_unfinished_runs(words, published, run, undecided),
        *(_ask_for_decision(words, edition) for edition in undecided),
    ]
    generated = bool(published.value("SELECT bool_or(generated) FROM editions"))
    if run is None or last_date is None:
        return RunStatus(None, signals, notices, [], generated)
    notices += _newer_data(words, published, run, last_date)
    warnings = [words.stored(one) for one in _warnings(published, run) if _is_new(one, undecided)]
    return RunStatus(run, signals, notices, warnings, generated)


def _is_new(message: str, undecided: list[Record]) -> bool:
    """Whether it says something that the notices about these editions do not."""
    return not any(edition.doubt and edition.doubt in message for edition in undecided)


def _ask_for_decision(words: Wording, edition: Record) -> Notice:
    kind = "held" if edition.status == "held" else "suspect"
    title = words.say(
        f"notice.{kind}_edition",
        edition=edition.edition_id,
        signal=words.signal(Signal(edition.signal)),
        date=words.dated(edition.as_of),
    )
    remedy = words.say(f"notice.{kind}_remedy", edition=edition.edition_id)
    return Notice(title, f"{words.stored(edition.doubt)} {remedy}")


def _unfinished_runs(
    words: Wording, published: Published, shown: Record | None, undecided: list[Record]
) -> Iterator[Notice]:
    """The newest run of each kind, if it came after the forecast shown and gave nothing."""
    query = """FROM runs WHERE kind <> 'mcmc' AND run_id > ?
        QUALIFY run_id = max(run_id) OVER (PARTITION BY kind) AND status <> 'complete'
        ORDER BY kind <> 'daily', run_id"""
    for run in records(published, query, shown.run_id if shown else 0):
        key = f"notice.{run.status}"
        title = words.say(
            key if key in words.entries else "notice.interrupted",
            run=words.say(f"notice.{run.kind}"),
            date=words.dated(run.started_at),
        )
        text = []
        if shown and run.kind == "daily":
            text.append(words.say("notice.still_shown", date=words.dated(shown.forecast_date)))
        if run.error and _is_new(run.error, undecided):
            text.append(words.stored(run.error))
        yield Notice(title, " ".join(text), serious=run.status != "unchanged")


def _newer_data(
    words: Wording, published: Published, run: Record, last_date: date
) -> Iterator[Notice]:
    loaded_at = published.value("SELECT max(loaded_at) FROM editions WHERE status = 'in force'")
    if last_date >= run.forecast_date:
        dates = {"date": words.dated(run.forecast_date), "last_date": words.dated(last_date)}
        yield Notice(
            words.say("notice.old_forecast"), words.say("notice.old_forecast_dates", **dates)
        )
    elif loaded_at > run.started_at:
        yield Notice(words.say("notice.loaded_later"), words.say("notice.loaded_later_remedy"))


def _warnings(published: Published, run: Record) -> list[str]:
    """Those of the run, and of a later run of scenarios from the same date."""
    query = """SELECT note FROM run_notes WHERE level = 'warning' AND run_id IN ($1, (
        SELECT max(run_id) FROM runs
        WHERE kind = 'scenarios' AND status = 'complete' AND forecast_date = $2 AND run_id > $1
    ))"""
    return [note for (note,) in dict.fromkeys(published.rows(query, run.run_id, run.forecast_date))]
