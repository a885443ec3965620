"""The charts that `--plot` draws for `simulate` and its siblings."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, PercentFormatter

from epiforecast.errors import InputError
from epiforecast.models import Analysis, Ensemble, Model
from epiforecast.models.trajectories import INCIDENCE

# Okabe and Ito's colours, which stay distinct under colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "text.parse_math": False,
}
_RUNS_DRAWN = 20


def plot_run(frame: pd.DataFrame, name: str, path: Path) -> None:
    with _chart(name, path) as (sizes, new):
        _draw_compartments(sizes, frame)
        new.plot(frame[INCIDENCE].iloc[1:], color=_COLOURS[1])
        _label(new, "Day", "New infections a day")


def plot_analysis(found: Analysis, model: Model, path: Path) -> None:
    frame = found.course
    infectious = frame.iloc[:, model.infectious].sum(axis=1)
    susceptible = frame.iloc[:, model.susceptible].sum(axis=1)
    with _chart(f"{model.name}: R0 {found.r0:.3g}", path) as (sizes, phase):
        if found.sir:
            logistic = found.sir.logistic_recovered(frame.index)
            sizes.plot(frame.index, logistic, ":", color="grey", label="Logistic R")
        _draw_compartments(sizes, frame)
        phase.plot(susceptible, infectious)
        phase.axhline(
            found.peak_infectious,
            color="grey",
            linestyle=":",
            label=f"Peak, day {found.peak_day:.1f}",
        )
        if found.endemic:
            rest = np.array(list(found.endemic.sizes.values()))
            point = rest[model.susceptible].sum(), rest[model.infectious].sum()
            phase.plot(*point, "o", label=f"Endemic: {found.endemic.stability}")
        _label(phase, "Susceptible", "Infectious")
        phase.locator_params(axis="x", nbins=4)
        phase.legend(loc="lower center")


def plot_solvers(table: pd.DataFrame, name: str, path: Path) -> None:
    with _chart(f"{name}: solvers against lsoda", path) as (errors, times):
        for solver, rows in table[table["solver"] != "lsoda"].groupby("solver", sort=False):
            marker = {"marker": "s", "markersize": 10} if solver == "discrete" else {"marker": "o"}
            errors.plot(rows["step"], rows["error"], label=solver, **marker)
            times.plot(rows["step"], 1000 * rows["seconds"], label=solver, **marker)
        times.axhline(1000 * table["seconds"].iloc[-1], color="grey", linestyle=":", label="lsoda")
        for axes, label in (
            (errors, "Largest error, as a share of the peak"),
            (times, "Milliseconds"),
        ):
            axes.set(xscale="log", yscale="log", xlabel="Step in days", ylabel=label)
            steps = table["step"].dropna().unique()
            axes.set_xticks(steps, [f"{step:.3g}" for step in steps])
            axes.minorticks_off()
            axes.yaxis.set_major_formatter("{x:g}")
            axes.legend()


def plot_ensemble(runs: Ensemble, model: Model, path: Path) -> None:
    infectious = runs.sizes[:, model.infectious].sum(axis=1)
    died_out = f"{runs.extinction_probability:.1%} died out early"
    title = f"{model.name}: {infectious.shape[1]:,} runs, {died_out}"
    with _chart(title, path) as (course, totals):
        for tail, label in ((0.025, "95% of runs"), (0.25, "50% of runs")):
            band = np.quantile(infectious, [tail, 1 - tail], axis=1)
            course.fill_between(
                runs.days, *band, color=_COLOURS[0], alpha=0.15 + tail, lw=0, label=label
            )
        course.plot(runs.days, infectious[:, :_RUNS_DRAWN], "-", color="grey", lw=0.4, alpha=0.6)
        course.plot(runs.days, np.median(infectious, axis=1), color=_COLOURS[0], label="Median")
        _label(course, "Day", "Infectious")
        course.legend()
        totals.hist(runs.new_infections, bins=40)
        _label(totals, f"New infections by day {runs.days[-1]}", "Runs")
        totals.locator_params(axis="x", nbins=4)


def plot_vaccination(table: pd.DataFrame, name: str, path: Path) -> None:
    nobody = table[table["strategy"] == "none"]
    with _chart(f"{name}: vaccination on a contact graph", path) as (attack, peak):
        for strategy, rows in table.drop(nobody.index).groupby("strategy", sort=False):
            rows = pd.concat([nobody, rows])
            (line,) = attack.plot(rows["vaccinated"], rows["attack_rate"], "o-", label=strategy)
            band = rows["vaccinated"], rows["q025"], rows["q975"]
            attack.fill_between(*band, color=line.get_color(), alpha=0.15, lw=0)
            peak.plot(rows["vaccinated"], rows["peak_infectious"], "o-")
        _label(attack, "Vaccinated", "Infected: mean, and 95% of runs")
        _label(peak, "Vaccinated", "Infectious at the peak: mean")
        for axis in (attack.xaxis, attack.yaxis, peak.xaxis):
            axis.set_major_formatter(PercentFormatter(1))
        attack.legend()


@contextmanager
def _chart(title: str, path: Path) -> Iterator[Any]:
    """Two panels side by side, saved on leaving."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(11, 4.2), dpi=130, layout="constrained")
        figure.suptitle(title)
        yield figure.subplots(1, 2)
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Choose another."
            ) from None


def _draw_compartments(axes: Any, frame: pd.DataFrame) -> None:
    for name in frame.columns.drop(INCIDENCE):
        axes.plot(frame[name], label=name)
    _label(axes, "Day", "People")
    axes.legend()


def _label(axes: Any, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_ylim(bottom=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
