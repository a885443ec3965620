"""Growth after the forecast: a random course that varies as much as growth did in the past."""

from collections.abc import Iterator

import numpy as np

from epiforecast.inference.even_draws import mirrored_normals
from epiforecast.inference.excess_variation import LAG_WEEKS, lasting_change
from epiforecast.surveillance.panel import Floats

PERSISTENCE = 0.8  # the share of a week's log growth that the next week keeps
PRIOR_COMMON, PRIOR_LOCAL = 1.0, 0.4  # prior log changes over LAG_WEEKS
FEWEST_CASES = 5  # the log of a smaller weekly count is mostly noise


def weekly_growth(
    newest: Floats, past_cases: Floats, random: np.random.Generator
) -> Iterator[Floats]:
    """Yields each later week's log growth.

    It starts from `newest` (locations, draws), and returns toward 0.
    """
    common, local = _shock_sizes(past_cases)
    growth, (locations, draws) = newest, newest.shape
    while True:
        shocks = mirrored_normals(locations + 1, draws, random)
        growth = PERSISTENCE * growth + common * shocks[0] + local * shocks[1:]
        yield growth


def _shock_sizes(cases: Floats) -> tuple[float, float]:
    """The weekly sd of the change that all locations share, and of each location's change."""
    weeks = cases[len(cases) % 7 :].reshape(-1, 7, cases.shape[1]).sum(axis=1)
    weeks = np.column_stack([weeks, weeks.sum(axis=1)])
    logs, noise = np.log(np.where(weeks >= FEWEST_CASES, weeks, np.nan)), 1 / (weeks + 1)
    common = lasting_change(logs[:, -1], noise[:, -1], PRIOR_COMMON)
    local = lasting_change(logs[:, :-1] - logs[:, -1:], noise[:, :-1], PRIOR_LOCAL)
    # The sd of the growth summed over LAG_WEEKS, if each shock has an sd of 1.
    apart = np.abs(np.subtract.outer(*[np.arange(LAG_WEEKS)] * 2))
    unit = np.sqrt((PERSISTENCE**apart).sum() / (1 - PERSISTENCE**2))
    return common / unit, local / unit * (cases.shape[1] > 1)
