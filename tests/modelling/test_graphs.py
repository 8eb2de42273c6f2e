import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from tests.support.models import paper_model


def edge(kind=nx.Graph, **attributes):
    return kind([("a", "b", attributes)])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_all_four_graph_classes(kind):
    graph = kind([("a", "b", {"w": 1}), ("b", "c", {"w": 2}), ("c", "a", {"w": 4})])
    assert mo.solve(mo.Model.from_graph(graph, {"w": "!="}, domain=iter("xy"))).costs == [(1,)]


def test_parallel_edges_all_count():
    graph = nx.MultiGraph([("a", "b", {"w": 2}), ("a", "b", {"w": 3, "w_relation": "=="})])
    assert mo.solve(mo.Model.from_graph(graph, {"w": "!="}, domain="xy")).costs == [(2,)]


def test_every_attribute():
    graph = nx.DiGraph()
    graph.add_node("a", domain=[1, 2, 3], time={1: 9})
    graph.add_node("b", gain=[0, 10])
    graph.add_edge("a", "b", time=np.array([[0, 0], [1, 5], [2, 7]]), hard=">=")
    graph.add_edge("b", "c", time=4, time_relation="<")
    model = mo.Model.from_graph(graph, {"time": None, "gain": None}, domain=[1, 2], maximize=["gain"])
    assert mo.solve(model).costs == [(1, 0), (9, 10)]


def test_default_weight_fills_only_the_gaps():
    graph = nx.cycle_graph(3)
    graph.edges[0, 1]["w"] = 0.5
    assert mo.solve(mo.Model.from_graph(graph, {"w": "!="}, domain="xy", default_weight=2)).costs == [(0.5,)]
    assert mo.solve(mo.Model.from_graph(graph, {"w": "!="}, domain="xy")).costs == [(0,)]


@pytest.mark.parametrize(
    "attributes",
    [
        {"w": 1, "w_relation": "<"},
        {"w": 1, "w_relation": lambda a, b: a == b + 1},
        {"w": 1, "hard": [(0, 1)]},
        {"w": [[0, 1], [2, 0]]},
        {"w": {(0, 1): 3}},
    ],
)
def test_asymmetry_needs_a_directed_graph(attributes):
    with pytest.raises(mo.ModelError, match=r"Edge \('a', 'b'\).*asymmetric.*directed graph"):
        mo.Model.from_graph(edge(**attributes), {"w": "!="}, domain=[0, 1])
    assert mo.Model.from_graph(edge(nx.DiGraph, **attributes), {"w": "!="}, domain=[0, 1]).constraints


def test_a_symmetric_callable_works_across_different_domains():
    graph = edge(w=1)
    graph.nodes["a"]["domain"] = [0, 1, 5]
    model = mo.Model.from_graph(graph, {"w": lambda a, b: abs(a - b) > 3}, domain=[1, 2])
    assert len(model.constraints) == 1
    assert mo.solve(model, ties=True)[0].assignments == ({"a": 5, "b": 1},)


@pytest.mark.parametrize(
    ("graph", "objectives", "message"),
    [
        (edge(weight=1), {"wieght": "!="}, "did you mean 'weight'.*default_weight"),
        (edge(w=1), {"w": None}, "no relation"),
        (edge(w=-1), {"w": "!="}, r"Edge \('a', 'b'\).*negative"),
        (edge(w="1"), {"w": "!="}, "give a number"),
        (edge(w=[1, 2, 3]), {"w": None}, "shape"),
        (nx.Graph([(1, 1, {"w": 1})]), {"w": "!="}, "self-loop"),
        (edge(hard="!="), {"hard": "!="}, "rename"),
        (edge(w=1), ["w"], "mapping"),
        ([("a", "b")], {"w": "!="}, "networkx graph"),
    ],
)
def test_bad_graphs(graph, objectives, message):
    with pytest.raises(mo.ModelError, match=message):
        mo.Model.from_graph(graph, objectives, domain=[0, 1])


def test_a_node_needs_a_domain():
    with pytest.raises(mo.ModelError, match="Node 'a': It has no domain"):
        mo.Model.from_graph(edge(w=1), {"w": "!="})


def test_the_constraint_graph_holds_the_handles():
    model = paper_model()
    model.add_variable("alone", [0])
    graph = model.to_graph()
    assert (len(graph), graph.number_of_edges(), graph.nodes["x1"]["domain"]) == (4, 3, ("b", "w"))
    assert tuple(graph.edges["x2", "x1"]["constraints"]) == model.constraints_on("x1", "x2")
    assert len(model.constraints_on("x1", "x2")) == 2
