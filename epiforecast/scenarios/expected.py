"""The base `expected`: the forecast's samples for four weeks, and then random transmission."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from epiforecast.inference.progression import Singles
from epiforecast.inference.transmission import MAX_R0, Outbreaks, reproduction_number
from epiforecast.inference.windows import MAX_IMMUNE_SHARE
from epiforecast.scenarios.base_scenario import Base
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.controls import Controls
from epiforecast.scenarios.daily_steps import simulate
from epiforecast.scenarios.forecast_samples import Futures, between
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.mobility import Mobility, uncoupled
from epiforecast.scenarios.random_growth import PERSISTENCE, weekly_growth
from epiforecast.surveillance.arrays import last_rows
from epiforecast.surveillance.panel import Floats

_FEWEST_WEEKLY_CASES = 0.3  # a week without cases does not show that there are no infections
_FEW_CASES = 10  # added to each week, so that noise is not mistaken for lasting growth
_WEEKS_OF_ROOM = 12  # the susceptibles must last this long at a high level of the samples
_EXTRA_WEEKS = 16  # on either side of the samples: longer than any delay to a report


def expected_base(
    outbreak: InitialState, futures: Mapping[str, Futures], mobility: Mobility, days: int
) -> Base:
    """The keys of `futures` are daily outcomes, and must include cases.

    Each draw follows one sample.
    """
    cases = futures["cases"]
    weeks = cases.weeks[..., np.arange(outbreak.beta.shape[1]) % cases.weeks.shape[-1]]
    growth = np.log((weeks[-1] + _FEW_CASES) / (weeks[-3] + _FEW_CASES)) / 2
    outbreak = _with_room(outbreak, weeks)
    infections = _infections(outbreak, replace(cases, weeks=weeks), growth)
    lead_in = len(outbreak.recent_infections)
    start, steered = _start(outbreak, infections[: lead_in + 2]), infections[lead_in:-2]
    followed = max(one.last_days[-1] for one in futures.values()) + 1
    betas, infectious = _transmission(start, steered, growth, max(days, followed))
    base = Base(start, betas, infectious, random_from=len(steered))

    def daily(base: Base, outcomes: list[str]) -> Iterator[Singles]:
        rows = [DAILY.index(outcome) for outcome in outcomes]
        yield from np.stack([day[rows] for day, _ in simulate(base, mobility, followed)], axis=1)

    # Transmission gives a smooth curve near each sample. Reporting factors remove the rest.
    [smooth] = daily(base, ["cases"])
    level = cases.level_against(smooth)
    factors = {"cases": cases.factors_for(smooth, level), "infections": level[None]}
    if severe := [outcome for outcome in futures if outcome != "cases"]:
        curves = zip(severe, daily(replace(base, factors=factors), severe), strict=True)
        factors = factors | {name: futures[name].factors_for(curve) for name, curve in curves}
    with_noise = [outcome for outcome in outbreak.severity if outcome not in futures]
    return replace(base, factors=factors, with_noise=with_noise)


def _with_room(outbreak: InitialState, weeks: Floats) -> InitialState:
    """Raises the reporting fraction where it would end a wave that the forecast expects."""
    fraction, immune = outbreak.reporting_fraction, outbreak.state[-1]
    to_come = _WEEKS_OF_ROOM * np.quantile(weeks.max(axis=0), 0.9, axis=-1)
    least = (fraction * immune.mean(axis=1) + to_come) / (MAX_IMMUNE_SHARE * outbreak.population)
    raised, state = np.clip(least, fraction, 1), outbreak.state.copy()
    state[-1] *= (fraction / raised)[:, None]
    state[0] += immune - state[-1]
    return replace(outbreak, state=state, reporting_fraction=raised)


def _infections(outbreak: InitialState, cases: Futures, growth: Floats) -> Floats:
    """(days, locations, draws): the cases, moved back by their mean delay.

    The days start with the oldest infections that may be unconfirmed. They end two days after the
    last infections that a sample shows.
    """
    before = 7 * (_EXTRA_WEEKS + 1) + cases.days_observed
    past = last_rows(outbreak.past_cases, before, 0.0)[: 7 * _EXTRA_WEEKS]
    past = past.reshape(_EXTRA_WEEKS, 7, -1, 1).sum(axis=1) + np.zeros(growth.shape)
    later = growth * (PERSISTENCE ** np.arange(1, _EXTRA_WEEKS + 1)).cumsum()[:, None, None]
    logs = np.log(np.maximum(np.concatenate([past, cases.weeks]), _FEWEST_WEEKLY_CASES))
    logs = np.concatenate([logs, logs[-1] + later])
    middles = 7 * (np.arange(len(logs)) - _EXTRA_WEEKS) + cases.last_days[0] - 3
    delay = outbreak.disease.reporting_delay_days
    days = np.arange(
        -len(outbreak.recent_infections), max(cases.last_days[-1] - round(delay), 0) + 2
    )
    return np.exp(between(days + delay, middles, logs)) / (7 * outbreak.reporting_fraction[:, None])


def _start(outbreak: InitialState, infections: Floats) -> InitialState:
    """The calibrated immunity, with the infected that `infections` (to day 1) imply."""
    disease, shape = outbreak.disease, outbreak.beta.shape
    people, immune = np.broadcast_to(outbreak.population[:, None], shape), outbreak.state[-1]
    effective_r = reproduction_number(np.log(infections[-1] / infections[-2]), disease)
    r0 = effective_r * people / (people - immune)
    lanes = (people, immune, np.full(shape, disease.infectious_days), infections[-2], r0)
    state = Outbreaks.growing_steadily(disease, *map(np.ravel, lanes)).state
    return replace(
        outbreak,
        state=state.reshape(outbreak.state.shape),
        beta=np.minimum(r0, MAX_R0) / disease.infectious_days,
        recent_infections=infections[:-2],
    )


def _transmission(
    start: InitialState, infections: Floats, growth: Floats, days: int
) -> tuple[list[Floats], list[Floats]]:
    """Each day's beta without coupling, and the infectious people on the days of `infections`."""
    regions, people = Base(start, [], []).regions(uncoupled("")), start.population[:, None]
    rates, highest = start.rates, MAX_R0 / start.disease.infectious_days
    betas, known = [], []
    for wanted in infections:
        susceptible, infectious = regions.susceptible, regions.people_in("I")
        onsets = rates["sigma"] * regions.people_in("E") if "sigma" in rates else wanted
        at_noon = np.maximum(
            infectious + (onsets - rates["gamma"] * infectious) / 2, infectious / 2
        )
        force = wanted / np.maximum(susceptible - wanted / 2, 1e-9)
        betas.append(np.minimum(force * people / at_noon, highest))
        known.append(infectious)
        regions.advance(Controls.unchanged(betas[-1]))

    known.append(regions.people_in("I"))
    share = np.maximum(regions.susceptible / people, 1e-9)
    weeks = weekly_growth(growth, start.past_cases, np.random.default_rng([start.seed, 2]))
    while len(betas) < days:
        beta = reproduction_number(next(weeks) / 7, start.disease) * rates["gamma"] / share
        betas += [beta] * 7
    return betas, known
