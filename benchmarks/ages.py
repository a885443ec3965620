"""Scenarios by age against the same runs through SciPy's solve_ivp."""

from itertools import pairwise

import numpy as np
from measuring import peak_megabytes
from scenarios import (
    CUT_DAYS,
    DAYS,
    DRAWS,
    SCIPY_DRAWS,
    coupling_of,
    cut_scenarios,
    generated_outbreak,
    gravity,
    timed,
)
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from epiforecast.age_bands import bands_from
from epiforecast.inference.severity import LONGEST_DRIFT_WEEKS
from epiforecast.inference.transmission import delay_weights
from epiforecast.ingest import read_ages, read_contacts
from epiforecast.pipeline.demo_data import generate_contacts, generate_people_by_age
from epiforecast.scenarios import AgeData
from epiforecast.scenarios.ages.age_setup import with_ages
from epiforecast.scenarios.ages.state_by_age import divided_by_age
from epiforecast.scenarios.compare import compare_scenarios
from epiforecast.scenarios.running_peaks import PEAKED_IN_DAILY
from epiforecast.settings.ages import AgeSettings

ROUNDS = 3
GROUPS = [band.label for band in bands_from(range(0, 90, 10))]
CUTS = [
    (strength, start, setting)
    for strength, setting in ((0.3, None), (1.0, "school"), (0.5, "work"))
    for start in (0, 14, 28)
]


def aged_outbreak(draws):
    outbreak = generated_outbreak(17, draws)
    people = read_ages(generate_people_by_age(), outbreak.locations).rows
    contacts = read_contacts(generate_contacts()).rows
    data = AgeData(people, contacts, settings=AgeSettings(groups=GROUPS))
    return with_ages(outbreak, "cases", data, DAYS)[0]


def infections_by_scipy(outbreak, state, mobility, draw, strength, start, setting):
    """(days, groups, locations)."""
    people, ages = outbreak.population, outbreak.ages
    meeting, coupling, average_beta = coupling_of(outbreak, mobility, draw)
    s, _, i, _ = state = state[..., draw]
    susceptibility = ages.infected * s.sum(axis=0) / (s * (ages.intensity @ ages.infected))
    coupled = (susceptibility * s * (ages.intensity @ i @ meeting)).sum(axis=0)
    beta = outbreak.beta[:, draw] * s.sum(axis=0) * i.sum(axis=0) / people / coupled
    sigma, gamma, delta = (outbreak.rates[name] for name in ("sigma", "gamma", "delta"))
    gap, at_average = np.log(beta / average_beta), average_beta * susceptibility

    def slopes(day, values, intensity):
        kept = mobility.local_retention ** (coupling * max(day - 0.5, 0) / 7)
        s, e, i, r, _ = values.reshape(5, *susceptibility.shape)
        new = at_average * np.exp(kept * gap) * s * (intensity @ i @ meeting)
        onsets, over, waned = sigma * e, gamma * i, delta * r
        return np.concatenate([waned - new, new - onsets, onsets - over, over - waned, new]).ravel()

    values, so_far = np.append(state, np.zeros(s.size)), []
    affected = ages.by_setting[setting] if setting else ages.intensity
    edges = sorted({0, start, start + CUT_DAYS, DAYS} if strength else {0, DAYS})
    for first, last in pairwise(edges):
        intensity = ages.intensity - strength * (first == start) * affected
        days = np.arange(first, last) + 1
        solved = solve_ivp(slopes, (first, last), values, t_eval=days, args=[intensity])
        values = solved.y[:, -1]
        so_far.append(solved.y[-s.size :])
    return np.diff(np.hstack(so_far), prepend=0).T.reshape(DAYS, *s.shape)


