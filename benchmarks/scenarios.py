"""Scenarios against the same runs through SciPy's solve_ivp, and their growth with size."""

import time
import tracemalloc
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from epiforecast.inference.delayed_cases import Reported
from epiforecast.inference.observation import SEVERE, Observation
from epiforecast.inference.severity import Evidence, draw_severity
from epiforecast.inference.transmission import delay_weights
from epiforecast.scenarios import STARTER_SCENARIOS, Futures, parse_scenarios
from epiforecast.scenarios.base_scenario import FULL_COUPLING
from epiforecast.scenarios.compare import compare_scenarios
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.mobility import choose_mobility
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.signals import CASES

DISEASE = DiseaseSettings()
DAYS, DRAWS, CUT_DAYS = 180, 200, 28
CUTS = [(strength, start) for strength in (0.2, 0.4, 0.6) for start in (0, 14, 28)]
SCIPY_DRAWS = 20  # SciPy solves each draw separately, so its time is proportional to them


def generated_outbreak(locations, draws):
    random = np.random.default_rng(1)
    people = random.lognormal(14, 0.8, locations)
    infectious = people[:, None] * random.lognormal(-7.5, 0.3, (locations, draws))
    immune = np.broadcast_to(0.2 * people[:, None], infectious.shape)
    days_unconfirmed = len(delay_weights(DISEASE)) - 1
    past = np.tile(people * 1e-4, (365, 1))
    # As in a folder that holds deaths: their rate is estimated, and those of the beds are assumed.
    reports = {"deaths": Reported("deaths", random.poisson(0.005 * past).astype(float))}
    evidence = {
        n: Evidence(Observation.after_case(n, DISEASE), events=reports.get(n)) for n in SEVERE
    }
    return InitialState(
        forecast_date=date(2024, 1, 1),
        locations=tuple(f"Region {number}" for number in range(locations)),
        disease=DISEASE,
        population=people,
        state=np.array([people[:, None] - 2 * infectious - immune, infectious, infectious, immune]),
        beta=random.lognormal(0.55, 0.1, infectious.shape) / DISEASE.infectious_days,
        recent_infections=np.tile(infectious / DISEASE.infectious_days, (days_unconfirmed, 1, 1)),
        reporting_fraction=np.full(locations, DISEASE.reporting_fraction),
        past_cases=past,
        severity={name: draw_severity(past, its, draws, random) for name, its in evidence.items()},
    )


def gravity(outbreak, links):
    degrees = np.random.default_rng(2).uniform(30, 45, (len(outbreak.locations), 2))
    places = pd.DataFrame(degrees, outbreak.locations, ["latitude", "longitude"])
    people = pd.Series(outbreak.population, outbreak.locations)
    return choose_mobility(people, None, places, ScenarioSettings(gravity_links=links))


def coupling_of(outbreak, mobility, draw):
    """The matrix of meetings between locations, how strongly each location is coupled to the
    others, and the transmission rate that would give it the average effective R."""
    people = outbreak.population
    time_spent = np.zeros((len(people), len(people)))
    time_spent[mobility.origin, mobility.destination] = mobility.share
    time_spent += np.diag(1 - time_spent.sum(axis=1))
    meeting = time_spent / (people @ time_spent) @ time_spent.T
    away = time_spent - np.diag(time_spent.diagonal())
    coupling = np.minimum((away.sum(axis=1) + people @ away / people) / FULL_COUPLING, 1)
    log_r = np.average(np.log(outbreak.effective_r[:, draw]), weights=people * coupling)
    average_beta = np.exp(log_r) * outbreak.rates["gamma"] * people / outbreak.state[0, :, draw]
    return meeting, coupling, average_beta


