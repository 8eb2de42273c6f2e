import random
from collections import Counter

import networkx as nx
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.encoding import Encoder
from mowcsp_ortools._cpsat.variables import wide_integers
from mowcsp_ortools._scaling.freeze import freeze


def encoded(model):
    proto = Encoder(freeze(model).problem).program().model.proto
    kinds = ["bool_or", "linear", "all_diff", "exactly_one", "at_most_one"]
    counts = Counter(kind for c in proto.constraints for kind in kinds if getattr(c, f"has_{kind}")())
    return len(proto.variables) - 1, counts


def test_a_soft_constraint_takes_one_literal():
    model = mo.Model.from_graph(
        nx.complete_graph(6), {"a": "!=", "b": "!="}, domain=range(5), default_weight=1
    )
    assert encoded(model)[0] == 6 * 5 + 15


def test_long_constraints_stay_single():
    model = mo.Model(["a"])
    for name in range(200):
        model.add_variable(name, [0, 1])
    model.add_clause(dict.fromkeys(range(200), 1))
    model.add_linear({name: name for name in range(200)}, upper=500)
    model.add_linear(dict.fromkeys(range(50), 1), lower=1, upper=1)
    assert encoded(model) == (200, {"bool_or": 1, "linear": 1, "exactly_one": 1})


def test_all_different_is_cp_sats_own():
    model = mo.Model(["a"])
    for name in range(5):
        model.add_variable(name, "abcdef")
    model.add_all_different(range(5))
    assert encoded(model)[1]["all_diff"] == 1


def wide_model(seed):
    """Quantities in rows, goals and an all-different. A table on the last one makes it Booleans."""
    rng = random.Random(seed)
    model = mo.Model(["a", "b"], maximize=["b"] * (seed % 2))
    domains = {"x": range(20), "y": range(-9, 9), "z": range(0, 60, 3), "w": range(18)}
    for name, domain in domains.items():
        model.add_variable(name, domain)
        slopes = {own: rng.randint(-5, 5) for own in "ab"}
        model.add_costs([name], {own: [slope * value for value in domain] for own, slope in slopes.items()})

    def terms():
        return {name: rng.choice([-3, -1, 1, 2]) for name in rng.sample(list(domains), 3)}

    model.add_linear(terms(), lower=-20, upper=25)
    model.add_linear(terms(), upper=3, weights={"a": 2})
    model.add_linear({"x": 1, "w": 1}, lower=1)
    model.add_all_different(["x", "w"])
    (model.add_maximum if seed % 3 else model.add_spread)("a", [terms(), terms()])
    model.add_costs(["w"], {"b": [rng.randint(0, 9) for _ in domains["w"]]})
    return model


@pytest.mark.parametrize("seed", range(6))
def test_wide_integers_stay_integers_and_give_the_native_front(seed):
    model = wide_model(seed)
    assert wide_integers(freeze(model).problem) == {0, 1, 2}
    assert len(Encoder(freeze(model).problem).program().model.proto.variables) < 40
    truth = mo.solve(model, backend="native", ties=True)
    front = mo.solve(model, backend="cpsat", ties=True, warm_start=truth[0])
    assert front.costs == truth.costs
    assert front.changes_since(truth).new_assignments == front.changes_since(truth).lost_assignments == ()
