"""Assembling the report from the published tables."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from epiforecast.errors import InputError
from epiforecast.report import earlier_seasons, evidence, headline, svg_charts
from epiforecast.report.chances import chance_paragraphs
from epiforecast.report.chart_data import ChartData
from epiforecast.report.detail import levels_of_detail
from epiforecast.report.location_table import rt_reasons
from epiforecast.report.queries import Record, first_record, records
from epiforecast.report.run_status import RunStatus, read_run_status
from epiforecast.report.scenario_tables import Scenarios, read_expected_beds, read_scenarios
from epiforecast.report.target_status import TargetStatus, read_targets
from epiforecast.report.templating import fill
from epiforecast.report.wording import Wording, wording_for
from epiforecast.settings import load_settings
from epiforecast.signals import Signal
from epiforecast.store.files import atomic_file, report_path
from epiforecast.store.published import Published, open_published
from epiforecast.surveillance import FLAG_KINDS

MOST_BYTES = 24_500_000


def write_report(directory: Path) -> Path:
    """Write `report.html` in `directory` from its published tables, and return its path."""
    language = "en"
    with suppress(InputError):  # The page must also report a run that failed on its settings.
        language = load_settings(directory).language
    with open_published(directory) as published:
        page = render(published, datetime.now(UTC), language=language)
    path = report_path(directory)
    with atomic_file(path) as draft:
        draft.write_bytes(page)
    return path


def render(
    published: Published, now: datetime, most_bytes: int = MOST_BYTES, language: str = "en"
) -> bytes:
    """The page with the most detail that fits in `most_bytes`, or else with the least."""
    words = wording_for(language)
    status = read_run_status(words, published)
    targets = read_targets(published, status)
    content = {
        "now": now,
        "run_status": status,
        "run": status.run,
        "fitted": status.signals.fitted,
        "unused_editions": evidence.read_unused_editions(published),
        "pages": [_target_page(words, published, status, target) for target in targets],
    }
    if not targets:
        return fill("report.html", words, **content)

    origin = status.forecast_date or targets[0].data_date + timedelta(days=1)
    scenarios = read_scenarios(published, status.forecast_date)
    signals = evidence.read_signal_facts(published)
    content |= {
        "origin": origin,
        "scenarios": scenarios,
        "signals": signals,
        "for_scripts": _for_scripts(words, published, status, targets, scenarios, signals)
        | {"origin": origin.isoformat()},
    }
    locations = max(len(target.locations) for target in targets)
    run_id = status.run.run_id if status.run else None
    for detail in levels_of_detail(locations, len(targets), len(scenarios.names), scenarios.days):
        packed = ChartData(targets, origin, run_id, detail).packed(published)
        page = fill("report.html", words, **content, detail=detail, packed=packed)
        if len(page) <= most_bytes:
            break
    return page


def _target_page(
    words: Wording, published: Published, status: RunStatus, target: TargetStatus
) -> Record:
    """What the templates show when this target is chosen."""
    run = status.run
    return Record(
        target=target,
        title=headline.title(words, target.locations, run is not None, status.signals.fitted),
        sentences=list(headline.sentences(words, target.locations)),
        track_records=evidence.read_track_records(published, target.signal),
        **(_of_forecast(words, published, run, target) if run else {}),
    )


def _of_forecast(
    words: Wording, published: Published, run: Record, target: TargetStatus
) -> dict[str, Any]:
    signal, overall, day = target.signal, target.overall, run.forecast_date
    weeks_ahead = records(
        published,
        "FROM latest_forecast WHERE location = ? AND target = ? ORDER BY target_date",
        *(overall.name, signal.weekly_target),
    )
    earlier = []
    if overall.level and overall.weeks and weeks_ahead:
        shown = (overall.weeks[0].end, weeks_ahead[-1].target_date)
        earlier = earlier_seasons.read_same_weeks(published, signal, day, overall.name, *shown)
    surge_chances = records(
        published,
        """FROM alerts WHERE forecast_date = ? AND target = ? AND probability IS NOT NULL
        ORDER BY probability DESC, last_week DESC, location""",
        *(day, signal.weekly_target),
    )
    nowcasts = "FROM nowcasts WHERE forecast_date = ? AND signal = ? AND quantile = 0.5"
    newest_nowcast = first_record(
        published,
        f"{nowcasts} AND location = ? AND target_date = ?",
        *(day, signal.name, overall.name, overall.weeks[-1].end if overall.weeks else None),
    )
    return {
        "weeks_ahead": weeks_ahead,
        "fan": svg_charts.fan(overall.weeks, weeks_ahead, signal.unit.adds_up, earlier),
        "surge_chances": surge_chances,
        "chance_paragraphs": chance_paragraphs(words, published, day, overall),
        "has_nowcast": published.value(
            f"SELECT bool_or(value > reported) {nowcasts}", day, signal.name
        ),
        "newest_nowcast": newest_nowcast,
        "beds": read_expected_beds(published, day, [one.name for one in target.locations]),
        "flags": evidence.read_flags(published, run, signal),
        "assumptions": evidence.read_assumptions(published, run, signal),
    }


def _for_scripts(
    words: Wording,
    published: Published,
    status: RunStatus,
    targets: list[TargetStatus],
    scenarios: Scenarios,
    signals: list[Record],
) -> dict[str, Any]:
    """What the charts need beside each location's numbers."""
    fitted = status.signals.fitted and status.signals.fitted.name
    notes = published.rows(
        """SELECT note FROM scenario_summary WHERE forecast_date = $1 AND note IS NOT NULL
        UNION SELECT note FROM scenario_ages WHERE forecast_date = $1 AND note IS NOT NULL
        ORDER BY ALL""",
        status.forecast_date,
    )
    phrases = published.rows(
        """SELECT basis FROM severity WHERE forecast_date = $1
        UNION SELECT description FROM correction_reasons WHERE forecast_date = $1 ORDER BY ALL""",
        status.forecast_date,
    )
    return {
        "hasForecast": status.run is not None,
        "isRtWeekly": any(one.signal == fitted and one.cadence == "weekly" for one in signals),
        "scenarios": [{"id": name, "name": words.label(name)} for name in scenarios.names],
        "targets": [
            {"name": target.signal.name, "weeklyWords": words.weekly(target.signal)}
            for target in targets
        ],
        "signals": [
            {"name": one.signal, "words": words.signal(Signal(one.signal)), "unit": one.unit}
            for one in signals
        ],
        "stored": {text: words.stored(text) for (text,) in notes}
        | {text: words.stored.part(text.replace("_", " ")) for (text,) in phrases},
        "flagKinds": {kind: words.stored(text) for kind, text in FLAG_KINDS.items()},
        "rtReasons": rt_reasons(words),
        "seasonShifts": earlier_seasons.season_shifts(),
        "halfYear": earlier_seasons.HALF_YEAR_DAYS,
    }
