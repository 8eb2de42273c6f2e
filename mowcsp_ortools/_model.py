"""The model that users hold: a cost network, with its ways in from graphs and out to CP-SAT."""

import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

from mowcsp_ortools._cpsat.export import CpSatExport
from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling import evaluation
from mowcsp_ortools._modelling.numbers import Number
from mowcsp_ortools._modelling.patterns import PatternNetwork
from mowcsp_ortools._modelling.relations import RelationLike
from mowcsp_ortools._scaling.freeze import freeze

if TYPE_CHECKING:
    import networkx as nx

# Models that release 0.1.0 pickled name this module.
sys.modules["mowcsp_ortools._modelling.model"] = sys.modules[__name__]


class Model(PatternNetwork):
    """A multi-objective weighted constraint satisfaction problem.

    A call that raises `ModelError` leaves the model unchanged. Every call that adds a constraint takes a
    `name`, by which violations and conflicts show it.

    Parameters
    ----------
    objectives
        The names, in the order in which costs are reported; or a mapping from them to "min" or "max".
    maximize
        The objectives to maximise. The others are minimised.
    """

    @classmethod
    def from_graph(
        cls,
        graph: "nx.Graph[Any]",
        objectives: Mapping[str, RelationLike | None],
        *,
        domain: Iterable[Hashable] | None = None,
        maximize: Iterable[str] = (),
        default_weight: Number | None = None,
    ) -> Self:
        """Builds a model whose variables are a graph's nodes and whose constraints are its edges.

        The edge attribute named after an objective is its weight or cost table, `<objective>_relation`
        overrides its relation, and `hard` holds a hard relation. The node attribute named after an
        objective holds unary costs, and `domain` overrides the domain. Defaults that networkx read from a
        file apply.

        Parameters
        ----------
        graph
            Any networkx graph. Asymmetric relations and tables need a directed one.
        objectives
            Each objective's default relation, or None if it only has tables.
        domain
            The values of the nodes that have no `domain` attribute.
        maximize
            The objectives to maximise.
        default_weight
            The weight of an edge that has none for an objective. By default such an edge costs nothing.
        """
        from mowcsp_ortools._modelling.graphs import GraphReader, checked_objectives

        model = cls(checked_objectives(objectives), maximize=maximize)
        GraphReader(model, graph, objectives, default_weight).read(domain)
        return model

    def evaluate(self, assignment: Mapping[Any, Any]) -> evaluation.Evaluation:
        """The costs of a value for every variable, their feasibility, and what they violate."""
        return evaluation.evaluate(self, assignment)

    def to_graph(self) -> "nx.Graph[Any]":
        """The constraint graph: an edge joins any two variables that share a constraint.

        Nodes have their `domain`. Nodes and edges list handles under `constraints`.
        """
        from mowcsp_ortools._modelling.graphs import constraint_graph

        return constraint_graph(self)

    def to_cp_model(self) -> CpSatExport:
        """The model as a `CpModel` with its variables and objectives, ready for more constraints."""

        return CpSatExport(freeze(self))


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ModelError(
            f"The model is {brief(model)}: give a Model. Model.from_graph makes one from a graph, "
            "and solve_cp_model takes a CpModel."
        )
