"""An exact, event-by-event outbreak among the people of a contact graph.

Each link from an infectious person to a susceptible person is listed once, and has an event at the
rate beta. If either person has changed compartment by then, the event only removes the link. A run
therefore has at most one event for each link, and needs no queue of future events.
"""

import numpy as np

from epiforecast.compiling import compiled
from epiforecast.models.equations import TransitionTable
from epiforecast.models.events import current_flows, next_event, record_day


@compiled(error_model="numpy")
def run_on_graph(
    table: TransitionTable,
    moves: np.ndarray,
    roles: tuple[int, int, int],
    graph: tuple[np.ndarray, np.ndarray],
    compartment_of: np.ndarray,
    times: np.ndarray,
    rates: np.ndarray,
    generator: np.random.Generator,
    out: np.ndarray,
) -> None:
    """`roles` is the infection's row, and the susceptible and the infectious compartment."""
    infection, susceptible, _ = roles
    state, flow = np.zeros(out.shape[1] + 1), np.empty(len(table))
    members = np.empty((out.shape[1] - 1, len(compartment_of)), np.int32)
    links, listed = np.empty((len(graph[1]) // 2, 2), np.int32), 0
    for person in range(len(compartment_of)):
        listed = _enter(person, roles, graph, compartment_of, state, members, links, listed)
    record_day(0.0, state, out)
    for period in range(len(rates)):
        left, now = times[period + 1] - times[period], rates[period]
        while True:
            current_flows(table, (state, now, flow))
            flow[infection] = now[infection] * listed
            chosen, left = next_event(table, flow, left, generator)
            if left < 0:
                break
            source = moves[chosen, 0]
            if chosen == infection:
                place = int(generator.random() * listed)
                infector, person = links[place, 0], links[place, 1]
                listed -= 1
                links[place, 0], links[place, 1] = links[listed, 0], links[listed, 1]
                if compartment_of[infector] != roles[2] or compartment_of[person] != susceptible:
                    continue
                state[-2] += 1
            else:
                place = int(generator.random() * state[source])
                person = members[source, place]
                members[source, place] = members[source, int(state[source]) - 1]
            state[source] -= 1
            compartment_of[person] = moves[chosen, 1]
            listed = _enter(person, roles, graph, compartment_of, state, members, links, listed)
        record_day(times[period + 1], state, out)


@compiled(inline="always")
def _enter(
    person: int,
    roles: tuple[int, int, int],
    graph: tuple[np.ndarray, np.ndarray],
    compartment_of: np.ndarray,
    state: np.ndarray,
    members: np.ndarray,
    links: np.ndarray,
    listed: int,
) -> int:
    """Counts a person into their compartment. Returns how many links are listed afterwards."""
    _, susceptible, infectious = roles
    offsets, neighbours = graph
    compartment = compartment_of[person]
    members[compartment, int(state[compartment])] = person
    state[compartment] += 1
    if compartment == infectious:
        for link in range(offsets[person], offsets[person + 1]):
            if compartment_of[neighbours[link]] == susceptible:
                links[listed, 0], links[listed, 1] = person, neighbours[link]
                listed += 1
    return listed
