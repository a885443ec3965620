"""Betweenness: how many shortest paths pass through each person."""

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models.graphs import ContactGraph
from epiforecast.models.replicates import on_threads, random_stream

_LINK_VISITS = 100_000_000
_FEWEST_SOURCES = 64
_BLOCKS = 8


def betweenness(graph: ContactGraph, seed: int = 0, threads: int | None = None) -> np.ndarray:
    """Brandes' method.

    It is exact up to a few thousand people, and above that it uses a sample of sources.
    """
    affordable = max(_LINK_VISITS // (len(graph.neighbours) + graph.people), _FEWEST_SOURCES)
    sources = random_stream(seed, "betweenness").permutation(graph.people)[:affordable]
    blocks = np.array_split(sources, _BLOCKS)
    parts = on_threads(
        lambda block: _dependencies(graph.offsets, graph.neighbours, blocks[block]),
        _BLOCKS,
        threads,
    )
    return np.sum(parts, axis=0) * graph.people / len(sources) / 2


@compiled()
def _dependencies(offsets: np.ndarray, neighbours: np.ndarray, sources: np.ndarray) -> np.ndarray:
    people = len(offsets) - 1
    total, paths, onward = np.zeros(people), np.zeros(people), np.zeros(people)
    distance, queue = np.zeros(people, np.int32), np.zeros(people, np.int32)
    for source in sources:
        # Distances start at 1, so that 0 can mean unreached.
        queue[0], distance[source], paths[source] = source, 1, 1.0
        done, reached = 0, 1
        while done < reached:
            person = queue[done]
            done += 1
            for link in range(offsets[person], offsets[person + 1]):
                contact = neighbours[link]
                if distance[contact] == 0:
                    queue[reached], distance[contact] = contact, distance[person] + 1
                    reached += 1
                if distance[contact] == distance[person] + 1:
                    paths[contact] += paths[person]
        for place in range(reached - 1, 0, -1):
            person, beyond = queue[place], 0.0
            for link in range(offsets[person], offsets[person + 1]):
                if distance[neighbours[link]] == distance[person] + 1:
                    beyond += onward[neighbours[link]]
            total[person] += paths[person] * beyond
            onward[person] = 1 / paths[person] + beyond
        for place in range(reached):
            distance[queue[place]], paths[queue[place]] = 0, 0.0
    return total
