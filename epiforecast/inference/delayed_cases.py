"""Past cases, delayed by each candidate delay and stay, to compare with deaths or beds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiforecast.inference.drifting_share import DriftingShare, fit_share
from epiforecast.inference.observation import Observation
from epiforecast.inference.progression import Progression, Singles
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats

WEEKS = 52  # the number of weeks that are fitted
PAST_DAYS = 7 * WEEKS + 180  # of cases, so that the first week includes earlier patients
RECENT_WEEKS = 13  # older reports alone do not make an estimate
FEWEST_EVENTS = 5  # in those weeks, reported or expected
OLDEST_CENSUS_DAYS = 21


@dataclass(frozen=True)
class Reported:
    """One signal on the days of the cases, NaN where unknown."""

    name: str
    values: Floats  # (days, locations), or (days, 1) for all locations together

    @property
    def is_recent(self) -> NDArray[np.bool_]:
        """By column: whether it has a report in the last `RECENT_WEEKS`."""
        return np.isfinite(self.values[-7 * RECENT_WEEKS :]).sum(axis=0) > 0


@dataclass(frozen=True)
class DelayedCases:
    """The outcome under each candidate, if every past case had that outcome."""

    progression: Progression  # on the day before the forecast date
    weeks: dict[str, tuple[Floats, Floats]]  # by signal: the arguments of `fit_share`
    at_newest_census: Floats  # (locations or 1, candidates)

    @classmethod
    def of(
        cls,
        cases: Floats,
        candidates: list[Observation],
        events: Reported | None,
        census: Reported | None,
    ) -> "DelayedCases":
        progression = Progression.empty(candidates, cases.shape[1])
        pairs = [(events, progression.arrived), (census, progression.present)]
        given = [
            (one, np.isfinite(last_rows(one.values, 7 * WEEKS)), model)
            for one, model in pairs
            if one
        ]
        sums = [np.zeros((WEEKS, known.shape[1], len(candidates))) for _, known, _ in given]
        newest = np.zeros((1, 1))
        for day in progression.follow(_with_earlier_days(cases)):
            if (row := day - PAST_DAYS + 7 * WEEKS) < 0:
                continue
            for (one, known, model), total in zip(given, sums, strict=True):
                today = _as_reported(model, one)
                total[row // 7] += today * known[row, :, None]
                if one is census:
                    newest = np.where(known[row, :, None], today, newest)
        weeks = {}
        for (one, known, _), total in zip(given, sums, strict=True):
            # A census counts the same people day after day, so a week has the weight of one day.
            days = np.maximum(_by_week(known), 1) if one is census else np.ones((1, 1))
            observed = _by_week(np.nan_to_num(last_rows(one.values, 7 * WEEKS)))
            weeks[one.name] = observed / days, total / days[..., None]
        return cls(progression, weeks, newest)

    def fits(self, prior_share: float | None) -> dict[str, DriftingShare]:
        """A fit for each signal that has enough data. A census comes last."""
        fits = {}
        for name, (observed, delayed) in self.weeks.items():
            typical = delayed[..., delayed.shape[-1] // 2]
            # Events with no cases before them show only that cases are missing.
            observed = observed * (typical > 0)
            events, cases = observed[-RECENT_WEEKS:].sum(), typical[-RECENT_WEEKS:].sum()
            if cases >= FEWEST_EVENTS and max(events, cases * (prior_share or 0)) >= FEWEST_EVENTS:
                fits[name] = fit_share(observed, delayed)
        return fits

    def today(
        self, lanes: NDArray[np.intp], share: Floats, census: Reported | None
    ) -> tuple[Progression, NDArray[np.bool_]]:
        """Each draw's state on the day before the forecast date.

        Also returns the locations where a reported census has set that state.
        """
        progression = self.progression.take(lanes)
        growth = _as_reported(progression.present, census) if census else np.ones((1, 1))
        growth = (growth + 1e-9) / (self.at_newest_census.take(lanes, axis=1, mode="clip") + 1e-9)
        progression.present[:] *= share
        if census is None:
            return progression, np.zeros(len(share), bool)
        recent = census.values[-OLDEST_CENSUS_DAYS:]
        newest = np.take_along_axis(recent[::-1], np.isfinite(recent[::-1]).argmax(0)[None], 0).T
        beds = progression.present + 1e-9
        reported = newest * np.minimum(growth, 10) * beds / _as_reported(beds, census)
        progression.present[:] = np.where(np.isnan(reported), progression.present, reported)
        return progression, np.resize(np.isfinite(newest), len(share)) & (len(newest) == len(share))


def _with_earlier_days(cases: Floats) -> Floats:
    """Extrapolates backward.

    A file may start during a wave, and the earlier cases still die or need beds.
    """
    first, second = cases[:7].mean(axis=0), cases[:14][-7:].mean(axis=0)
    weekly_growth = max((second.sum() + 1e-9) / (first.sum() + 1e-9), 1)
    days_back = np.arange(PAST_DAYS - len(cases), 0, -1)[:, None] + 3
    return np.concatenate([first * weekly_growth ** (-days_back / 7), cases[-PAST_DAYS:]])


def _as_reported(values: Singles, reported: Reported) -> Singles:
    return values if reported.values.shape[1] > 1 else values.sum(axis=0, keepdims=True)


def _by_week(days: np.ndarray) -> Floats:
    return days.reshape(WEEKS, 7, -1).sum(axis=1)
