"""Closed-form results for SIR with fixed rates."""

from dataclasses import dataclass
from math import atanh, exp, log, sqrt

import numpy as np
from numpy.typing import ArrayLike

_TOLERANCE = 0.05


@dataclass(frozen=True)
class SirClosedForms:
    """From R0, gamma, N and the people in S, I and R on day 0."""

    r0: float
    gamma: float
    population: float
    susceptible: float
    infectious: float
    recovered: float

    def susceptible_given(self, recovered: ArrayLike) -> np.ndarray:
        """S as a function of R, exactly: S(0) exp(-R0 (R - R(0)) / N)."""
        since = np.asarray(recovered) - self.recovered
        return self.susceptible * np.exp(-self.r0 * since / self.population)

    @property
    def peak_infectious(self) -> float:
        threshold = self.population / self.r0
        if self.susceptible <= threshold:
            return self.infectious
        gain = self.susceptible - threshold * (1 + log(self.susceptible / threshold))
        return self.infectious + gain

    @property
    def final_size(self) -> float:
        """The share ever infected, through Lambert's W."""
        from scipy.special import lambertw

        exposed = self.susceptible + self.infectious
        scale = self.r0 / self.population
        spared = -lambertw(-scale * self.susceptible * exp(-scale * exposed)).real / scale
        return float(exposed - spared) / self.population

    def logistic_recovered(self, days: ArrayLike) -> np.ndarray:
        """Kermack and McKendrick's logistic approximation to R: see `logistic_holds_until`."""
        centre, height, speed, phase = self.logistic_terms
        return centre + height * np.tanh(speed * np.asarray(days) - phase)

    @property
    def logistic_terms(self) -> tuple[float, float, float, float]:
        """(a, b, c, d) of R(t) = a + b tanh(c t - d), from S(R) expanded to second order."""
        threshold = self.population / self.r0
        excess = self.susceptible / threshold - 1
        alpha = sqrt(excess**2 + 2 * self.susceptible * self.infectious / threshold**2)
        scale = threshold**2 / self.susceptible
        # With one case in billions, the ratio rounds to 1, where atanh is infinite.
        phase = atanh(np.clip(excess / alpha, -1 + 1e-16, 1 - 1e-16))
        return self.recovered + scale * excess, scale * alpha, alpha * self.gamma / 2, phase

    @property
    def logistic_holds_until(self) -> float:
        """The day up to which the logistic R - R(0) is within 5% of the exact; inf if always.

        The expansion needs R0 (R - R(0)) / N to be small: early on, or throughout if R0 is near 1.
        """
        from scipy.integrate import solve_ivp

        def recoveries(day: float, since: np.ndarray) -> np.ndarray:
            fall = -self.susceptible * np.expm1(-self.r0 * since / self.population)
            return self.gamma * (self.infectious + fall - since)

        _, _, speed, phase = self.logistic_terms
        days = np.linspace(0, (abs(phase) + 20) / speed, 20_001)[1:]
        tolerances = {"rtol": 1e-8, "atol": 1e-9 * self.infectious}
        exact = solve_ivp(recoveries, (0, days[-1]), [0.0], "LSODA", days, **tolerances).y[0]
        error = np.abs(self.logistic_recovered(days) - self.recovered - exact)
        inaccurate = days[error > _TOLERANCE * exact]
        return float(inaccurate[0]) if len(inaccurate) else np.inf
