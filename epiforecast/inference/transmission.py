"""The calibrated model's infections, run on the model engine, and their delay to confirmation."""

from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np
from scipy.special import gammainc, gammaincinv

from epiforecast.compiling import compiled
from epiforecast.models import SEIRS, SIRS, Model
from epiforecast.models.equations import TransitionTable
from epiforecast.models.kernel import advance
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance.panel import Floats

MAX_R0 = 30.0


def engine_model(disease: DiseaseSettings) -> Model:
    """SEIR or SIR with waning, whose rate is zero where immunity lasts."""
    return SEIRS if disease.model == "seir" else SIRS


def growth_rate(effective_r: Floats, latent_days: float, infectious_days: float | Floats) -> Floats:
    """The daily rate r that solves (1 + r latent)(1 + r infectious) = R."""
    mean, excess = latent_days + infectious_days, effective_r - 1
    return 2 * excess / (mean + np.sqrt(mean**2 + 4 * latent_days * infectious_days * excess))


def reproduction_number(daily_growth: Floats, disease: DiseaseSettings) -> Floats:
    """The inverse of `growth_rate`. A decline is limited to the fastest that the model allows."""
    rate = np.maximum(daily_growth, -0.8 / max(disease.latent_days, disease.infectious_days))
    return (1 + rate * disease.latent_days) * (1 + rate * disease.infectious_days)


@cache
def delay_weights(disease: DiseaseSettings) -> Floats:
    """Of the cases infected on one day, the share confirmed 0, 1, 2... days later (a Gamma)."""
    mean, sd = disease.reporting_delay_days, disease.reporting_delay_sd_days
    if mean == 0:
        return np.ones(1)
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    longest = ceil(scale * gammaincinv(shape, 0.995))
    confirmed_by = gammainc(shape, (np.arange(longest + 1) + 0.5) / scale)
    return np.diff(confirmed_by, prepend=0.0) / confirmed_by[-1]


@cache
def delay_matrix(disease: DiseaseSettings, days: int) -> Floats:
    """Turns a row of daily infections, with the lead-in, into confirmations on `days` days."""
    weights = delay_weights(disease)
    matrix = np.zeros((len(weights) - 1 + days, days))
    for day in range(days):
        matrix[day : day + len(weights), day] = weights[::-1]
    return matrix


@dataclass(frozen=True)
class Outbreaks:
    """Independent runs of the model, one in each lane. `run` moves `state` forward in place."""

    disease: DiseaseSettings
    population: Floats  # (lanes,)
    infectious_days: Floats  # (lanes,)
    state: Floats  # (compartments, lanes)
    lead_in: Floats  # (days, lanes): infections before the start that are yet to be confirmed

    @classmethod
    def growing_steadily(
        cls,
        disease: DiseaseSettings,
        population: Floats,
        immune: Floats,
        infectious_days: Floats,
        daily_infections: Floats,
        r0: Floats,
    ) -> "Outbreaks":
        """Outbreaks that have been growing, or shrinking, at the rate that `r0` gives them."""
        not_immune = population - immune
        latent_days = disease.latent_days
        rate = growth_rate(r0 * not_immune / population, latent_days, infectious_days)
        exposed = daily_infections * latent_days / (1 + rate * latent_days)
        infectious = daily_infections * population / not_immune * infectious_days / r0
        # A smooth limit, so that no parameters give more infected people than the population has.
        room = not_immune / np.hypot(not_immune, exposed + infectious)
        people = {"E": exposed * room, "I": infectious * room, "R": immune}
        people["S"] = not_immune - people["E"] - people["I"]
        state = np.array([people[name] for name in engine_model(disease).compartments])
        days_before = np.arange(1 - len(delay_weights(disease)), 0) + 0.5
        lead_in = daily_infections * room * np.exp(days_before[:, None] * rate)
        return cls(disease, population, infectious_days, state, lead_in)

    @property
    def susceptible_share(self) -> Floats:
        return self.state[0] / self.population

    def run(self, r0: Floats) -> Floats:
        """The infections on each day of `r0` (days, lanes)."""
        disease, model = self.disease, engine_model(self.disease)
        known: dict[str, float | Floats] = {
            "gamma": 1 / self.infectious_days,
            "delta": disease.waning_rate,
        }
        if disease.latent_days:
            known["sigma"] = 1 / disease.latent_days
        rates = np.zeros((len(model.transitions), len(self.population)))
        for row, transition in enumerate(model.transitions[1:], start=1):
            rates[row] = known[transition.rate]
        infection_rate = np.minimum(r0, MAX_R0, order="C")
        infection_rate /= self.infectious_days * self.population
        shortest_stay = min(disease.latent_days or np.inf, disease.infectious_days)
        steps_a_day, moved = ceil(2 / shortest_stay), np.zeros_like(rates)
        infections = np.empty_like(infection_rate)
        _run_days(model.table, self.state, rates, infection_rate, steps_a_day, moved, infections)
        return infections


@compiled()
def _run_days(
    table: TransitionTable,
    state: Floats,
    rates: Floats,
    infection_rate: Floats,
    steps_a_day: int,
    moved: Floats,
    infections: Floats,
) -> None:
    for day in range(len(infection_rate)):
        for lane in range(state.shape[1]):
            # RK4 is unstable if the force of infection is above 1 a step. No real fit is that fast.
            infected = state[1, lane] + state[-2, lane]
            too_fast = infection_rate[day, lane] * infected / steps_a_day
            rates[0, lane] = infection_rate[day, lane] / max(too_fast, 1.0)
        advance(table, state, rates, 1 / steps_a_day, steps_a_day, moved)
        for lane in range(state.shape[1]):
            infections[day, lane], moved[0, lane] = moved[0, lane], 0.0
