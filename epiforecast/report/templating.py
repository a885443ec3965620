"""Filling the HTML templates in one language."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from epiforecast.report import number_formats, svg_charts
from epiforecast.report.location_table import RECENT_WEEKS, rt_reasons
from epiforecast.report.wording import Wording, as_html, capitalised


def fill(template: str, words: Wording, /, **content: Any) -> bytes:
    return _environment(words).get_template(template).render(content).encode()


@cache
def _environment(words: Wording) -> Environment:
    environment = Environment(
        loader=PackageLoader("epiforecast.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Folding constants takes longer than it saves on one page.
    )
    numbers = ("whole", "in_unit", "decimal", "change", "percent")
    phrases = ("dated", "name", "label", "place", "signal", "outcome", "listed", "rate", "chance")
    environment.filters.update(
        {name: getattr(number_formats, name) for name in numbers},
        **{name: getattr(words, name) for name in phrases},
        stored=words.stored,
        capitalised=capitalised,
        as_html=as_html,
        isolated=Markup("<bdi>{}</bdi>").format,  # A name may be written from right to left.
    )
    environment.globals.update(
        words=words,
        say=words.html,
        asset=lambda name: _inline("epiforecast.report", "templates", name),
        plotly=lambda: _inline("plotly", "package_data", "plotly.min.js"),
        version=version("epiforecast"),
        sparkline=svg_charts.sparkline,
        rt_reasons=rt_reasons(words),
        RECENT_WEEKS=RECENT_WEEKS,
    )
    return environment


def _inline(package: str, *path: str) -> Markup:
    """A script or style sheet of ours, or of Plotly's, unchanged."""
    return Markup(files(package).joinpath(*path).read_text(encoding="utf-8"))
