"""Turns new infections into confirmed cases, beds and deaths, one day at a time."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.inference.observation import SEVERE
from epiforecast.inference.progression import Singles
from epiforecast.inference.transmission import delay_weights
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.signals import Outcome
from epiforecast.surveillance.panel import Floats

DAILY = ("infections", "cases", *SEVERE)
_INFECTIONS, _CASES = 0, 1


class Burden:
    """Starts with the infections that are not yet confirmed and the patients still in hospital.

    `outcomes` (DAILY, locations, draws) has the newest day, which at first is the day before day 0.
    This class never reads it, so a caller may change it. It is the sum of `by_age`, which is
    (DAILY, groups, locations, draws).
    """

    def __init__(self, outbreak: InitialState) -> None:
        locations, draws = outbreak.beta.shape
        # A row for each group and location.
        self._fraction = outbreak.reporting_fraction.reshape(-1, 1).astype(np.float32)
        weights, rows = delay_weights(outbreak.disease), len(self._fraction)
        self._weights = np.pad(weights, (0, -len(weights) % 4)).astype(np.float32)
        # A ring buffer of the infections that will be confirmed. Day d is at d modulo its length.
        self._infections, self._day = np.zeros((len(weights), rows, draws), np.float32), 0
        self._infections[1:] = outbreak.recent_infections.reshape(-1, rows, draws)
        self._infections *= self._fraction
        self._rows = np.zeros((len(DAILY), rows, draws), np.float32)
        self._rows[_CASES] = outbreak.past_cases[-1].reshape(-1, 1)
        self._severe = [
            (self._rows[DAILY.index(name)], severity, severity.progression.take(np.arange(draws)))
            for name, severity in outbreak.severity.items()
        ]
        for outcome, _, progression in self._severe:
            outcome[:] = progression.present
        self._counts_severe_cases = outbreak.fitted is not Outcome.CASES
        self._severities = deque[Floats | None](
            [None] * round(outbreak.disease.reporting_delay_days)
        )
        self.by_age = self._rows.reshape(len(DAILY), -1, locations, draws)
        self.outcomes = self._rows if rows == locations else self.by_age.sum(axis=1)

    def advance(
        self,
        infections: Floats,
        factors: Mapping[str, Singles] = {},
        relative_severity: Floats | None = None,
    ) -> None:
        """`factors` multiply the day's outcomes. Only the factor for cases affects later days.

        `relative_severity` belongs to these infections, and applies after the mean reporting delay.
        """
        rows, cases = self._rows, self._rows[_CASES]
        rows[_INFECTIONS] = infections.reshape(cases.shape)
        ring = self._infections
        np.multiply(self._fraction, rows[_INFECTIONS], out=ring[self._day % len(ring)])
        cases.fill(0)
        _add_confirmed(ring.reshape(len(ring), -1), self._weights, self._day, cases.ravel())
        if "cases" in factors:
            self.by_age[_CASES] *= factors["cases"]
        self._severities.append(relative_severity)
        if (relative := self._severities.popleft()) is not None:
            cases = (self.by_age[_CASES] * relative.astype(np.float32)).reshape(cases.shape)
            if self._counts_severe_cases:
                rows[_CASES] = cases
        for outcome, severity, progression in self._severe:
            progression.advance(cases, severity.share_on(self._day).reshape(cases.shape))
            outcome[:] = progression.present
        for name in factors.keys() - {"cases"}:
            self.by_age[DAILY.index(name)] *= factors[name]
        if self.outcomes is not rows:
            self.by_age.sum(axis=1, out=self.outcomes)
        self._day += 1


@compiled()
def _add_confirmed(ring: Singles, weights: Singles, day: int, cases: Singles) -> None:
    """`ring` is (days, lanes). Four delays are added in one pass, to write less memory."""
    days = len(ring)
    for delay in range(0, len(weights), 4):
        w0, w1, w2, w3 = weights[delay], weights[delay + 1], weights[delay + 2], weights[delay + 3]
        d0, d1 = ring[(day - delay) % days], ring[(day - delay - 1) % days]
        d2, d3 = ring[(day - delay - 2) % days], ring[(day - delay - 3) % days]
        for lane in range(len(cases)):
            cases[lane] += (w0 * d0[lane] + w1 * d1[lane]) + (w2 * d2[lane] + w3 * d3[lane])
