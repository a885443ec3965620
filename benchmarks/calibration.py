"""The calibration on generated outbreaks: its speed, its coverage, and its distance from MCMC.

.venv/bin/python benchmarks/calibration.py [NUMBER OF OUTBREAKS TO SAMPLE BY MCMC]
"""

import sys
from pathlib import Path
from time import process_time

import numpy as np
from scipy.optimize import minimize

sys.path.insert(0, str(Path(__file__).parents[1]))

from epiforecast.inference.calibration import calibrate
from epiforecast.inference.mcmc import sample_posterior
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from tests.inference.outbreaks import covered, estimates_of, locked_down, wandering

OUTBREAKS = 1000
COVID, SETTINGS = DiseaseSettings(), CalibrationSettings(mcmc_steps=400)
TRANSMISSION = {
    "Random walk, sd 0.10 a week": lambda *given: wandering(*given, 0.1),
    "Random walk, sd 0.15 a week": lambda *given: wandering(*given, 0.15),
    "Random walk, sd 0.20 a week": lambda *given: wandering(*given, 0.2),
    "Constant": lambda *given: wandering(*given, 0),
    "Cut by a third, 2 to 5 weeks ago": locked_down,
}


def fitted(disease, generate, count):
    """The true effective R of generated outbreaks, their fit, and its seconds a series."""
    rng = np.random.default_rng(0)
    outbreaks = generate(disease, rng, count)
    cases, started = outbreaks.observed(rng), process_time()
    fit = calibrate(cases, outbreaks.population, disease, SETTINGS)
    return outbreaks.effective_r[-1], fit, (process_time() - started) / count


def scipy_fit(fit):
    def loss(parameters):
        return -fit.posterior.log_density(parameters[None], fit.mode.scales)[0]

    return minimize(loss, fit.posterior.prior_mean[0], method="BFGS", tol=1e-2)


def speed():
    fitted(COVID, wandering, 1)
    _, fit, ours = fitted(COVID, wandering, OUTBREAKS)
    started = process_time()
    for column in range(10):
        scipy_fit(fit.only(column))
    theirs = (process_time() - started) / 10
    print("| Work | epiforecast | SciPy's BFGS, given the two scales | Ratio |")
    print("|---|---|---|---|")
    times = f"{ours * 1e3:.2f} ms | {theirs * 1e3:.0f} ms"
    print(f"| One fit, in a batch of {OUTBREAKS:,} | {times} | {theirs / ours:.0f} |\n")


def coverage():
    diseases = [COVID, DiseaseSettings(model="sir"), DiseaseSettings(preset="influenza")]
    print("| True transmission | COVID-19, SEIR | COVID-19, SIR | Influenza, SEIR |")
    print("|---|---|---|---|")
    for name, generate in TRANSMISSION.items():
        fits = [fitted(disease, generate, OUTBREAKS) for disease in diseases]
        shares = [
            covered(fit.table(range(OUTBREAKS)), "effective_R", truth).mean()
            for truth, fit, _ in fits
        ]
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |")


def against_mcmc(count):
    truth, fit, _ = fitted(COVID, wandering, count)
    columns = np.flatnonzero(fit.estimated)
    tables = [sample_posterior(fit, column, seed=column).table(column) for column in columns]
    exact = np.hstack([estimates_of(table, "effective_R") for table in tables])
    daily = estimates_of(fit.table(range(count)), "effective_R")
    print(f"\n| {len(columns)} outbreaks | Coverage | Mean width | Mean distance from MCMC |")
    print("|---|---|---|---|")
    for name, (estimate, lower, upper) in (("MCMC", exact), ("Daily fit", daily)):
        share = np.mean((lower <= truth[columns]) & (truth[columns] <= upper))
        distance = np.abs([estimate, lower, upper] - exact).mean(axis=1)
        distances = "estimate {:.3f}, lower {:.3f}, upper {:.3f}".format(*distance)
        print(f"| {name} | {share:.0%} | {np.mean(upper - lower):.3f} | {distances} |")


if __name__ == "__main__":
    speed()
    coverage()
    against_mcmc(int(sys.argv[1]) if sys.argv[1:] else 15)
