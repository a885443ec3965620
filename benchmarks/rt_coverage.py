"""How often R_t's 95% interval contains the true value, on generated negative binomial counts."""

from itertools import product

import numpy as np
import pandas as pd
from markdown_tables import print_table
from measuring import with_progress

from epiforecast.inference.rt import estimate_rt
from epiforecast.inference.serial_interval import serial_interval_for
from epiforecast.settings import Settings
from epiforecast.surveillance import Editions, repair

DAYS, PLACES, GROWING_DAYS = 140, 200, 60
LEVELS, DISPERSIONS = (30, 300, 10_000), (0, 0.02, 0.05)
DISEASES = {"covid-19": "COVID-19", "influenza": "Influenza", "measles": "Measles"}


def estimates(preset, cadence, mean, dispersion):
    random, settings = np.random.default_rng(0), Settings(disease={"preset": preset})
    noise = random.gamma(1 / dispersion, dispersion, (DAYS, PLACES)) if dispersion else 1
    counts = random.poisson(mean[:, None] * noise, (DAYS, PLACES))
    wide = pd.DataFrame(counts, pd.date_range("2024-01-01", periods=DAYS, name="date"))
    wide = wide.resample("W").sum() if cadence == "weekly" else wide
    rows = wide.reset_index().melt("date", var_name="location", value_name="cases")
    interval = serial_interval_for(settings.disease, settings.rt)
    found = estimate_rt(repair(Editions.from_rows(rows), settings.repairs), interval, settings.rt)
    return found.to_frame().query("location != 'Total' and status == 'ok'")


def is_growing(rt):
    return (rt["prob_above_one"] >= 0.9) & (rt["mean"] >= 1.03)


def measure(preset, cadence):
    covered, false_trend, called = [], [], []
    growth = np.exp(0.05 * (np.arange(DAYS) - DAYS + GROWING_DAYS))
    for level, dispersion in product(LEVELS, DISPERSIONS):
        flat = estimates(preset, cadence, np.full(DAYS, level), dispersion)
        covered.append(((flat["q025"] < 1) & (flat["q975"] > 1)).mean())
        is_declining = (flat["prob_above_one"] <= 0.1) & (flat["mean"] <= 0.97)
        false_trend.append((is_growing(flat) | is_declining).mean())
        rising = estimates(preset, cadence, level * growth, dispersion)
        called.append(is_growing(rising.groupby("location").tail(GROWING_DAYS)).mean())
    return {
        "Disease": DISEASES[preset],
        "Rows": cadence.capitalize(),
        "95% covers, flat": f"{min(covered):.1%} to {max(covered):.1%}",
        "A false trend, at most": f"{max(false_trend):.0%}",
        "Growth of 5% a day is detected, at least": f"{min(called):.0%}",
    }


if __name__ == "__main__":
    cases = with_progress("Diseases and cadences", list(product(DISEASES, ("daily", "weekly"))))
    print_table("Over all levels and dispersions", [measure(*case) for case in cases])
