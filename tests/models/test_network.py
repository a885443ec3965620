import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from epiforecast.errors import DataWarning, InputError
from epiforecast.models import centrality, compare_vaccination, contact_graph, simulate_network

RATES = {"beta": 0.1, "gamma": 0.2}


def as_networkx(graph):
    ends = np.repeat(np.arange(graph.people), graph.degrees)
    return nx.Graph(zip(ends.tolist(), graph.neighbours.tolist(), strict=True))


@pytest.mark.parametrize("kind", ["barabasi-albert", "erdos-renyi", "small-world"])
def test_outbreaks_match_eon(kind):
    import EoN

    graph, random = contact_graph(kind, 300), np.random.default_rng(0)
    peer_graph = as_networkx(graph)
    peer_graph.add_nodes_from(range(300))
    peer = [EoN.fast_SIR(peer_graph, 0.1, 0.2, rho=5 / 300, rng=random) for _ in range(150)]
    ours = simulate_network("sir", RATES, graph=graph, initial={"I": 5}, days=300, runs=600)
    for day in (10, 300):
        theirs = [removed[np.searchsorted(times, day) - 1] for times, _, _, removed in peer]
        assert stats.mannwhitneyu(ours.sizes[day, 2], theirs).pvalue > 0.01
    assert (ours.sizes.sum(axis=1) == 300).all() and (ours.sizes >= 0).all()


def test_a_latent_period_delays_an_outbreak_but_keeps_its_size():
    setting = {"graph": contact_graph("erdos-renyi", 2000), "initial": {"I": 40}, "days": 500}
    sir = simulate_network("sir", RATES, **setting)
    seir = simulate_network("seir", RATES | {"sigma": 0.2}, **setting)
    assert seir.new_infections.mean() == approx(sir.new_infections.mean(), rel=0.01)
    assert seir.incidence[:15].sum() < 0.6 * sir.incidence[:15].sum()


@pytest.mark.parametrize(
    ("rates", "chance"),
    [
        (RATES, 1 / 3),
        ({"contacts": 0.4, "probability": 0.25, "gamma": 0.2}, 1 / 3),
        ({"beta": {0: 0.1, 2.5: 0}, "gamma": 0.2}, (1 - np.exp(-0.75)) / 3),
    ],
)
def test_the_chance_of_passing_along_one_link(rates, chance):
    runs = simulate_network(
        "sir", rates, graph=nx.path_graph(2), initial={"I": 1}, days=80, runs=3000
    )
    assert runs.new_infections.mean() == approx(chance, abs=0.02)


@pytest.mark.parametrize(("strategy", "spreads"), [("degree", True), ("betweenness", False)])
def test_only_betweenness_finds_the_bridge(strategy, spreads):
    options = {"vaccinate": 1 / 11, "strategy": strategy, "runs": 20}
    graph = nx.barbell_graph(5, 1)
    runs = simulate_network(
        "sir", {"beta": 9, "gamma": 0}, graph=graph, initial={"I": 1}, days=9, **options
    )
    assert (runs.run(0)["vaccinated"] == 1).all()
    assert set(runs.new_infections) == ({3, 5} if spreads else {4})


def test_targeting_beats_random_vaccination_on_any_number_of_threads():
    setting = {"graph": contact_graph("barabasi-albert", 1000), "initial": {"I": 10}, "days": 500}
    one, many = (
        compare_vaccination("sir", RATES, **setting, vaccinate=0.1, runs=40, threads=n)
        for n in (1, 3)
    )
    assert one.equals(many)
    none, random, *targeted = one["attack_rate"]
    assert none > random > 5 * max(targeted)
    with pytest.warns(DataWarning, match="still going on day 5"):
        compare_vaccination("sir", RATES, **setting | {"days": 5}, runs=2)


def test_betweenness_matches_networkx_and_survives_sampling(monkeypatch):
    graph = nx.disjoint_union(nx.barabasi_albert_graph(200, 2, seed=1), nx.path_graph(4))
    exact = np.array(list(nx.betweenness_centrality(graph, normalized=False).values()))
    assert centrality.betweenness(contact_graph(graph)) == approx(exact)
    monkeypatch.setattr(centrality, "_LINK_VISITS", 0)
    sampled = centrality.betweenness(contact_graph(graph))
    assert 0.95 < np.corrcoef(sampled, exact)[0, 1] < 0.9999
    assert sampled.sum() == approx(exact.sum(), rel=0.1)


def test_generated_graphs_have_their_known_shapes():
    hubs = contact_graph("barabasi-albert", 50_000).degrees
    assert hubs.sum() == 2 * 3 * (50_000 - 3)
    for k in (3, 4, 10):
        assert (hubs == k).mean() == approx(2 * 3 * 4 / (k * (k + 1) * (k + 2)), rel=0.08)
    even = contact_graph("erdos-renyi", 50_000, degree=4.5).degrees
    assert (even.mean(), even.var()) == approx((4.5, 4.5), rel=0.03)
    ring = as_networkx(contact_graph("small-world", 2000, rewire=0.2))
    assert ring.number_of_edges() == 6000
    assert nx.average_clustering(ring) == approx(0.6 * 0.8**3, rel=0.08)


def test_directions_repeats_and_self_links_are_ignored():
    graph = nx.MultiDiGraph([("a", "b"), ("b", "a"), ("a", "b"), ("c", "c")])
    assert contact_graph(graph, population=4).degrees.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sirs", "parameters": RATES | {"delta": 1}}, "cannot run on a graph"),
        ({"parameters": {"R0": 2, "gamma": 1}}, "Give beta"),
        ({"vaccinate": 10}, "Write 10% as 0.1"),
        ({"vaccinate": 0.95}, "between 0 and 0.9"),
        ({"strategy": "degre"}, "Did you mean 'degree'"),
        ({"graph": "barabasi"}, "Did you mean 'barabasi-albert'"),
        ({"graph": "erdos-renyi"}, "needs a population"),
    ],
)
def test_bad_network_runs_are_refused(options, message):
    valid = {"model": "sir", "parameters": RATES, "graph": nx.path_graph(10), "initial": {"I": 1}}
    with pytest.raises(InputError, match=message):
        simulate_network(**valid | options, days=5)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("small-world", {"degree": 5}, "must be even"),
        ("small-world", {"rewire": 2}, "between 0 and 1"),
        ("erdos-renyi", {"degree": 90}, "too dense"),
        ("erdos-renyi", {"rewire": 0.1}, "Leave it out"),
    ],
)
def test_bad_graphs_are_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        contact_graph(kind, 100, **options)
