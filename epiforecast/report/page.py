"""Assembling the page from the published tables, its templates and Plotly's script."""

from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from epiforecast.report import evidence, headline, sketches, wording
from epiforecast.report.chart_data import ChartData
from epiforecast.report.detail import MOST_HISTORY_DAYS, Detail
from epiforecast.report.locations import RECENT_WEEKS, RT_REASONS, Location, read_locations
from epiforecast.report.records import records
from epiforecast.report.standing import Standing, read_standing
from epiforecast.store.files import atomic_file
from epiforecast.store.published import Published, open_published
from epiforecast.surveillance import FLAG_KINDS


def write_report(directory: Path) -> Path:
    """Write `report.html` in `directory` from its published tables, and return its path."""
    with open_published(directory) as published:
        page = render(published, datetime.now(UTC))
    path = directory / "report.html"
    with atomic_file(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def render(published: Published, now: datetime) -> str:
    standing = read_standing(published)
    locations = read_locations(published, standing)
    return _TEMPLATES.get_template("report.html").render(
        now=now,
        standing=standing,
        run=standing.run,
        locations=locations,
        title=headline.title(locations, has_forecast=standing.run is not None),
        sentences=list(headline.sentences(locations)),
        track_records=evidence.read_track_records(published),
        **_of_forecast(published, standing, locations),
        **_of_charts(published, standing, locations),
    )


def _of_forecast(
    published: Published, standing: Standing, locations: list[Location]
) -> dict[str, Any]:
    run = standing.run
    if run is None:
        return {}
    weeks_ahead = records(
        published,
        "FROM latest_forecast WHERE location = ? AND target = 'weekly cases' ORDER BY target_date",
        locations[0].name,
    )
    chances = records(
        published,
        """FROM alerts WHERE forecast_date = ? AND probability IS NOT NULL
        ORDER BY probability DESC, last_week DESC, location""",
        run.forecast_date,
    )
    return {
        "outlook": sketches.outlook(locations[0].weeks, weeks_ahead),
        "chances": chances,
        "flags": evidence.read_flags(published, run),
        "assumptions": evidence.read_assumptions(published, run),
    }


def _of_charts(
    published: Published, standing: Standing, locations: list[Location]
) -> dict[str, Any]:
    if standing.data_date is None:
        return {}
    scenarios = evidence.read_scenarios(published, standing.forecast_date)
    detail = Detail.fitting(len(locations), len(scenarios.names), scenarios.days)
    origin = standing.forecast_date or standing.data_date + timedelta(days=1)
    packed = ChartData(origin, standing.run and standing.run.run_id, detail).packed(published)
    return {
        "scenarios": scenarios,
        "detail": detail,
        "packed": packed,
        "shared": {
            "origin": origin.isoformat(),
            "hasForecast": standing.run is not None,
            "scenarios": scenarios.names,
            "flagKinds": FLAG_KINDS,
            "rtReasons": RT_REASONS,
        },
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
)
_TEMPLATES.filters.update(wording.FILTERS)
_TEMPLATES.globals.update(
    asset=lambda name: _inline("epiforecast.report", "templates", name),
    plotly=lambda: _inline("plotly", "package_data", "plotly.min.js"),
    version=lambda: version("epiforecast"),
    sparkline=sketches.sparkline,
    FLAG_KINDS=FLAG_KINDS,
    MOST_HISTORY_DAYS=MOST_HISTORY_DAYS,
    RECENT_FLAG_DAYS=evidence.RECENT_FLAG_DAYS,
    RECENT_WEEKS=RECENT_WEEKS,
)
