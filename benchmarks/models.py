"""The model engine against odeint, rebop and EoN. The first compilation is timed separately."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial

CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = CACHE.name

import numpy as np  # noqa: E402
from measuring import peak_megabytes  # noqa: E402

from epiforecast.models import (  # noqa: E402
    contact_graph,
    simulate,
    simulate_ensemble,
    simulate_network,
)

PEOPLE = 1_000_000
TOLERANCE = 1e-5
ON_A_GRAPH = {"beta": 0.1, "gamma": 0.05}


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def timed_in_turn(ours, theirs, rounds):
    """The best time and last result of each side. They alternate, so noise affects both."""
    best = [(np.inf, None)] * 2
    for _ in range(rounds):
        for side, work in enumerate((ours, theirs)):
            seconds, result = timed(work)
            best[side] = min(seconds, best[side][0]), result
    return best


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def trajectories():
    from scipy.integrate import odeint

    runs, days, sigma, gamma = 1000, 365, 1 / 5.2, 1 / 7
    betas = np.linspace(1.5, 3.5, runs) * gamma

    def slope(state, _, beta):
        s, e, i, _ = state.tolist()
        infections = beta * s * i / PEOPLE
        return -infections, infections - sigma * e, sigma * e - gamma * i, gamma * i

    def theirs(rtol):
        start, times = [PEOPLE - 100, 0, 100, 0], np.arange(days + 1.0)
        return [odeint(slope, start, times, (beta,), rtol=rtol, atol=rtol) for beta in betas]

    def ours(step, betas=betas):
        rates = {"beta": betas, "sigma": sigma, "gamma": gamma}
        return simulate("seir", rates, population=PEOPLE, initial={"I": 100}, days=days, step=step)

    def by_run(frame):
        return frame[list("SEIR")].to_numpy().reshape(days + 1, -1, 4).swapaxes(0, 1)

    exact = np.array(theirs(1e-12))

    def error(sizes):
        return (np.abs(sizes - exact).max(axis=1) / exact.max(axis=1)).max()

    compiling, _ = timed(lambda: ours(1, betas[:1]))
    step = next(1 / n for n in range(1, 9) if error(by_run(ours(1 / n))) <= TOLERANCE)
    rtol = next(r for r in (1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8) if error(theirs(r)) <= TOLERANCE)
    (mine, frame), (peer, solved) = timed_in_turn(lambda: ours(step), lambda: theirs(rtol), 7)
    row(
        "1,000 SEIR trajectories of 365 days",
        f"{1000 * mine:.1f} ms (step {step:.3g}, error {error(by_run(frame)):.0e})",
        f"odeint {1000 * peer:.0f} ms (rtol {rtol:g}, error {error(solved):.0e})",
        f"{peer / mine:.0f}",
        f"{compiling:.1f} s",
    )


def gillespie():
    import rebop

    beta, gamma, seeds, days = 0.3, 0.1, 100, 300
    system = rebop.Gillespie()
    system.add_reaction(beta / PEOPLE, ["S", "I"], ["I", "I"])
    system.add_reaction(gamma, ["I"], ["R"])

    def events(susceptible, recovered):
        return np.sum(PEOPLE - seeds - susceptible + recovered)

    def ours(runs, threads, days=days):
        setting = {"population": PEOPLE, "initial": {"I": seeds}, "days": days, "runs": runs}
        result = simulate_ensemble(
            "sir", {"beta": beta, "gamma": gamma}, **setting, threads=threads
        )
        return events(result.sizes[-1, 0], result.sizes[-1, 2])

    def theirs(runs):
        start = {"S": PEOPLE - seeds, "I": seeds, "R": 0}
        results = (system.run(start, tmax=days, nb_steps=days, rng=run) for run in range(runs))
        return sum(events(each["S"].values[-1], each["R"].values[-1]) for each in results)

    compiling, _ = timed(lambda: ours(1, 1, days=1))
    for label, runs, threads in (("one core", 1, 1), ("two cores", 16, 2)):
        sides = timed_in_turn(partial(ours, runs, threads), partial(theirs, runs), 20 // threads**2)
        mine, peer = (count / seconds / 1e6 for seconds, count in sides)
        row(
            f"Gillespie SIR, a million people, {runs} on {label}",
            f"{mine:.0f} million events/s",
            f"rebop {peer:.0f} million events/s, on one core",
            f"{mine / peer:.2f}",
            f"{compiling:.1f} s",
        )


def outbreak_on(graph, days=600):
    runs = simulate_network("sir", ON_A_GRAPH, graph=graph, initial={"I": 10}, days=days, runs=1)
    return runs.sizes[-1, 2, 0] / graph.people


def network():
    import EoN
    import networkx

    nodes = networkx.barabasi_albert_graph(100_000, 3, seed=1)
    converting, graph = timed(lambda: contact_graph(nodes))
    compiling, _ = timed(lambda: outbreak_on(graph, days=1))

    def theirs():
        recovered = EoN.fast_SIR(nodes, *ON_A_GRAPH.values(), rho=10 / len(nodes))[-1]
        return recovered[-1] / len(nodes)

    (mine, size), (peer, peer_size) = timed_in_turn(lambda: outbreak_on(graph), theirs, 2)
    row(
        "SIR on a Barabasi-Albert graph of 100,000",
        f"{1000 * mine:.0f} ms ({size:.1%} infected)",
        f"EoN {1000 * peer:,.0f} ms ({peer_size:.1%} infected)",
        f"{peer / mine:.0f}",
        f"{compiling:.1f} s",
    )
    return converting


def million_nodes():
    """The whole command in a separate process, to measure its peak memory."""
    arguments = (
        "network sir --graph barabasi-albert --population 1e6 --initial I=10 "
        "--set beta=0.1 --set gamma=0.05 --days 600 --runs 1"
    )
    line = [sys.executable, "-m", "epiforecast", *arguments.split()]
    own_cache = os.environ | {"NUMBA_CACHE_DIR": f"{CACHE.name}/command"}
    seconds, _ = timed(lambda: subprocess.run(line, check=True, capture_output=True, env=own_cache))
    return seconds, peak_megabytes(resource.getrusage(resource.RUSAGE_CHILDREN))


if __name__ == "__main__":
    # First, while this process is small: a child's peak memory starts from its parent's.
    seconds, megabytes = million_nodes()
    row("Work", "epiforecast", "Peer", "Ratio", "Compiling")
    row(*["---"] * 5)
    trajectories()
    gillespie()
    converting = network()
    print(
        "\nError is the largest difference from odeint at rtol 1e-12, as a share of the "
        "compartment's peak; each side has the coarsest setting that keeps it within 1e-5. "
        f"Each side is given its own form of the graph; converting takes {converting:.2f} s. "
        f"A million nodes, generated, compiled and run by `epiforecast network`: {seconds:.1f} s "
        f"and {megabytes:.0f} MB."
    )
