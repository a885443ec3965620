"""The seasonal member's training examples: the change after each past week of each signal."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from epiforecast.forecast.curve_shape import CurveShape
from epiforecast.forecast.members import RECENT_WEEKS
from epiforecast.forecast.past_errors import size_weight
from epiforecast.forecast.seasons import Seasons
from epiforecast.forecast.targets import WEEKS
from epiforecast.surveillance.arrays import known_median
from epiforecast.surveillance.panel import Floats

YEAR_WEEKS = 365.25 / 7
HALF_LIFE_WEEKS = 5 * YEAR_WEEKS  # viruses and surveillance change, but seasons are few
MOST_EXAMPLES = 20_000  # more are slower and no better, because they repeat the same waves
MOST_LOCATIONS = 100  # of each signal, evenly by size; keeps a large run short
TARGET_SHARE = 0.25  # of the examples, where side signals supply the rest
# Change over one to four weeks, in units of that over one: between a random walk's and a trend's.
USUAL_CHANGE = np.arange(1, WEEKS + 1)[:, None, None] ** 0.7
# With this many years of history, half of each week's common change is removed from the examples.
# With more years, less is removed. One wave in 50 places is one event, which trees would overfit.
HALF_DISCOUNT_YEARS = 0.5


@dataclass(frozen=True)
class Examples:
    """One for each chosen signal, location, week and number of weeks ahead."""

    inputs: Floats  # (examples, features), from `inputs_of`
    change: Floats  # the log change that followed, over USUAL_CHANGE
    weight: Floats
    age: NDArray[np.int_]  # of the last known week, in weeks before the target's newest
    ahead: NDArray[np.int_]

    def take(self, rows: NDArray[np.bool_]) -> "Examples":
        return Examples(*(getattr(self, part.name)[rows] for part in fields(self)))

    def outside(self, ages: NDArray[np.int_]) -> "Examples":
        """The examples that neither start in these weeks nor pass through them, in any signal."""
        return self.take((self.age < ages.min()) | (self.age - self.ahead >= ages.max()))

    @property
    def weeks(self) -> int:
        return len(np.unique(self.age))


def inputs_of(features: Floats, is_target: bool, ahead: NDArray[np.int_]) -> Floats:
    """The features (..., features) of `CurveShape`, and two more."""
    added = np.stack(np.broadcast_arrays(features[..., 0], is_target, ahead)[1:], axis=-1)
    features = np.broadcast_to(features, (*added.shape[:-1], features.shape[-1]))
    return np.concatenate([features, added], axis=-1, dtype=np.float32)


def draw_examples(target: Seasons, sides: Sequence[Seasons], seed: int) -> Examples:
    """A sample in which recent years and large counts are more likely."""
    signals = [target, *sides]
    years = max(len(one.values) for one in signals) / YEAR_WEEKS
    discount = HALF_DISCOUNT_YEARS / (HALF_DISCOUNT_YEARS + years)
    pasts = [_what_followed(one) for one in signals]
    shares = _shares([np.isfinite(change).sum() for _, change in pasts])
    random, drawn = np.random.default_rng(seed), []
    for seasons, (shape, change), share in zip(signals, pasts, shares, strict=True):
        change = change - discount * known_median(np.moveaxis(change, -1, 0))[..., None]
        ahead, week, place = np.nonzero(np.isfinite(change))
        age = np.round((target.last_day - seasons.week_ends).astype(int) / 7).astype(int)[week]
        chance = 0.5 ** (age / HALF_LIFE_WEEKS) * size_weight(shape.newest[week, place])
        chance *= share * MOST_EXAMPLES / max(chance.sum(), 1e-300)
        rows = random.random(len(chance)) < chance
        ahead, week, place = ahead[rows], week[rows], place[rows]
        features = np.column_stack([values[week, place] for values in shape.features.values()])
        inputs = inputs_of(features, seasons is target, ahead + 1)
        # An example cannot be drawn twice, so a chance above 1 becomes a higher weight.
        weight = np.maximum(chance[rows], 1) / max(chance.min(initial=np.inf), 1)
        drawn.append((inputs, change[ahead, week, place], weight, age[rows], ahead + 1))
    return Examples(*map(np.concatenate, zip(*drawn, strict=True)))


def _shares(sizes: list[int]) -> Floats:
    """A side signal's share grows with the square root of its size, as long series repeat."""
    roots = np.sqrt(sizes[1:])
    sides = (1 - TARGET_SHARE) * roots / max(roots.sum(), 1)
    return np.append(1 - sides.sum(), sides)


def _what_followed(seasons: Seasons) -> tuple[CurveShape, Floats]:
    """Each week's shape, and the change (weeks ahead, weeks, locations) after it."""
    by_size = np.argsort(seasons.usual_peak[seasons.parts], kind="stable")[::-1]
    places = by_size[:: -(-len(by_size) // MOST_LOCATIONS)]
    seasons = replace(seasons, values=seasons.values[:, places], parts=slice(0, len(places)))
    padding = ((RECENT_WEEKS - 1, WEEKS), (0, 0))
    values = np.pad(seasons.values, padding, constant_values=np.nan)
    windows = sliding_window_view(values, RECENT_WEEKS + WEEKS, axis=0).swapaxes(1, 2)
    shape = CurveShape.of(windows[:, :RECENT_WEEKS], seasons.week_ends, seasons)
    change = shape.growth_to(windows[:, RECENT_WEEKS:].swapaxes(0, 1)) / USUAL_CHANGE
    return shape, np.where(np.isnan(shape.features["growth"]), np.nan, change)
