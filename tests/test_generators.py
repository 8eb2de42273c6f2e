import networkx as nx
import pytest

import mowcsp_ortools as mo


@pytest.mark.parametrize("family", ["complete", "tree", "grid", "scale-free", "small-world"])
@pytest.mark.parametrize("nodes", [1, 2, 4, 11])
def test_graphs_are_connected_and_seeded(family, nodes):
    graph = mo.random_graph(family, nodes, seed=3)
    assert sorted(graph) == list(range(nodes))
    assert nx.is_connected(graph)
    assert graph.edges == mo.random_graph(family, nodes, seed=3).edges


def weights(model, name):
    return [model.weights(constraint)[name] for constraint in model.constraints]


def test_weights_add_up_to_one_as_a_share_of_them_changes():
    first, second = mo.random_sequence(nx.complete_graph(8), 2, changed=0.25, relations="random", seed=5)
    for name in first.objectives:
        assert sum(weights(first, name)) == sum(weights(second, name)) == 1
        assert sum(a != b for a, b in zip(weights(first, name), weights(second, name), strict=True)) == 7
    assert mo.solve(first) == mo.solve(mo.random_model(nx.complete_graph(8), relations="random", seed=5))
    assert mo.solve(first) != mo.solve(mo.random_model(nx.complete_graph(8), relations="random", seed=6))


def test_bad_arguments():
    with pytest.raises(mo.ModelError, match="'scale-free'"):
        mo.random_graph("scalefree", 5)
    with pytest.raises(mo.ModelError, match="share from 0 to 1"):
        mo.random_sequence(nx.path_graph(3), changed=5)
