"""A small picture of the forecast, for the Prefect UI.

The SVG is written directly, because Matplotlib would add about a sixth to the time of a run.
"""

import math
from collections.abc import Iterable
from datetime import date
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from epiforecast.signals import Signal
from epiforecast.store.published import Published

_MOST_PANELS, _COLUMNS = 6, 3
_WIDTH, _HEIGHT, _LEGEND_HEIGHT = 320, 240, 28  # of a panel, in pixels
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 302, 30, 212  # the plot's edges within its panel
_BLUE, _BLACK, _GREY = "#1f6fb2", "#111", "#ddd"
_BANDS = ((0.025, 0.975, 0.15), (0.25, 0.75, 0.35))  # lower level, upper level, opacity


def forecast_chart(published: Published, day: date, signal: Signal) -> bytes | None:
    """An SVG of the locations with the highest values, or None if no location has a forecast."""
    forecast = published.frame(
        """SELECT location, target_date, quantile, value
        FROM forecasts JOIN (
            SELECT location, last_week FROM target_summary
            WHERE forecast_date = $1 AND signal = $3 AND next_week IS NOT NULL
            ORDER BY location <> 'Total', last_week DESC, location LIMIT $2
        ) USING (location)
        WHERE forecast_date = $1 AND model = 'ensemble' AND target = $4
        ORDER BY location <> 'Total', last_week DESC, location""",
        *(day, _MOST_PANELS, signal.name, signal.weekly_target),
    )
    if forecast.empty:
        return None
    reported = published.frame(
        """FROM weekly_observations WHERE signal = $2 AND week_end BETWEEN $1 - 84 AND $1 + 27
        ORDER BY week_end""",
        day,
        signal.name,
    )
    panels = forecast.groupby("location", sort=False)
    width, height = _COLUMNS * _WIDTH, math.ceil(len(panels) / _COLUMNS) * _HEIGHT + _LEGEND_HEIGHT
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", width=str(width), height=str(height))
    svg.set("viewBox", f"0 0 {width} {height}")
    svg.set("style", "font: 12px sans-serif")
    _add(svg, "rect", width=width, height=height, fill="white")
    for number, (location, quantiles) in enumerate(panels):
        row, column = divmod(number, _COLUMNS)
        panel = _add(svg, "g", transform=f"translate({column * _WIDTH} {row * _HEIGHT})")
        _text(panel, str(location)[:36], _LEFT, _TOP - 12, font_weight="bold")
        history = reported[reported["location"] == location].set_index("week_end")["value"]
        levels = quantiles.pivot(index="target_date", columns="quantile", values="value")
        _draw(panel, history, levels, signal)
    legend = (
        f"Black: reported {signal.weekly_words}. "
        "Blue: the median forecast, with its 50% and 95% intervals."
    )
    _text(svg, legend, _LEFT, height - 10)
    return tostring(svg, encoding="utf-8")


def _draw(panel: Element, history: pd.Series, levels: pd.DataFrame, signal: Signal) -> None:
    first, last = min([*history.index, *levels.index]), levels.index.max()
    # A long upper tail would flatten everything else, so it is cut off at the top.
    top = 1.5 * (max([levels[0.75].max(), *history]) or 1)

    def x_of(day: pd.Timestamp) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (day - first).days / ((last - first).days or 1), 1)

    def y_of(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * min(max(value / top, 0), 1), 1)

    def points(*lines: pd.Series) -> str:
        return " ".join(f"{x_of(day)},{y_of(line[day])}" for line in lines for day in line.index)

    for value in _ticks(top, whole_numbers=signal.unit.adds_up):
        _add(panel, "line", x1=_LEFT, x2=_RIGHT, y1=y_of(value), y2=y_of(value), stroke=_GREY)
        _text(panel, signal.format(value), _LEFT - 6, y_of(value) + 4, text_anchor="end")
    for month in pd.date_range(first, last, freq="MS"):
        _text(panel, f"{month:%d %b}", x_of(month), _BOTTOM + 16, text_anchor="middle")
    for lower, upper, opacity in _BANDS:
        outline = points(levels[lower], levels[upper].iloc[::-1])
        _add(panel, "polygon", points=outline, fill=_BLUE, opacity=opacity)
    for line, colour in ((history, _BLACK), (levels[0.5], _BLUE)):
        _add(panel, "polyline", points=points(line), fill="none", stroke=colour, stroke_width=1.5)
        for day in line.index:
            _add(panel, "circle", cx=x_of(day), cy=y_of(line[day]), r=2.5, fill=colour)


def _ticks(top: float, whole_numbers: bool) -> Iterable[float]:
    """At most six round values from zero to `top`."""
    power = 10.0 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= top / 5)
    step = max(step, 1) if whole_numbers else step
    return (step * number for number in range(int(top / step) + 1))


def _text(parent: Element, text: str, x: float, y: float, **style: object) -> None:
    # XML cannot hold control characters.
    _add(parent, "text", x=x, y=y, **style).text = "".join(filter(str.isprintable, text))


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
    return SubElement(parent, tag, named)
