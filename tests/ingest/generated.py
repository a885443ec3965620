"""Generated counts, and ways to save and compare them."""

import csv
import io
from datetime import date, timedelta

import numpy as np

from epiforecast.ingest import ReadOptions, read_signal_files
from epiforecast.settings import Settings

START = date(2021, 3, 1)  # a Monday
DAYS = [START + timedelta(days=n) for n in range(40)]


def wave(size, seed):
    """A noisy wave of daily counts, one for each of DAYS."""
    rng = np.random.default_rng(seed)
    shape = 0.3 + np.exp(-(((np.arange(len(DAYS)) - rng.uniform(10, 30)) / 9) ** 2))
    return rng.poisson(size * shape * rng.gamma(30, 1 / 30, len(DAYS))).tolist()


def waves(*names, size=100):
    return {name: wave(size * (1 + seed % 3), seed) for seed, name in enumerate(names)}


def summed(*series):
    return np.sum(series, axis=0).tolist()


def running(series):
    return np.cumsum(series).tolist()


def each(counts):
    """(name, day, new, running total), by day."""
    totals = {
        name: running([n if isinstance(n, int) else 0 for n in its]) for name, its in counts.items()
    }
    for n, day in enumerate(DAYS):
        for name, series in counts.items():
            yield name, day, series[n], totals[name][n]


def as_csv(header, rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return header + "\n" + text.getvalue()


def tidy(counts):
    return as_csv("location,date,cases", [row[:3] for row in each(counts)])


def series_of(found, column="cases"):
    """Each location's values in order of date."""
    rows = found.rows.sort_values("date").groupby("location", observed=True)
    return {name: group[column].tolist() for name, group in rows}


def dates_of(found):
    return sorted(set(found.rows["date"].dt.date))


def options_of(arguments):
    """From the words of a command line."""
    options, words = {}, iter(arguments)
    flags = {"--cumulative": True, "--incident": False, "--day-first": True, "--month-first": False}
    for word in words:
        if word in flags:
            options["day_first" if "first" in word else "cumulative"] = flags[word]
        elif word == "--where":
            options.setdefault("where", []).append(next(words))
        else:
            options[word[2:].replace("-", "_")] = next(words)
    return ReadOptions(**options)


def reader(folder):
    def read(content, same=None, **options):
        path = folder / "cases.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings = Settings(locations={"same": same or {}})
        return read_signal_files(path, "cases", ReadOptions(**options), settings=settings)[0]

    return read
