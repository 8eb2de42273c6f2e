from collections import Counter

import networkx as nx

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.encoding import Encoder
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
