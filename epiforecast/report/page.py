"""Assembling the page from the published tables, its templates and Plotly's script."""

from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from epiforecast.report import evidence, headline, svg_charts, wording
from epiforecast.report.chances import chance_paragraphs
from epiforecast.report.chart_data import ChartData
from epiforecast.report.detail import levels_of_detail
from epiforecast.report.locations import RECENT_WEEKS, RT_REASONS, Location, read_locations
from epiforecast.report.other_targets import read_other_targets
from epiforecast.report.records import Record, records
from epiforecast.report.run_status import read_run_status
from epiforecast.store.files import atomic_file, report_path
from epiforecast.store.published import Published, open_published
from epiforecast.surveillance import FLAG_KINDS

MOST_BYTES = 24_500_000


def write_report(directory: Path) -> Path:
    """Write `report.html` in `directory` from its published tables, and return its path."""
    with open_published(directory) as published:
        page = render(published, datetime.now(UTC))
    path = report_path(directory)
    with atomic_file(path) as draft:
        draft.write_bytes(page)
    return path


def render(published: Published, now: datetime, most_bytes: int = MOST_BYTES) -> bytes:
    """The page with the most detail that fits in `most_bytes`, or else with the least."""
    template = _TEMPLATES.get_template("report.html")
    run_status = read_run_status(published)
    run, locations = run_status.run, read_locations(published, run_status)
    content = {
        "now": now,
        "run_status": run_status,
        "run": run,
        "signal": run_status.signal,
        "fitted": run_status.signals.fitted,
        "locations": locations,
        "title": headline.title(locations, run is not None, run_status.signals.fitted),
        "sentences": list(headline.sentences(locations)),
    }
    if run_status.data_date is None:
        return template.render(content).encode()

    origin = run_status.forecast_date or run_status.data_date + timedelta(days=1)
    scenarios = evidence.read_scenarios(published, run_status.forecast_date)
    content |= _of_forecast(published, run, locations[0]) if run else {}
    content |= {
        "origin": origin,
        "scenarios": scenarios,
        "track_records": evidence.read_track_records(published, run_status.signal),
        "signals": evidence.read_signal_facts(published),
    }
    for detail in levels_of_detail(len(locations), len(scenarios.names), scenarios.days):
        packed = ChartData(run_status.signal, origin, run.run_id if run else None, detail).packed(
            published
        )
        page = template.render(content, detail=detail, packed=packed).encode()
        if len(page) <= most_bytes:
            break
    return page


def _of_forecast(published: Published, run: Record, overall: Location) -> dict[str, Any]:
    signal = overall.signal
    weeks_ahead = records(
        published,
        "FROM latest_forecast WHERE location = ? AND target = ? ORDER BY target_date",
        overall.name,
        signal.weekly_target,
    )
    chances = records(
        published,
        """FROM alerts WHERE forecast_date = ? AND target = ? AND probability IS NOT NULL
        ORDER BY probability DESC, last_week DESC, location""",
        run.forecast_date,
        signal.weekly_target,
    )
    return {
        "fan": svg_charts.fan(overall.weeks, weeks_ahead, signal.unit.adds_up),
        "other_targets": read_other_targets(published, run.forecast_date),
        "chances": chances,
        "chance_paragraphs": chance_paragraphs(published, run.forecast_date, overall),
        "has_nowcast": published.value(
            """SELECT bool_or(value > reported) FROM nowcasts
            WHERE forecast_date = ? AND signal = ? AND quantile = 0.5""",
            *(run.forecast_date, signal.name),
        ),
        "flags": evidence.read_flags(published, run, signal),
        "assumptions": evidence.read_assumptions(published, run, signal),
    }


def _inline(package: str, *path: str) -> Markup:
    """A script or style sheet of ours, or of Plotly's, as it is."""
    return Markup(files(package).joinpath(*path).read_text(encoding="utf-8"))


_TEMPLATES = Environment(
    loader=PackageLoader("epiforecast.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    optimized=False,  # Folding constants takes longer than it saves on one page.
)
_TEMPLATES.filters.update(wording.FILTERS)
_TEMPLATES.globals.update(
    asset=lambda name: _inline("epiforecast.report", "templates", name),
    plotly=lambda: _inline("plotly", "package_data", "plotly.min.js"),
    version=lambda: version("epiforecast"),
    sparkline=svg_charts.sparkline,
    FLAG_KINDS=FLAG_KINDS,
    RECENT_FLAG_DAYS=evidence.RECENT_FLAG_DAYS,
    RECENT_WEEKS=RECENT_WEEKS,
    RT_REASONS=RT_REASONS,
)