def infections_by_scipy(outbreak, mobility, draw, strength, start):
    """Only the coupled equations. epiforecast also computes cases, beds, deaths and quantiles."""
    people, count = outbreak.population, len(outbreak.locations)
    meeting, coupling, average_beta = coupling_of(outbreak, mobility, draw)
    infectious = outbreak.state[2, :, draw]
    beta = outbreak.beta[:, draw] * infectious / people / (meeting @ infectious)
    sigma, gamma, delta = (outbreak.rates[name] for name in ("sigma", "gamma", "delta"))
    gap = np.log(beta / average_beta)

    def slopes(day, values, contact):
        kept = mobility.local_retention ** (coupling * max(day - 0.5, 0) / 7)
        transmission = contact * average_beta * np.exp(kept * gap)
        s, e, i, r, _ = values.reshape(5, count)
        new, onsets, over, waned = transmission * s * (meeting @ i), sigma * e, gamma * i, delta * r
        return np.concatenate([waned - new, new - onsets, onsets - over, over - waned, new])

    values = np.append(outbreak.state[..., draw], np.zeros(count))
    edges = sorted({0, start, start + CUT_DAYS, DAYS} if strength else {0, DAYS})
    for first, last in pairwise(edges):
        contact = 1 - strength * (first == start)
        days = np.arange(first, last) + 1
        solved = solve_ivp(slopes, (first, last), values, t_eval=days, args=[contact])
        values = solved.y[:, -1]
    return values[-count:].sum()


def timed(function, *arguments, repeats=1):
    """The least processor time, and the result."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - began)
    return min(seconds), result


def cut_scenarios(cuts):
    """One scenario for each (strength, start, setting). A setting of None cuts all contacts."""
    return parse_scenarios(
        "".join(
            f'[[scenario]]\nname = "{setting or strength} from {start}"\n'
            f'[[scenario.intervention]]\nkind = "cut"\nstrength = {strength}\n'
            f"start = {start}\ndays = {CUT_DAYS}\n"
            + (f'setting = "{setting}"\n' if setting else "")
            for strength, start, setting in cuts
        )
    )


def against_scipy():
    scenarios = cut_scenarios([(*cut, None) for cut in CUTS])
    outbreak, few = generated_outbreak(17, DRAWS), generated_outbreak(17, SCIPY_DRAWS)
    mobility = gravity(outbreak, links=16)
    summary = compare_scenarios(few, mobility, scenarios, DAYS).summary  # also compiles
    ours, _ = timed(compare_scenarios, outbreak, mobility, scenarios, DAYS, repeats=3)
    theirs, totals = timed(
        lambda: [
            [infections_by_scipy(few, mobility, draw, *cut) for draw in range(SCIPY_DRAWS)]
            for cut in [(0, 0), *CUTS]
        ]
    )
    theirs *= DRAWS / SCIPY_DRAWS
    medians = summary.query("location == 'Total' and outcome == 'total_infections'")["median"]
    difference = np.abs(medians / np.median(totals, axis=1) - 1).max()
    print("| Runs | epiforecast | solve_ivp | Ratio | Largest difference |")
    print("|---|---|---|---|---|")
    print(
        f"| 17 regions, 10 scenarios, {DRAWS} draws, {DAYS} days | {ours:.2f} s | {theirs:.1f} s "
        f"| {theirs / ours:.0f} | {difference:.0e} |"
    )
    print(f"\nsolve_ivp (RK45, default tolerances) is timed on {SCIPY_DRAWS} draws and scaled.\n")


def by_size():
    scenarios, days, draws = parse_scenarios(STARTER_SCENARIOS), ScenarioSettings().days, 80

    def run(locations):
        outbreak = generated_outbreak(locations, draws)
        mobility = gravity(outbreak, links=10)
        steps = np.random.default_rng(3).normal(0, 0.15, (5, locations, draws))
        weeks = 7 * outbreak.past_cases[-1, :, None] * np.exp(steps.cumsum(axis=0))
        futures = {"cases": Futures(CASES, outbreak.locations, weeks, 1)}
        compare_scenarios(outbreak, mobility, scenarios, days, futures=futures)
        return len(mobility.share)

    run(201)  # imports the spatial index
    print(f"| Set of `init`, {draws} draws | Links | Time | For 1,000 links | Peak memory |")
    print("|---|---|---|---|---|")
    for locations in (320, 1600, 3200, 6400):
        seconds, links = timed(run, locations)
        tracemalloc.start()
        run(locations)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        times = f"{seconds:.1f} s | {1000 * seconds / links:.2f} s"
        print(f"| {locations:,} locations | {links:,} | {times} | {megabytes:.0f} MB |")


if __name__ == "__main__":
    against_scipy()
    by_size()
