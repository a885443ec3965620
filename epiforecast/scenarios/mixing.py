"""Mixing between locations: products with the sparse matrix of time spent, for all draws."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiforecast.compiling import compiled
from epiforecast.scenarios.mobility import Indices, Mobility
from epiforecast.surveillance.panel import Floats

_GROUP = 4


class Sparse(NamedTuple):
    """A sparse matrix, stored as groups of four entries from one row.

    Its products are about twice as fast as those of scipy.sparse, and each draw can have different
    values.
    """

    rows: NDArray[np.uint64]  # (groups,)
    columns: NDArray[np.uint64]  # (groups, 4)
    values: NDArray[np.floating]  # (groups, 4, draws or 1), 0 where a group is padded


class Mixing(NamedTuple):
    outward: Sparse  # from residents to the places where they are
    homeward: Sparse  # its transpose
    present: Floats  # (locations, draws or 1): the people in each place


def mixing_under(travel: Floats, mobility: Mobility, population: Floats) -> Mixing:
    """`travel` (locations, draws or 1) multiplies commuting."""
    away = mobility.time_away(travel)
    at_home = np.ones(travel.shape)
    np.subtract.at(at_home, mobility.origin, away)
    home = np.append(np.arange(len(travel)), mobility.origin)
    place = np.append(np.arange(len(travel)), mobility.destination)
    shares = np.concatenate([at_home, away])
    outward, present = _grouped(place, home, shares), np.empty(travel.shape)
    sparse_product(*outward, np.repeat(population[:, None], travel.shape[1], axis=1), present)
    return Mixing(outward, _grouped(home, place, shares), np.maximum(present, 1e-9))


def _grouped(rows: Indices, columns: Indices, values: Floats) -> Sparse:
    order, counts = rows.argsort(kind="stable"), np.bincount(rows)
    groups = -(-counts // _GROUP)
    padding = _GROUP * groups - counts
    slots = np.arange(len(rows)) + (padding.cumsum() - padding)[rows[order]]
    matrix = Sparse(
        np.repeat(np.arange(len(counts), dtype=np.uint64), groups),
        np.zeros((groups.sum(), _GROUP), dtype=np.uint64),
        np.zeros((groups.sum(), _GROUP, values.shape[1])),
    )
    matrix.columns[np.divmod(slots, _GROUP)] = columns[order]
    matrix.values[np.divmod(slots, _GROUP)] = values[order]
    return matrix


@compiled()
def sparse_product(
    rows: NDArray[np.uint64], columns: NDArray[np.uint64], values: Floats, x: Floats, out: Floats
) -> None:
    """Sets `out` to a `Sparse` matrix times `x`. Both are (locations, draws)."""
    # Signed indices or slices would double the time, so neither is used.
    draws = out.shape[1]
    for location in range(len(out)):
        for d in range(draws):
            out[location, d] = 0.0
    for g in range(len(rows)):
        row, c0, c1, c2, c3 = rows[g], columns[g, 0], columns[g, 1], columns[g, 2], columns[g, 3]
        if values.shape[2] == 1:
            v0, v1, v2, v3 = values[g, 0, 0], values[g, 1, 0], values[g, 2, 0], values[g, 3, 0]
            for d in range(draws):
                out[row, d] += (v0 * x[c0, d] + v1 * x[c1, d]) + (v2 * x[c2, d] + v3 * x[c3, d])
        else:
            for d in range(draws):
                v0, v1, v2, v3 = values[g, 0, d], values[g, 1, d], values[g, 2, d], values[g, 3, d]
                out[row, d] += (v0 * x[c0, d] + v1 * x[c1, d]) + (v2 * x[c2, d] + v3 * x[c3, d])


def prevalence_met(
    infectious: Floats, mixing: Mixing, per_person: Floats, risk: Floats, out: Floats
) -> None:
    """Sets `out` to the prevalence that each location's residents meet over a day.

    `per_person` (locations, draws or 1) is a place's contact factor divided by the people present.
    `risk` is scratch space.
    """
    sparse_product(*mixing.outward, infectious, risk)
    risk *= per_person
    sparse_product(*mixing.homeward, risk, out)
