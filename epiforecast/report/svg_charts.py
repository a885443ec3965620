"""The geometry of the first screen's small charts, which are plain SVG and so need no script."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain
from math import floor, log10

from epiforecast.report.location_table import RECENT_WEEKS, Week
from epiforecast.report.queries import Record

Point = tuple[date, float]


@dataclass(frozen=True)
class Canvas:
    """Dates across and values up from zero, each as 0 to 100."""

    first: date
    last: date
    top: float

    def x(self, day: date) -> float:
        return round(100 * (day - self.first).days / max((self.last - self.first).days, 1), 1)

    def y(self, value: float) -> float:
        return round(100 - 100 * max(value, 0) / self.top, 1)

    def points(self, points: Iterable[Point]) -> str:
        return " ".join(f"{self.x(day):g},{self.y(value):g}" for day, value in points)


@dataclass(frozen=True)
class Fan:
    canvas: Canvas
    ticks: list[float]
    today: date
    past: str
    median: str
    band_50: str
    band_95: str
    seasons: list[str]


def sparkline(weeks: Sequence[Week], data_date: date) -> str:
    """All sparklines share their dates, so that one whose reports have stopped ends early."""
    first = data_date - timedelta(weeks=RECENT_WEEKS - 1)
    shown = [(week.end, week.value) for week in weeks if week.end >= first]
    top = max((value for _, value in shown), default=0)
    return Canvas(first, data_date, top or 1).points(shown)


def fan(
    weeks: Sequence[Week],
    forecast: Sequence[Record],
    is_people: bool = True,
    seasons: Sequence[Sequence[Point]] = (),
) -> Fan | None:
    """Recent weeks, the weekly rows of `latest_forecast`, and the same weeks of earlier years."""
    if not weeks or not forecast:
        return None
    past = [(week.end, week.value) for week in weeks]

    def ahead(column: str) -> list[Point]:
        return [past[-1], *((week.target_date, getattr(week, column)) for week in forecast)]

    likely = max(value for _, value in past + ahead("median"))
    possible = max(value for _, value in chain(ahead("upper_95"), *seasons))
    # A very high value is cut off, so that the other lines stay readable.
    ticks = _ticks(max(likely, min(possible, 1.5 * likely), 5 if is_people else 0) or 1)
    canvas = Canvas(past[0][0], forecast[-1].target_date, ticks[-1])
    return Fan(
        canvas,
        ticks,
        today=past[-1][0],
        past=canvas.points(past),
        median=canvas.points(ahead("median")),
        band_50=canvas.points(ahead("lower_50") + ahead("upper_50")[::-1]),
        band_95=canvas.points(ahead("lower_95") + ahead("upper_95")[::-1]),
        seasons=[canvas.points(season) for season in seasons if len(season) > 1],
    )


def _ticks(highest: float) -> list[float]:
    """Zero and up to five round numbers, the last of them at or above `highest`."""
    unit = 10 ** floor(log10(highest / 5))
    step = next(unit * size for size in (1, 2, 5, 10) if 5 * unit * size >= highest)
    return [step * count for count in range(6) if step * (count - 1) < highest]
