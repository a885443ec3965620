"""What lets a reader judge the forecast: its track record, the data's faults, its assumptions."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from epiforecast.inference.serial_interval import serial_interval_for
from epiforecast.report.queries import Record, records
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.forecast import AlertSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.signals import Signal
from epiforecast.store.published import Published
from epiforecast.surveillance import TOTAL

# Repairs that can cover most days of a good source. The page counts them, but does not mark them.
ROUTINE_FLAGS = ("accumulated", "weekly", "absorbed")
RECENT_FLAG_DAYS = 28
_MOST_FLAGS_LISTED = 10
_MOST_EDITIONS_LISTED = 10


@dataclass(frozen=True)
class TrackRecord:
    replayed: bool
    dates: Record  # count, first, last, and how many saw revised data
    board: list[Record]  # Rows of `leaderboard`.
    alerts: Record | None

    @property
    def ensemble(self) -> list[Record]:
        return [row for row in self.board if row.model == "ensemble"]


@dataclass(frozen=True)
class Flags:
    kinds: list[Record]
    newest: list[Record]
    recent_days: int = RECENT_FLAG_DAYS


@dataclass(frozen=True)
class Assumptions:
    source: Record  # The edition that the run saw.
    disease: DiseaseSettings
    rt: RtSettings
    alerts: AlertSettings
    serial_interval_days: float
    notes: list[str]
    weights: dict[str, dict[int, float]]  # By model and horizon.


def read_signal_facts(published: Published) -> list[Record]:
    return records(published, "FROM signals ORDER BY target_position NULLS LAST, signal")


def read_unused_editions(published: Published) -> list[Record]:
    query = "FROM editions WHERE status <> 'in force' ORDER BY edition_id DESC LIMIT ?"
    return records(published, query, _MOST_EDITIONS_LISTED)


def read_track_records(published: Published, signal: Signal) -> list[TrackRecord]:
    """Forecasts made at the time, then replayed ones; only those that have been scored."""
    target = signal.weekly_target
    board = records(published, "FROM leaderboard WHERE target = ? ORDER BY horizon, model", target)
    if not board:
        return []
    dates = records(
        published,
        """SELECT kind, count(*) AS count, min(forecast_date) AS first, max(forecast_date) AS last,
            count_if(saw_revised_data) AS revised
        FROM runs WHERE run_id IN (SELECT run_id FROM scores WHERE target = ?)
        GROUP BY kind ORDER BY kind DESC""",
        target,
    )
    alerts = records(
        published,
        f"""SELECT kind, count_if(raised) AS raised, count_if(surged) AS surges,
            count_if(raised AND surged) AS caught
        FROM alert_outcomes
        WHERE location <> '{TOTAL}' AND target = ? GROUP BY kind""",
        target,
    )
    return [
        TrackRecord(
            replayed=span.kind == "backtest",
            dates=span,
            board=[row for row in board if row.kind == span.kind],
            alerts=next((row for row in alerts if row.kind == span.kind), None),
        )
        for span in dates
    ]


def read_flags(published: Published, run: Record, signal: Signal) -> Flags:
    flags = "data_flags WHERE run_id = $1 AND signal = $2"
    kinds = records(
        published,
        f"""SELECT kind, count(*) AS days, count_if(date >= $3) AS recent_days,
            count(DISTINCT location) AS locations
        FROM {flags} GROUP BY kind ORDER BY recent_days DESC, days DESC, kind""",
        run.run_id,
        signal.name,
        run.forecast_date - timedelta(days=RECENT_FLAG_DAYS),
    )
    newest = records(
        published,
        f"""SELECT location, date, kind, reported, used FROM {flags}
            AND kind NOT IN {ROUTINE_FLAGS}
        QUALIFY date = max(date) OVER (PARTITION BY location, kind)
        ORDER BY date DESC, abs(coalesce(reported, 0) - coalesce(used, 0)) DESC, location
        LIMIT {_MOST_FLAGS_LISTED}""",
        run.run_id,
        signal.name,
    )
    return Flags(kinds, newest)


def read_assumptions(published: Published, run: Record, signal: Signal) -> Assumptions:
    settings = json.loads(run.settings)
    disease = DiseaseSettings.model_validate(settings["disease"])
    rt = RtSettings.model_validate(settings["rt"])
    notes = published.rows(
        "SELECT note FROM run_notes WHERE level = 'info' AND run_id = ?", run.run_id
    )
    weights: dict[str, dict[int, float]] = defaultdict(dict)
    for model, horizon, weight in published.rows(
        """SELECT model, horizon, weight FROM ensemble_weights
        WHERE forecast_date = ? AND target = ? ORDER BY ALL""",
        run.forecast_date,
        signal.weekly_target,
    ):
        weights[model][horizon] = weight
    [source] = records(
        published,
        """FROM editions WHERE loaded_at <= $2
        ORDER BY status = 'held', signal <> $3, signal <> 'cases', status = 'retracted',
            as_of > $1, abs(as_of - $1), edition_id DESC
        LIMIT 1""",
        run.forecast_date,
        run.finished_at,
        signal.name,
    )
    return Assumptions(
        source=source,
        disease=disease,
        rt=rt,
        alerts=AlertSettings.model_validate(settings["alerts"]),
        serial_interval_days=serial_interval_for(disease, rt).mean,
        notes=[note for (note,) in notes],
        weights=weights,
    )
