"""Generated outbreaks with a known truth, from SciPy alone: none of the product's equations."""

from dataclasses import dataclass

import numpy as np
from scipy import signal, stats
from scipy.integrate import solve_ivp

WEEKDAY_EFFECTS = np.array([1.25, 1.15, 1.1, 1.05, 1.0, 0.8, 0.65])
DAYS = 98


@dataclass(frozen=True)
class Outbreaks:
    """Arrays of (days, outbreaks)."""

    population: np.ndarray
    expected: np.ndarray  # confirmed cases, before weekday effects
    r0: np.ndarray  # at the end of each day, like the next
    effective_r: np.ndarray

    def observed(self, rng, dispersion=0.02):
        mean = self.expected * np.resize(WEEKDAY_EFFECTS, len(self.expected))[:, None]
        return rng.negative_binomial(1 / dispersion, 1 / (1 + dispersion * mean)).astype(float)


def solve(disease, r0, infectious, population):
    """`r0` is (days + 1, outbreaks), at midnights, and changes smoothly between them."""
    latent, period, waning = disease.latent_days, disease.infectious_days, disease.waning_rate
    days, count = len(r0) - 1, r0.shape[1]

    def change(time, flat):
        s, e, i, r, _ = flat.reshape(5, count)
        day = min(int(time), days - 1)
        beta = r0[day] * (r0[day + 1] / r0[day]) ** (time - day) / period
        new = beta * s * i / population
        onsets = e / latent if latent else new
        flows = [waning * r - new, new - onsets, onsets - i / period, i / period - waning * r, new]
        return np.concatenate(flows)

    start = np.zeros((5, count))
    start[0], start[2] = population - infectious, infectious
    solution = solve_ivp(
        change, (0, days), start.ravel(), t_eval=np.arange(days + 1), rtol=1e-8, max_step=0.5
    )
    susceptible, *_, ever_infected = solution.y.reshape(5, count, -1).transpose(0, 2, 1)
    mean, sd = disease.reporting_delay_days, disease.reporting_delay_sd_days
    delay = np.diff(stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).cdf(np.arange(60) - 0.5))
    confirmed = signal.lfilter(delay, 1, np.diff(ever_infected, axis=0), axis=0)
    return Outbreaks(
        population=np.full(count, population),
        expected=disease.reporting_fraction * confirmed,
        r0=r0[1:],
        effective_r=(r0 * susceptible / population)[1:],
    )


def steady(disease, r0s, infectious=200.0, population=1e12, days=DAYS):
    """One outbreak for each constant R0."""
    return solve(disease, np.tile(np.asarray(r0s, float), (days + 1, 1)), infectious, population)


def wandering(disease, rng, count, weekly_change=0.1):
    """Log R0 takes a random step every day for the last seven weeks, in 5 million people."""
    steps = rng.normal(0, weekly_change / np.sqrt(7), (DAYS + 1, count))
    steps[:-49] = 0
    return _with_log_r0(disease, rng, np.cumsum(steps, axis=0))


def locked_down(disease, rng, count):
    """R0 falls by a third overnight, two to five weeks before the end."""
    after = np.arange(DAYS + 1)[:, None] > DAYS - rng.integers(14, 36, count)
    return _with_log_r0(disease, rng, 0.15 + after * np.log(2 / 3))


def _with_log_r0(disease, rng, log_r0):
    count = log_r0.shape[1]
    r0 = np.exp(log_r0 + rng.normal(0.05, 0.05, count))
    return solve(disease, r0, np.exp(rng.uniform(np.log(100), np.log(3000), count)), 5e6)


def estimates_of(table, parameter):
    """estimate, lower and upper, as arrays by location."""
    return table[table.parameter == parameter][["estimate", "lower", "upper"]].to_numpy().T


def covered(table, parameter, truth):
    """For each location of the table, whose name is an index into `truth`."""
    rows = table[table.parameter == parameter]
    true = truth[rows.location.astype(int)]
    return ((rows.lower <= true) & (true <= rows.upper)).to_numpy()
