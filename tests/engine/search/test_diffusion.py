import itertools

import networkx as nx
import numpy as np
import pytest

from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.core.budget import Budget
from native_bnb.core.query import Query
from native_bnb.kernels.directions import directions_for
from native_bnb.search.diffusion import Diffusion
from tests.support.models import table_model


@pytest.mark.parametrize(("graph", "share"), [(nx.path_graph(8), 0.9), (nx.complete_graph(8), 0.6)])
def test_the_bound_rises_towards_each_lanes_optimum(graph, share):
    model, rng = table_model(graph, 3, 2), np.random.default_rng(0)
    model.add_costs([5, 3, 4], {"f0": rng.integers(0, 99, (3, 3, 3))})
    model.add_costs([2], {"f1": [500, 0, 20]})
    model.add_hard([0, 1], "!=")
    problem = freeze(model).problem
    directions = directions_for(problem.ranges, Query.whole_front(problem.ranges))
    costs, is_feasible = problem.evaluate(np.array(list(itertools.product(range(3), repeat=8))))
    optima, diffusion = (
        directions.of(costs[is_feasible]).min(axis=0),
        Diffusion(problem, directions, Budget()),
    )
    assert not all(diffusion.advance() for _ in range(300))
    assert (share * optima <= diffusion.bound).all()
    assert (diffusion.bound <= optima).all()
