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

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> model.objectives, model.variables
    (('cost', 'risk'), ('route',))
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

        Returns
        -------
        Model
            A new model. Later changes to the graph do not affect it.

        Examples
        --------
        >>> import networkx as nx
        >>> import mowcsp_ortools as mo
        >>> graph = nx.Graph([("a", "b", {"clash": 4, "walk": 1})])
        >>> model = mo.Model.from_graph(graph, {"clash": "!=", "walk": "=="}, domain=["east", "west"])
        >>> mo.solve(model).costs
        [(0, 1), (4, 0)]
        """
        from mowcsp_ortools._modelling.graphs import GraphReader, checked_objectives

        model = cls(checked_objectives(objectives), maximize=maximize)
        GraphReader(model, graph, objectives, default_weight).read(domain)
        return model

    def evaluate(self, assignment: Mapping[Any, Any]) -> evaluation.Evaluation:
        """Works out what a plan costs, and which constraints it violates.

        Parameters
        ----------
        assignment
            A mapping with a value for every variable.

        Returns
        -------
        Evaluation
            Its costs, whether it is feasible, and its violations.

        Examples
        --------
        >>> import mowcsp_ortools as mo
        >>> model = mo.Model(["cost", "risk"])
        >>> model.add_variable("route", ["road", "rail", "air"])
        >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
        >>> model.evaluate({"route": "rail"}).costs
        (2, 3)
        """
        return evaluation.evaluate(self, assignment)

    def to_graph(self) -> "nx.Graph[Any]":
        """Makes the constraint graph, in which an edge joins any two variables that share a constraint.

        Returns
        -------
        networkx.Graph
            Its nodes have the attribute `domain`. Nodes and edges list their handles under `constraints`.
        """
        from mowcsp_ortools._modelling.graphs import constraint_graph

        return constraint_graph(self)

    def to_cp_model(self) -> CpSatExport:
        """States the model in CP-SAT, so that you can add CP-SAT's own constraints.

        Returns
        -------
        CpSatExport
            A new `CpModel`, with its variables and objectives.
        """

        return CpSatExport(freeze(self))


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ModelError(
            f"The model is {brief(model)}: give a Model. Model.from_graph makes one from a graph, "
            "and solve_cp_model takes a CpModel."
        )
