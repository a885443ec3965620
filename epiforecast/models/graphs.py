"""Contact graphs: generated, read from an edge list, or taken from NetworkX."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.errors import InputError, did_you_mean
from epiforecast.models.edge_list import read_edge_list
from epiforecast.models.replicates import random_stream
from epiforecast.models.simulation_setup import require_positive

GENERATED = ("barabasi-albert", "erdos-renyi", "small-world")
_MOST_LINKS = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class ContactGraph:
    """Undirected. Person i's contacts are `neighbours[offsets[i]:offsets[i + 1]]`."""

    offsets: np.ndarray
    neighbours: np.ndarray

    @property
    def people(self) -> int:
        return len(self.offsets) - 1

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.offsets)

    def __repr__(self) -> str:
        return (
            f"{self.people:,} people with {len(self.neighbours) // 2:,} links "
            f"({self.degrees.mean():.3g} contacts each on average, {self.degrees.max():,} at most)"
        )


def contact_graph(
    source: Any,
    population: int | None = None,
    *,
    degree: float | None = None,
    rewire: float | None = None,
    seed: int = 0,
) -> ContactGraph:
    """A graph for `simulate_network`. Directions, weights, repeats and self-links are ignored.

    Args:
        source: "barabasi-albert", "erdos-renyi" or "small-world"; an edge list file with two
            people on each line; or a NetworkX graph.
        population: The number of people in a generated graph. With any other graph, the people
            that it does not name have no contacts.
        degree: Mean contacts a person in a generated graph, 6 by default; 2m for Barabasi-Albert.
        rewire: The share of a small world's links that go to someone at random, 0.1 by default.
    """
    if population is not None:
        require_positive("The population", population, whole=True)
    kind = source.lower() if isinstance(source, str) and source.lower() in GENERATED else None
    if (degree is not None and not kind) or (rewire is not None and kind != "small-world"):
        raise InputError(
            "degree is for generated graphs, and rewire for small-world. Leave it out."
        )
    if kind:
        if population is None:
            raise InputError(f"A generated {kind} graph needs a population. Give one.")
        shape = (6 if degree is None else degree, 0.1 if rewire is None else rewire)
        return _from_links(_generate(kind, int(population), *shape, seed), int(population))
    links, named = _given_links(source)
    if population is not None and population < named:
        raise InputError(
            f"The graph has {named:,} people, more than the population. Leave the population out."
        )
    return _from_links(links, int(population or named))


def _given_links(source: Any) -> tuple[np.ndarray, int]:
    if isinstance(source, str | PathLike):
        path = Path(source)
        if not path.suffix and not path.exists():
            raise InputError(
                f"There is no graph {str(source)!r}.{did_you_mean(str(source), GENERATED)} "
                f"Name one of {', '.join(GENERATED)}, or an edge list file."
            )
        return read_edge_list(path)
    if not hasattr(source, "edges") or not len(source):
        raise InputError("Give a graph's name, an edge list file or a NetworkX graph with nodes.")
    index = {node: number for number, node in enumerate(source)}
    ends = np.fromiter((index[node] for link in source.edges() for node in link), np.int64)
    return ends.reshape(-1, 2), len(index)


def _from_links(links: np.ndarray, people: int) -> ContactGraph:
    from scipy.sparse import coo_array

    one, other = links[links[:, 0] != links[:, 1]].T
    ends = np.append(one, other), np.append(other, one)
    # The conversion merges repeated links, and sorts each person's contacts.
    matrix = coo_array((np.ones(len(ends[0]), bool), ends), (people, people)).tocsr()
    return ContactGraph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))


def _distinct(links: np.ndarray, people: int) -> np.ndarray:
    """Each link between two different people once, as lower * people + higher."""
    lower, higher = np.minimum(*links.T), np.maximum(*links.T)
    codes = np.sort((lower.astype(np.int64) * people + higher)[lower != higher])
    return codes[np.diff(codes, prepend=-1) > 0]


def _generate(kind: str, people: int, degree: float, rewire: float, seed: int) -> np.ndarray:
    require_positive("The degree", degree)
    if degree > people / 2 or max(degree / 2, 1) * people > _MOST_LINKS:
        raise InputError(
            f"{people:,} people with {degree:g} contacts each is too dense or too large. Keep the "
            f"degree under half the population, and the people and links under {_MOST_LINKS:,}."
        )
    generator = random_stream(seed, "graph")
    if kind == "erdos-renyi":
        count = generator.binomial(people * (people - 1) // 2, degree / (people - 1))
        return _topped_up(np.empty((0, 2), np.int64), count, people, generator)
    if degree % 2:
        raise InputError(f"The degree of a {kind} graph must be even, not {degree:g}.")
    if kind == "barabasi-albert":
        return _attach_preferentially(people, int(degree) // 2, generator).reshape(-1, 2)
    if not 0 <= rewire <= 1:
        raise InputError(f"rewire is a share of the links: between 0 and 1, not {rewire:g}.")
    return _small_world(people, int(degree) // 2, rewire, generator)


def _small_world(
    people: int, each_side: int, rewire: float, generator: np.random.Generator
) -> np.ndarray:
    """Watts and Strogatz: a ring of neighbours, with some links' far ends moved at random."""
    near = np.repeat(np.arange(people), each_side)
    far = (near + np.tile(np.arange(1, each_side + 1), people)) % people
    moved = generator.random(len(far)) < rewire
    far[moved] = generator.integers(people, size=moved.sum())
    return _topped_up(np.column_stack([near, far]), len(near), people, generator)


def _topped_up(
    links: np.ndarray, count: int, people: int, generator: np.random.Generator
) -> np.ndarray:
    """Adds links at random until `count` are distinct."""
    while True:
        links = np.column_stack(np.divmod(_distinct(links, people), people))
        if len(links) == count:
            return links
        links = np.vstack([links, generator.integers(people, size=(count - len(links), 2))])


@compiled()
def _attach_preferentially(people: int, each: int, generator: np.random.Generator) -> np.ndarray:
    """The Barabasi-Albert model, starting from a star.

    Copying the end of a random link chooses people in proportion to their links.
    """
    ends = np.zeros(2 * each * (people - each), np.int32)
    for leaf in range(each):
        ends[2 * leaf] = leaf + 1
    filled = 2 * each
    chosen_by = np.zeros(people, np.int32)
    for newcomer in range(each + 1, people):
        earlier = filled
        while filled < earlier + 2 * each:
            contact = ends[int(generator.random() * earlier)]
            if chosen_by[contact] != newcomer:
                chosen_by[contact] = newcomer
                ends[filled], ends[filled + 1] = newcomer, contact
                filled += 2
    return ends
