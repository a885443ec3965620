"""The forecast's joint samples, and the factors that give a projection their distribution."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epiforecast.inference.progression import Singles
from epiforecast.signals import Signal, Unit
from epiforecast.surveillance.panel import TOTAL, Floats, is_whole

_NONE = 1e-3  # people; keeps a ratio of zeros at 1
_FEW = 2.0  # people; the noise in smaller values must not continue after the forecast
_FADING_DAYS = 14  # the time in which that noise disappears
_SMOOTHING_ROUNDS, _MATCHING_ROUNDS = 3, 6


@dataclass(frozen=True)
class Futures:
    """The samples of one signal."""

    signal: Signal
    locations: tuple[str, ...]
    weeks: Floats  # (weeks, locations, samples); the first is the week before the targets
    days_observed: int  # of the first target week, before the forecast date

    def of(self, locations: tuple[str, ...]) -> "Futures":
        """The samples for these locations, with NaN for any that are missing.

        If either side has only a Total, the result is the sum of all locations.
        """
        columns = pd.Index(self.locations).get_indexer(locations)
        if (columns < 0).all() and (is_whole(locations) or is_whole(self.locations)):
            return replace(self, locations=(TOTAL,), weeks=self.weeks.sum(axis=1, keepdims=True))
        weeks = np.where(columns[:, None] >= 0, self.weeks[:, columns], np.nan)
        return replace(self, locations=locations, weeks=weeks)

    @property
    def last_days(self) -> np.ndarray:
        """The last day of each week, counted from the forecast date."""
        return 7 * np.arange(len(self.weeks)) - 1 - self.days_observed

    def level_against(self, daily: Singles) -> Singles:
        """(locations, draws): the samples divided by a projected count, over all the weeks."""
        model, wanted = self._weekly_counts(daily[: self.last_days[-1] + 1])
        return wanted.sum(axis=0) / (model.sum(axis=0) + 1e-12)

    def _weekly_counts(self, daily: Singles) -> tuple[Singles, Singles]:
        """A projection's target weeks, and the samples' values in the same order."""
        model = np.add.reduceat(daily, self._first_days)
        return model, _in_order_of(model, self._weeks_to_come())

    @property
    def _first_days(self) -> np.ndarray:
        return np.maximum(self.last_days[1:] - 6, 0)

    def factors_for(self, daily: Singles, level: Singles | float = 1.0) -> Singles:
        """The factors for a projection (days, locations, draws). The last applies to later days.

        The draws get the samples' values, and keep their order within each week. If those values
        are small, the factor returns to `level` after the forecast.
        """
        ends = self.last_days[1:]
        daily, days = daily[: ends[-1] + 1], np.arange(ends[-1] + 1)
        if len(self.locations) == 1:
            daily = daily.sum(axis=1, keepdims=True)
        if self.signal.unit is Unit.LEVEL:
            model, wanted = daily[ends], _in_order_of(daily[ends], self.weeks[1:])
            logs = np.log((wanted + _NONE) / (model + _NONE))
            factors = np.exp(between(days, np.append(-1, ends), np.insert(logs, 0, 0, axis=0)))
        else:
            model, wanted = self._weekly_counts(daily)
            factors = _smooth_factors(daily, self._first_days, wanted)
        lasting = (wanted[-1] + _FEW * level) / (model[-1] + _FEW)
        fading = np.linspace(factors[-1], lasting, _FADING_DAYS + 1, dtype=np.float32)[1:]
        return np.concatenate([factors, fading], dtype=np.float32)

    def _weeks_to_come(self) -> Floats:
        """A count's target weeks, without the days of the first week that have passed."""
        first_week = np.arange(7) - self.days_observed
        curve = np.exp(between(first_week, self.last_days - 3, np.log(self.weeks + 1)))
        weeks = self.weeks[1:].copy()
        weeks[0] *= curve[self.days_observed :].sum(axis=0) / curve.sum(axis=0)
        return weeks


def between(days: np.ndarray, known_days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolates linearly along axis 0. The result is constant outside the known days."""
    place = np.interp(days, known_days, np.arange(len(known_days)))
    before, after = values[place.astype(int)], values[np.ceil(place).astype(int)]
    return before + (after - before) * (place % 1).astype(values.dtype)[:, None, None]


def _in_order_of(model: Singles, samples: Floats) -> Singles:
    """(weeks, locations, draws): the samples' values, arranged in the order of the model's draws.

    The sums over the locations are matched in the same way.
    """

    def ranked(draws: np.ndarray, values: Floats) -> Floats:
        levels = (np.arange(draws.shape[-1]) + 0.5) / draws.shape[-1]
        ordered = np.sort(values)[..., (levels * values.shape[-1]).astype(int)]
        return np.take_along_axis(ordered, draws.argsort(kind="stable").argsort(), axis=-1)

    wanted, totals = model.astype(float), np.nansum(samples, axis=1, keepdims=True)
    # Matching the sum moves the locations a little, so the two are matched in turn.
    for _ in range(_MATCHING_ROUNDS):
        wanted = ranked(wanted, samples)
        total = np.nansum(wanted, axis=1, keepdims=True)
        wanted *= (ranked(total, totals) + _NONE) / (total + _NONE)
    return np.where(np.isnan(wanted), model, wanted).astype(np.float32)


def _smooth_factors(daily: Singles, starts: np.ndarray, wanted: Singles) -> Singles:
    """Daily factors that give each week its total, with only small steps between weeks."""
    days, factors = np.arange(len(daily)), np.ones_like(daily)
    lengths = np.diff(starts, append=len(daily))
    for _ in range(_SMOOTHING_ROUNDS):
        logs = np.log((wanted + _FEW) / (np.add.reduceat(daily * factors, starts) + _FEW))
        factors *= np.exp(between(days, starts + (lengths - 1) / 2, logs))
    rest = wanted / (np.add.reduceat(daily * factors, starts) + 1e-12)
    return factors * np.repeat(rest, lengths, axis=0)
