"""Chooses the other signals that help to forecast the target."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.log_counts import log_count
from epiforecast.forecast.other_signal import OtherSignal
from epiforecast.forecast.seasons import Seasons
from epiforecast.phrases import listed
from epiforecast.signals import Signal
from epiforecast.surveillance import Editions
from epiforecast.surveillance.arrays import known_median
from epiforecast.surveillance.panel import Floats

WINDOW_WEEKS = 6  # the newest weeks, which the features use
MOST_WEEKS_LAGGING = 1  # a signal that follows later, as deaths follow cases, adds no information
# Two signals are compared by their growth over a few weeks, with either one leading.
GROWTH_WEEKS = 3  # one week's growth is mostly noise
LONGEST_LEAD_WEEKS = 4  # deaths follow cases by two to four
FEWEST_COMPARED_WEEKS = 16  # with fewer, not even a close link is significant
LARGEST_GROWTH = 1.5  # so that one change of reporting does not decide a correlation
LEAST_CORRELATION = 0.3  # a long history can prove a link that is too weak to be useful
# In standard errors. It is high because every lead is tried, on every forecast date.
LEAST_SIGNIFICANCE = 3.0


@dataclass(frozen=True)
class SideSignal:
    signal: Signal
    seasons: Seasons
    # (origins, weeks, target's locations) as known at each origin, oldest first. None if only its
    # past seasons are used.
    recent_weeks: Floats | None


@dataclass(frozen=True)
class SideSignals:
    used: tuple[SideSignal, ...] = ()
    unrelated: tuple[Signal, ...] = ()
    candidates: tuple[OtherSignal, ...] = ()  # every other signal, whether it is used or not

    @property
    def seasons(self) -> list[Seasons]:
        return [side.seasons for side in self.used]

    @property
    def notes(self) -> list[str]:
        groups = {
            "The forecast uses the newest weeks and the past seasons of {}.": [
                side.signal for side in self.used if side.recent_weeks is not None
            ],
            "The forecast uses only the past seasons of {}.": [
                side.signal for side in self.used if side.recent_weeks is None
            ],
            "The forecast does not use {}: the data so far shows no link to the target.": [
                *self.unrelated
            ],
        }
        return [
            sentence.format(listed(signal.name for signal in signals))
            for sentence, signals in groups.items()
            if signals
        ]


def choose_side_signals(others: Iterable[Editions], hindcasts: Hindcasts) -> SideSignals:
    """A signal must correlate with the target. If they overlap too little, it must have waves."""
    if not hindcasts.config.forecast.correction:
        return SideSignals()
    used, unrelated = [], []
    by_name = sorted(others, key=lambda one: one.signal.name)
    candidates = tuple(OtherSignal.of(one, hindcasts.config.repairs) for one in by_name)
    for other in candidates:
        signal, seasons = other.editions.signal, other.seasons
        links = _links(hindcasts.seasons, seasons)
        lag_weeks = max(links, key=links.__getitem__) if links else np.inf
        if lag_weeks <= MOST_WEEKS_LAGGING and other.is_current_for(hindcasts):
            recent = other.weeks_at_origins(hindcasts, WINDOW_WEEKS)
            used.append(SideSignal(signal, seasons, recent))
        elif _has_waves(seasons) if links is None else links:
            used.append(SideSignal(signal, seasons, None))
        else:
            unrelated.append(signal)
    return SideSignals(tuple(used), tuple(unrelated), candidates)


def _links(target: Seasons, side: Seasons) -> dict[int, float] | None:
    """The correlations that show a link, by the weeks that the side signal lags the target.

    None if they have too few weeks in common to decide.
    """
    own, other = _common_growth(target), _common_growth(side, side.weeks_behind(target))
    if len(pd.concat([own, other], axis=1).dropna()) < FEWEST_COMPARED_WEEKS:
        return None
    lags = range(-LONGEST_LEAD_WEEKS, LONGEST_LEAD_WEEKS + 1)
    found = {lag: _significant_correlation(own, other.set_axis(other.index + lag)) for lag in lags}
    return {lag: correlation for lag, correlation in found.items() if correlation}


def _has_waves(seasons: Seasons) -> bool:
    """In an epidemic, growth is followed by growth. In noise and random walks it is not."""
    growth = _common_growth(seasons)
    return _significant_correlation(growth, growth.set_axis(growth.index + GROWTH_WEEKS)) > 0


def _common_growth(seasons: Seasons, weeks_behind: int = 0) -> pd.Series:
    """The median over the locations that have cases, by weeks before the target's newest."""
    values = seasons.values[::-1, seasons.parts]
    later, earlier = values[:-GROWTH_WEEKS], values[GROWTH_WEEKS:]
    growth = np.where(later + earlier > 0, log_count(later) - log_count(earlier), np.nan)
    median = np.clip(known_median(growth.T), -LARGEST_GROWTH, LARGEST_GROWTH)
    return pd.Series(median, weeks_behind + np.arange(len(median)))


def _significant_correlation(first: pd.Series, second: pd.Series) -> float:
    """0 if the correlation is too weak, or is not significant."""
    pairs = pd.concat([first, second], axis=1).dropna().to_numpy()
    if len(pairs) < FEWEST_COMPARED_WEEKS or not np.ptp(pairs, axis=0).all():
        return 0.0
    # Growth over overlapping weeks is not independent.
    standard_error = np.sqrt(GROWTH_WEEKS / len(pairs))
    least = max(LEAST_CORRELATION, np.tanh(LEAST_SIGNIFICANCE * standard_error))
    correlation = float(np.corrcoef(pairs.T)[0, 1])
    return correlation if correlation >= least else 0.0