def outcomes_by_scipy(divided, draw, infections):
    """(DAILY, days, groups, locations): the delays to cases, deaths and beds, as linear filters."""
    recent = divided.recent_infections[..., draw]
    delayed = lfilter(delay_weights(divided.disease), 1, np.concatenate([recent, infections]), 0)
    cases = divided.reporting_fraction * delayed[len(recent) :]
    outcomes, shape = [infections, cases], (1, *cases.shape[1:])
    for severity in divided.severity.values():
        at_start, flow, share = severity.progression, cases, severity.share[..., draw]
        onward, staying = at_start.onward[draw], 1 - at_start.leaving[draw]
        for waiting in at_start.waiting[..., draw].T:
            flow = lfilter([onward], [1, onward - 1], flow, 0, onward * waiting.reshape(shape))[0]
        if severity.drift is not None:
            weeks = np.minimum(np.arange(DAYS) / 7, LONGEST_DRIFT_WEEKS)[:, None, None]
            share = share * np.exp(severity.drift[:, draw] * weeks**0.5)
        present = staying * at_start.present[:, draw].reshape(shape)
        outcomes.append(lfilter([1], [1, -staying], flow * share, 0, present)[0])
    return np.array(outcomes)


def tables_by_scipy(divided, infections_by_draw):
    """The intervals of one scenario: by day, and of each group's totals and peaks."""
    daily, by_age = [], []
    for draw, infections in enumerate(infections_by_draw):
        outcomes = outcomes_by_scipy(divided, draw, infections)
        outcomes = np.concatenate([outcomes, outcomes.sum(axis=-1, keepdims=True)], axis=-1)
        daily.append(outcomes.sum(axis=2))
        totals, peaked = outcomes[:3].sum(axis=1), outcomes[list(PEAKED_IN_DAILY)]
        by_age.append([totals, peaked.max(axis=1), peaked.argmax(axis=1)])
    return [np.quantile(draws, [0.5, 0.025, 0.975], axis=0) for draws in (daily, by_age)]


def against_scipy():
    scenarios = cut_scenarios(CUTS)
    outbreak, few = aged_outbreak(DRAWS), aged_outbreak(SCIPY_DRAWS)
    mobility, divided = gravity(outbreak, links=16), divided_by_age(few, few.ages)
    by_age = compare_scenarios(few, mobility, scenarios, DAYS).ages  # also compiles
    seconds = []
    for _ in range(ROUNDS):  # in turn, as the machine's speed varies
        ours, _ = timed(compare_scenarios, outbreak, mobility, scenarios, DAYS, repeats=2)
        solving, infections = timed(
            lambda: [
                [
                    infections_by_scipy(few, divided.state, mobility, d, *cut)
                    for d in range(SCIPY_DRAWS)
                ]
                for cut in [(0, 0, None), *CUTS]
            ]
        )
        delaying, tables = timed(
            lambda runs: [tables_by_scipy(divided, its) for its in runs], infections
        )
        seconds.append([ours, *np.array([solving + delaying, solving]) * DRAWS / SCIPY_DRAWS])
    ours, theirs, solving = np.min(seconds, axis=0)
    deaths = by_age.query("location == 'Total' and outcome == 'total_deaths' and median > 10")
    their_deaths = np.ravel([by_age[0, 0, 2, :, -1] for _, by_age in tables])
    difference = np.abs(deaths["median"] / their_deaths[their_deaths > 10] - 1).max()
    print(f"17 regions, {len(GROUPS)} ages, 10 scenarios, {DRAWS} draws, {DAYS} days\n")
    print("| Run | Time | Over epiforecast |\n|---|---|---|")
    print(f"| epiforecast | {ours:.2f} s | |")
    print(f"| SciPy, the same equations and tables | {theirs:.1f} s | {theirs / ours:.0f} |")
    print(f"| Of that, the infections alone | {solving:.1f} s | {solving / ours:.0f} |")
    print(
        f"\nLargest difference in a group's deaths: {difference:.0e}. Peak memory of the process: "
        f"{peak_megabytes():.0f} MB.\n"
        f"solve_ivp (RK45, default tolerances) is timed on {SCIPY_DRAWS} draws and scaled."
    )


if __name__ == "__main__":
    against_scipy()
